"""Gives each number its age, its year and the name of its table, as a layout says."""
