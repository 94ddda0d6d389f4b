"""Puts a cohort's births to come off, or brings them forward, and loses none. The method is ours."""

import numpy as np

from compute.fertility.cohorts.lexis import Lexis
from compute.tables import Floats
from compute.timeseries.easing import smoothstep

_WHOLE_SHIFT = (24, 30)
"""The ages that move in full. Toward either end of childbearing the shift falls to nothing."""


def shifted(lexis: Lexis, rates: Floats, shifts: Floats) -> Floats:
    """By age x a cohort has had the births that it would have had by x - d, with d the shift there.

    `shifts` are those at the end of each cell of `rates`, in years of age. While they grow, the period's rates are
    lower, as in Bongaarts and Feeney's tempo effect.
    """
    if not shifts.any():
        return rates
    edges = np.append(lexis.ages, lexis.ages[-1] + 1)
    room = smoothstep(np.interp(edges[1:], (edges[0], *_WHOLE_SHIFT, edges[-1]), (0, 1, 1, 0)))[:, None]
    # No birth moves into or out of an observed year.
    lived = (lexis.years <= lexis.last_year).sum(axis=0)
    own = np.arange(1, len(edges))[:, None]
    source = np.maximum.accumulate((own - shifts * room).clip(np.minimum(own, lived), len(lexis.ages)), axis=1)
    so_far, row = np.cumsum(rates, axis=1) - rates, np.minimum(source.astype(np.int64), len(lexis.ages) - 1)
    had = np.take_along_axis(so_far, row, axis=1) + (source - row) * np.take_along_axis(rates, row, axis=1)
    return np.where(own <= lived, rates, np.maximum(np.diff(had, axis=1, prepend=0), 0))
