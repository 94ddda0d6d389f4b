"""Kaneko's generalized log-gamma schedule, fitted to one cohort at a time.

`stability` says how far the fit to an unfinished cohort can be trusted.
"""
