"""The spec, result and diagnostics of each kind about what pensions are worth."""
