"""Workers, and the only code that knows the job engine."""
