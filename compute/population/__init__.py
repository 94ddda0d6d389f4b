"""Two-sex cohort-component projection: the step, what it assumes, and tables brought to its grid.

`scenario` projects one population, and `groups` several that exchange people. `areas` projects many from their counts
alone, and `forecast` is that of net migration.
"""
