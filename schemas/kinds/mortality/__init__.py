"""The spec, result and diagnostics of each kind about life tables, and models of mortality.

`shared` has the data that they all take.
"""
