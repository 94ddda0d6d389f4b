"""Puts the numbers of one table on one grid of ages and years."""
