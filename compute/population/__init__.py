"""Two-sex cohort-component projection, by single years of age and time."""
