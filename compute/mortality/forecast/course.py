"""The central course: today's level, less each year's pace of decline.

The pace starts from the population's own past and fades to a lasting pattern that all populations share, so that
they neither run away nor drift apart. The weights of its parts are learned from many populations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.mortality.forecast.history import History, stretched
from compute.mortality.graduation import spline_basis
from compute.tables import Floats, Ints

PATTERN_AGES = np.arange(0.5, 101)
PARTS = ("usual", "recent_pace", "long_pace", "cohort_pace", "own_recent_pace", "own_long_pace")

_QUICK, _SLOW = 10.0, 20.0
_COHORTS_FROM_AGES = (35, 50)
_FASTEST = 0.07
_BASIS = spline_basis(stretched(PATTERN_AGES), 25.0)


@dataclass(frozen=True)
class Constants:
    """`lasting` is a pace at `PATTERN_AGES`. `weights` go with `terms`. The rest describe the errors: see `errors`."""

    version: str
    lasting: Sequence[float]
    weights: Sequence[float]
    usual_roughness: float
    walk: float
    slope: float
    by_age: Sequence[float]


def lasting_decline(x: Floats, steps: Ints, lasting: Sequence[float]) -> Floats:
    return np.outer(np.interp(x, PATTERN_AGES, lasting), steps)


def terms(x: Floats, own: History, group: Sequence[History], steps: Ints) -> Floats:
    """The declines in log rate (ages, steps, terms) that the weights apply to. The last five are `PARTS[1:]`."""
    recent, long = (np.mean([getattr(each, name) for each in group], axis=0) for name in ("recent_pace", "long_pace"))
    recent, long, own_recent, own_long = (
        pace.clip(-_FASTEST, _FASTEST) for pace in (recent, long, own.recent_pace, own.long_pace)
    )
    years = np.arange(1, steps[-1] + 1)
    quick, slow = (0.5 ** ((years - 0.5) / half_life) for half_life in (_QUICK, _SLOW))
    # Adults take their pace along as they age, as the generations that smoked most and least have done.
    then = x[:, None] - years
    carried = (np.interp(then, x, own_recent) - own_recent[:, None]) * np.interp(then, _COHORTS_FROM_AGES, (0, 1))
    paces = [np.outer(np.interp(x, PATTERN_AGES, column), slow) for column in _BASIS.T]
    paces += [np.outer(recent, quick), np.outer(long, slow), carried * slow]
    paces += [np.outer(own_recent - recent, quick), np.outer(own_long - long, slow)]
    return np.stack(paces, axis=-1).cumsum(axis=1)[:, steps - 1]


def parts(x: Floats, own: History, group: Sequence[History], steps: Ints, constants: Constants) -> Floats:
    """The decline in log rate (`PARTS`, ages, steps) since the last fitted year."""
    weighted, named = np.moveaxis(terms(x, own, group, steps) * constants.weights, -1, 0), len(PARTS) - 1
    usual = lasting_decline(x, steps, constants.lasting) + weighted[:-named].sum(axis=0)
    return np.concatenate([usual[None], weighted[-named:]])


def kept_apart(levels: Floats, log_rates: Floats) -> Floats:
    """Lets each population's gap to the group narrow, ever more slowly, but not change its sign.

    `levels` is (populations, ages), and `log_rates` (populations, ages, steps).
    """
    mean = log_rates.mean(axis=0)
    start = (levels - levels.mean(axis=0))[..., None]
    change = log_rates - mean - start
    narrowing = change * start < 0
    return np.asarray(
        mean + np.where(narrowing, start * np.exp(change / np.where(narrowing, start, np.inf)), start + change)
    )
