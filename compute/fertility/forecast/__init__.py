"""Our recommended fertility forecast. All of it is ours."""
