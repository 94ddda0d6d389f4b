"""From a spec to `compute.pensions` to a result, with a module for each kind."""
