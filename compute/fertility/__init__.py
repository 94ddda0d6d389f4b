"""Models of fertility and first marriage.

`log_gamma` and `forecast` rest on `observed`, and `cohorts` on all three. `tempo` and `marital` rest on those, and
`translation` on none.
"""
