"""The second stage of Lee-Carter: each year's k is fitted again, to match something that was observed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.period_tables import period_tables
from compute.mortality.projection.target import index_step
from compute.optimize import find_roots
from compute.problems import Note, Notes, spans
from compute.tables import Floats

Adjustment = Literal["none", "deaths", "deaths-by-age", "e0"]
RatesOfIndex = Callable[[Floats], Floats]
"""A model's rates, ages by years, from a k for each year."""

_NUDGE = 1e-4


def check_adjustment(data: MortalityData, method: Adjustment) -> None:
    if method in ("deaths", "deaths-by-age"):
        data.require_counts(f"The adjustment `{method}`", "adjust")


def adjusted_index(data: MortalityData, rates: RatesOfIndex, k: Floats, method: Adjustment) -> tuple[Floats, Notes]:
    """k by Newton's method, all years at once. It is not centred again, and stays where there is no match.

    `deaths` matches total deaths (Lee and Carter), `deaths-by-age` maximizes the Poisson likelihood
    (Booth, Maindonald and Smith), and `e0` matches life expectancy at the first age (Lee and Miller).
    """
    if method == "none":
        return k, ()
    with np.errstate(all="ignore"):
        trial, matched = find_roots(_mismatch(data, rates, k, method), k, index_step(data.ages))
    if matched.all():
        return trial, ()
    message = f"No k matches `{method}` in {spans(data.years[~matched])}. Those years keep their first estimate."
    return np.where(matched, trial, k), (Note("adjustment_failed", message),)


def _mismatch(data: MortalityData, rates: RatesOfIndex, k: Floats, method: Adjustment) -> Callable[[Floats], Floats]:
    if method == "e0":
        # The model has no counts, so a closed last age must be extended without them on both sides.
        observed = period_tables(data if data.last_age == "open" else replace(data, counts=None)).table.ex[0]
        return lambda trial: data.grid.life_expectancy(rates(trial))[0] - observed
    deaths, exposures = np.nan_to_num(data.require_counts(f"The adjustment `{method}`", "adjust"))
    if method == "deaths":
        return lambda trial: np.log((exposures * rates(trial)).sum(axis=0) / deaths.sum(axis=0))
    b = np.log(rates(k + _NUDGE) / rates(k - _NUDGE)) / (2 * _NUDGE)
    return lambda trial: (b * (exposures * rates(trial) - deaths)).sum(axis=0)
