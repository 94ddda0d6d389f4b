"""The spec, result and diagnostics of each kind about births and first marriages.

`shared` has the data that they all take.
"""
