"""Two-sex cohort-component projection: the step, what it assumes, and tables brought to its grid."""
