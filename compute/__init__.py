"""The mathematics: labelled arrays in, frozen dataclasses out. No I/O.

The modules here and `timeseries` serve all families. The other folders import only from those before them: `mortality`
and `fertility`, then `grids`, then `pensions` and `population`, then `backtest`.
"""

from compute import former_names

former_names.install()
