"""Finds a sheet's layout from its structure. What the caller has set is taken as it is."""
