"""Our recommended fertility forecast. All of it is ours.

`record` chooses the cells, and `past` reads the rates behind them. `course` carries those on, `errors` draws paths
about that, and `model` joins them. The folder `learning`, beside `compute`, writes `learned`.
"""
