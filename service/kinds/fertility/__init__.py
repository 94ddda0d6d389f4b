"""From a spec to `compute.fertility` to a result, with a module for each kind.

`shared` has what they have in common, and `sources` offers their rates to other families.
"""
