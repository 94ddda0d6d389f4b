"""The mathematics: labelled arrays in, frozen dataclasses out. No I/O.

The modules here and `timeseries` serve all families. Each other folder is a family, and imports only from those before
it: `mortality` and `fertility`, then `pensions` and `population`, then `backtest`.
"""

from compute import former_names

former_names.install()
