"""The central course: each age's last rate, moved by a weighted sum of signs that the past gives.

    ln f(x, T + h) = ln f(x, T) + sum over signs j of weight_j(x, h) sign_j(x, h)

The weights are learned from many populations. They are smooth in age, level off as h grows, and pass gradually from
those of low fertility to those of high. The level's sign also brings the decline that is usual from that level on.
That is never a rise: a forecast goes up only on a population's own evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from compute.tables import Floats, Ints
from compute.timeseries.easing import smoothstep

AGES = np.arange(15, 45)
FEWEST_YEARS = 11
"""That `signs` reads."""
LEVELS = np.array([1.2, 1.6, 2.1, 2.8, 3.8, 5.0, 6.2, 7.5])
SIGNS = (
    *("postponement", "change_1", "change_4", "change_10", "tfr_change_1", "tfr_change_4"),
    *("cohort_backlog", "tfr_level", "rate_level"),
)

_KNOTS = np.array([18, 29, 40])
_SETTLING_YEARS = np.array([3, 12])
_SMALL_RATE = 1e-3
_LOW_AND_HIGH = (1.7, 4.0)
_LEVEL = SIGNS.index("tfr_level")
_PACES = np.array(["change" in name for name in SIGNS])
_USUAL_TFR, _USUAL_AGE, _USUAL_SPREAD = 1.7, 29, 5.5


@dataclass(frozen=True)
class Constants:
    """`weights` is (age knots times settling times, `SIGNS`), flat. Signs are held within `lowest` and `highest`.

    `errors` has the final size of each of the errors' factors, and `error_years` how fast they grow to it.
    `high_weights` are added at high fertility. `paces` are the usual yearly changes of the log TFR at `LEVELS`.
    `by_level` and `of_periods` multiply the errors, and `made_up` is how firmly a cohort makes up for them.
    """

    version: str
    weights: Sequence[float]
    lowest: Sequence[float]
    highest: Sequence[float]
    usual_roughness: float
    errors: Sequence[float]
    error_years: Sequence[float]
    high_weights: Sequence[float] = ()
    paces: Sequence[float] = (0.0,) * len(LEVELS)
    by_level: Sequence[float] = (1.0,) * len(LEVELS)
    of_periods: float = 1.0
    made_up: float = 0.0


def usual_schedule(ages: Floats | Ints) -> Floats:
    """The shares of single ages in the TFR."""
    return np.asarray(np.exp(-(((ages - _USUAL_AGE) / _USUAL_SPREAD) ** 2) / 2) / (_USUAL_SPREAD * np.sqrt(2 * np.pi)))


def usual_pace(log_tfr: float, constants: Constants) -> float:
    return float(np.interp(log_tfr, np.log(LEVELS), constants.paces))


def usual_change(log_tfr: float, steps: Ints, constants: Constants) -> Floats:
    """Of the log TFR, as each year takes the usual pace of the level reached by then."""
    levels = [log_tfr]
    for _ in range(steps[-1]):
        levels.append(levels[-1] + usual_pace(levels[-1], constants))
    return np.asarray(np.array(levels)[steps] - log_tfr)


def signs(rates: Floats, steps: Ints) -> Floats:
    """(`AGES`, steps, `SIGNS`), from the rates at `AGES` in years that follow each other."""
    smooth = np.log(gaussian_filter1d(rates, 1.5, axis=0, mode="nearest") + _SMALL_RATE)
    tfr = np.log(rates.sum(axis=0) + _SMALL_RATE)
    usual = np.exp(tfr[-1]) * usual_schedule(AGES)
    found = {
        "postponement": 0.02,
        **{f"change_{n}": (smooth[:, -1:] - smooth[:, [-1 - n]]) / n for n in (1, 4, 10)},
        **{f"tfr_change_{n}": (tfr[-1] - tfr[-1 - n]) / n for n in (1, 4)},
        "tfr_level": (tfr[-1] - np.log(_USUAL_TFR)) / 10,
        "rate_level": (smooth[:, -1:] - np.log(usual + _SMALL_RATE)[:, None]) / 10,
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


def level_in(found: Floats) -> float:
    """The log TFR that the signs were read at."""
    return float(10 * found[0, 0, _LEVEL] + np.log(_USUAL_TFR))


def share_high(log_tfr: float) -> float:
    return smoothstep(float(np.interp(log_tfr, np.log(_LOW_AND_HIGH), (0, 1))))


def beyond_usual(found: Floats, constants: Constants) -> Floats:
    """The signs, with each pace less the one that is usual at that level."""
    return np.asarray(found - _PACES * usual_pace(level_in(found), constants))


def changes(found: Floats, steps: Ints, constants: Constants) -> Floats:
    """What each sign adds to the log rates, shaped like `found`."""
    level = level_in(found)
    weights = np.add(constants.weights, share_high(level) * np.array(constants.high_weights or 0))
    held = beyond_usual(found, constants).clip(constants.lowest, constants.highest)
    added = held * (basis(steps) @ weights.reshape(-1, len(SIGNS)))
    added[..., _LEVEL] += usual_change(level, steps, constants)
    return np.asarray(added)
