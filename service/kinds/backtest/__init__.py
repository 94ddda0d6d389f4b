"""From a spec to `compute.backtest` to a result, with a module for each kind."""
