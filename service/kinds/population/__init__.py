"""From a spec to `compute.population` to a result, with a module for each kind."""
