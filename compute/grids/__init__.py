"""Tables and sources by age groups, brought to single ages or to other groups."""
