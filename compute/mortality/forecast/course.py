"""The central course: today's level, less each year's pace of decline.

The pace is the one that is usual at the level reached by then, and slows down beyond what has been seen.
What sets a population apart adds to that, and fades. The weights of those parts are learned from many populations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.mortality.forecast.history import History, SingleAges
from compute.mortality.forecast.learned_pattern import PATTERN
from compute.mortality.forecast.pattern import Pattern, slowed, stretched
from compute.mortality.life_tables.graduation import spline_basis
from compute.tables import Floats, Ints

PATTERN_AGES = np.arange(0.5, 101)
PARTS = (
    *("usual", "recent_pace", "long_pace", "cohort_pace", "own_recent_pace", "own_long_pace"),
    *("setback", "rough_past", "odd_ages", "shock"),
)
FASTEST = 0.07
"""A pace is taken to differ from the usual one by this at most."""
SHOCK_STAYS, SHOCK_FADES_TO = 0.1, 0.62
"""The share of a shock that is expected to stay, and what a year leaves of the rest. These two are set, not learned."""

_WEIGHTED = PARTS[1:-1]
_QUICK, _SLOW = 6.0, 15.0
_COHORTS_FROM_AGES, _COHORTS_FROM_LEVELS = (35, 50), (60, 78)
_OLDEST = (76, 110)
_SOFTNESS = 0.003
_BASIS = spline_basis(stretched(PATTERN_AGES), 25.0)

Footing = History | SingleAges


@dataclass(frozen=True)
class Constants:
    """`lasting` is the pace at `PATTERN_AGES` that is left in the end. `weights` go with `terms`, and any that are
    lacking are 0. The rest but the `pattern` describe the errors: see `errors`.
    """

    version: str
    lasting: Sequence[float]
    weights: Sequence[float]
    usual_roughness: float
    walk: float
    slope: float
    by_age: Sequence[float]
    by_level: Sequence[float] = ()
    of_periods: float = 1.0
    pattern: Pattern = PATTERN


def lasting_decline(x: Floats, steps: Ints, lasting: Sequence[float]) -> Floats:
    return np.outer(np.interp(x, PATTERN_AGES, lasting), steps)


def usual_decline(x: Floats, group: Sequence[Footing], steps: Ints, constants: Constants) -> Floats:
    """(ages, steps): the decline of any population that sets out from the group's level."""
    road = constants.pattern.road(_stage(group), int(steps[-1]))
    beyond = constants.pattern.pace(x, road) - np.interp(x, PATTERN_AGES, constants.lasting)[:, None]
    passing = (beyond * (1 - slowed(road))).cumsum(axis=1)[:, steps - 1]
    return np.asarray(lasting_decline(x, steps, constants.lasting) + passing)


def terms(x: Floats, own: Footing, group: Sequence[Footing], steps: Ints, pattern: Pattern = PATTERN) -> Floats:
    """The declines in log rate (ages, steps, terms) that the weights apply to.

    The first are curves in age, which correct the usual pace. The rest are `PARTS[1:-1]`.
    """
    usual = pattern.pace(x, np.array([stage := _stage(group)]))[:, 0]
    recent, long = (np.mean([getattr(each, name) for each in group], axis=0) for name in ("recent_pace", "long_pace"))
    recent, long, own_recent, own_long = (
        _below_the_oldest(x, (pace - usual).clip(-FASTEST, FASTEST))
        for pace in (recent, long, own.recent_pace, own.long_pace)
    )
    years = np.arange(1, steps[-1] + 1)
    quick, slow = (0.5 ** ((years - 0.5) / half_life) for half_life in (_QUICK, _SLOW))
    # Where few die young, adults take their pace along as they age, as the generations that smoked have done.
    then = x[:, None] - years
    carried = (np.interp(then, x, own_recent) - own_recent[:, None]) * np.interp(then, _COHORTS_FROM_AGES, (0, 1))
    paces = {
        "recent_pace": np.outer(recent, quick),
        "long_pace": np.outer(long, slow),
        "cohort_pace": carried * slow * np.interp(stage, _COHORTS_FROM_LEVELS, (0, 1)),
        "own_recent_pace": np.outer(own_recent - recent, quick),
        "own_long_pace": np.outer(own_long - long, slow),
        "setback": np.outer(_SOFTNESS * np.logaddexp(0, -(long + usual) / _SOFTNESS), quick),
        "rough_past": np.outer(usual * np.tanh(np.nan_to_num(np.log(own.roughness)) / 2), quick),
        "odd_ages": np.outer(np.clip(own.oddness + 0 * x, -1, 1) / 50, slow),
    }
    curves = [np.outer(np.interp(x, PATTERN_AGES, column) * np.interp(x, _OLDEST, (1, 0)), slow) for column in _BASIS.T]
    return np.stack([*curves, *(paces[name] for name in _WEIGHTED)], axis=-1).cumsum(axis=1)[:, steps - 1]


def shock_left(steps: Ints) -> Floats:
    return np.asarray(SHOCK_STAYS + (1 - SHOCK_STAYS) * SHOCK_FADES_TO**steps)


def parts(x: Floats, own: Footing, group: Sequence[Footing], steps: Ints, constants: Constants) -> Floats:
    """The decline in log rate (`PARTS`, ages, steps) since the last calm year."""
    found = terms(x, own, group, steps, constants.pattern)
    weights = np.pad(constants.weights, (0, found.shape[-1] - len(constants.weights)))
    curves, named = np.split(np.moveaxis(found * weights, -1, 0), [-len(_WEIGHTED)])
    usual = usual_decline(x, group, steps, constants) + curves.sum(axis=0)
    return np.concatenate([usual[None], named, -np.outer(own.shock + 0 * x, shock_left(steps))[None]])


def kept_apart(levels: Floats, log_rates: Floats, order: Ints | None = None) -> Floats:
    """Lets each population's gap to the one below it narrow, ever more slowly, but never close.

    `levels` is (populations, ages), and `log_rates` (populations, ages, steps). The `order` runs from low mortality
    to high, by default as the levels do. At an age where two start the other way round, they get no further apart.
    """
    order = np.argsort(levels.mean(axis=1)) if order is None else order
    wanted = np.diff(np.concatenate([levels[..., None], log_rates], axis=2)[order], axis=0)
    gap = widest = wanted[..., 0]
    gaps = np.zeros_like(log_rates)
    for t, change in enumerate(np.moveaxis(np.diff(wanted, axis=2), 2, 0)):
        narrowed = gap * np.exp(np.minimum(change, 0) / np.where(gap > 0, widest, np.inf))
        gaps[order[1:], :, t] = gap = narrowed + np.maximum(change, 0)
        widest = np.maximum(widest, gap)
    above_lowest = gaps[order].cumsum(axis=0)[np.argsort(order)]
    return np.asarray(log_rates.mean(axis=0) + above_lowest - above_lowest.mean(axis=0))


def _below_the_oldest(x: Floats, pace: Floats) -> Floats:
    """The oldest follow the ages below them, ever less, so that it hardly matters where an open group starts."""
    return np.asarray(np.interp(np.minimum(x, _OLDEST[0]), x, pace) * np.interp(x, _OLDEST, (1, 0)))


def _stage(group: Sequence[Footing]) -> float:
    return float(np.mean([each.stage for each in group]))
