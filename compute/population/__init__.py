"""Two-sex cohort-component projection: the step, and what it assumes.

`scenario` projects one population, and `groups` several that exchange people. `areas` projects many from their counts
alone, and `forecast` is that of net migration.
"""
