"""Our recommended mortality forecast. All of it is ours."""
