"""How much of a year's or a month's fertility is timing: adjusted rates, period effects and seasons.

These describe the past. They project only to complete the cohorts that they need.
"""
