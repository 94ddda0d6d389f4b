"""Models of fertility and first marriage.

`observed`, `log_gamma` and `cohorts` build on each other, in that order. `tempo` and `marital` rest on all three,
`forecast` on the first, and `translation` on none.
"""
