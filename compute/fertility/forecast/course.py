"""The central course: each age's last rate, moved by a weighted sum of signs that the past gives.

    ln f(x, T + h) = ln f(x, T) + sum over signs j of weight_j(x, h) sign_j(x, h)

The weights are learned from many populations. They are smooth in age, and level off as h grows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from compute.tables import Floats, Ints

AGES = np.arange(15, 45)
FEWEST_YEARS = 11
SIGNS = (
    *("postponement", "change_1", "change_4", "change_10", "tfr_change_1", "tfr_change_4"),
    *("cohort_backlog", "tfr_level", "rate_level"),
)

_KNOTS = np.array([18, 29, 40])
_SETTLING_YEARS = np.array([3, 12])
_SMALL_RATE = 1e-3
_USUAL_TFR, _USUAL_AGE, _USUAL_SPREAD = 1.7, 29, 5.5


@dataclass(frozen=True)
class Constants:
    """`weights` is (age knots times settling times, `SIGNS`), flat. Signs are held within `lowest` and `highest`.

    `errors` has the final size of each of the errors' factors, and `error_years` how fast they grow to it.
    """

    version: str
    weights: Sequence[float]
    lowest: Sequence[float]
    highest: Sequence[float]
    usual_roughness: float
    errors: Sequence[float]
    error_years: Sequence[float]


def signs(rates: Floats, steps: Ints) -> Floats:
    """(`AGES`, steps, `SIGNS`), from the rates at `AGES` in years that follow each other."""
    smooth = np.log(gaussian_filter1d(rates, 1.5, axis=0, mode="nearest") + _SMALL_RATE)
    tfr = np.log(rates.sum(axis=0) + _SMALL_RATE)
    usual = np.exp(-(((AGES - _USUAL_AGE) / _USUAL_SPREAD) ** 2) / 2)
    found = {
        "postponement": 0.02,
        **{f"change_{n}": (smooth[:, -1:] - smooth[:, [-1 - n]]) / n for n in (1, 4, 10)},
        **{f"tfr_change_{n}": (tfr[-1] - tfr[-1 - n]) / n for n in (1, 4)},
        "tfr_level": (tfr[-1] - np.log(_USUAL_TFR)) / 10,
        "rate_level": (smooth[:, -1:] - np.log(_USUAL_TFR * usual / usual.sum() + _SMALL_RATE)[:, None]) / 10,
    }
    # How many more children a cohort would have had by now at the last year's rates than it has had.
    backlog, row_now = np.cumsum(rates[:, -1]) - so_far(rates), np.arange(len(AGES))[:, None] - steps
    found["cohort_backlog"] = np.where(row_now >= 0, backlog[row_now.clip(0)] / 5, 0)
    return np.stack([np.broadcast_to(found[name], row_now.shape) for name in SIGNS], axis=-1)


def so_far(rates: Floats) -> Floats:
    """The births of those of each age in the last year. Years before the data count as the first."""
    rows = np.arange(len(rates))
    columns = (rates.shape[1] - 1 - (rows[:, None] - rows)).clip(0, rates.shape[1] - 1)
    return np.asarray(np.tril(rates[rows, columns]).sum(axis=1))


def basis(steps: Ints) -> Floats:
    """(`AGES`, steps, age knots times settling times)."""
    by_age = np.array([np.interp(AGES, _KNOTS, unit) for unit in np.eye(len(_KNOTS))])
    by_step = _SETTLING_YEARS[:, None] * -np.expm1(-steps / _SETTLING_YEARS[:, None])
    return np.asarray(np.einsum("ax,bh->xhab", by_age, by_step)).reshape(len(AGES), len(steps), -1)


def changes(found: Floats, steps: Ints, constants: Constants) -> Floats:
    """What each sign adds to the log rates, shaped like `found`."""
    return np.asarray(
        found.clip(constants.lowest, constants.highest)
        * (basis(steps) @ np.reshape(constants.weights, (-1, len(SIGNS))))
    )
