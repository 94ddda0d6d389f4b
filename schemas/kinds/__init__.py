"""Each kind's spec, result and diagnostics, by family.

`sources` lets the kinds of `pensions`, `population` and `backtest` take those of `mortality` and `fertility`.
"""
