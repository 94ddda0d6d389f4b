"""Tells the passing shocks in an index of overall mortality from its course, and says how rough that course is.

The course is a Gaussian process: a pace that wanders about the usual one, a random walk, and each year's own luck.
Because its sizes are known beforehand, to within a factor, a few years are enough to see a shock against it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.tables import Floats, Ints, Mask
from compute.timeseries.wandering import Wandering

LUCK = 0.011
"""The standard deviation of one year about a calm course."""

_COURSE = Wandering(pace=0.009, memory=12, walk=0.006)
_ROUGHNESSES = 2.0 ** np.arange(-1, 3.1, 0.5)
_LEAST_SHOCK, _LEAST_DIP, _LONGEST_SHOCK = 0.03, 0.08, 4
_USUAL_SHOCK, _USUAL_DIP, _SPREAD = 0.1, -0.15, 0.08
_BEGINS, _GOES_ON, _DIPS, _LAST_DIPS = 0.03, 0.45, 0.001, 0.02
"""The chances that a shock begins in a year, that it goes on, and that a year, or the last, is partly unregistered."""
_UNREST_KEPT, _NOT_YET_PEAKED = 0.5, 1.7


@dataclass(frozen=True)
class Shocks:
    """The `struck` years lie far above the course, and the `dips` far below.

    `roughness` is the course's variance over a calm one's. `unrest` is the largest recent leap above it, which counts
    for less each year. The last year's counts even if it is too small to be called a shock, and for more if it is
    new, as it may not have peaked.
    """

    struck: Mask
    dips: Mask
    roughness: float
    unrest: float

    @property
    def calm(self) -> Mask:
        return ~(self.struck | self.dips)


def shocks_in(t: Floats, index: Floats, by_chance: Floats, period: int, seek: bool = True) -> Shocks:
    """`index` is a log, less its usual trend, at the times `t`. `by_chance` is its variance from counting deaths."""
    usual = _COURSE.covariance(t) + LUCK**2 / period * np.eye(len(t))
    precisions = np.linalg.inv(np.multiply.outer(_ROUGHNESSES**2, usual) + np.diag(by_chance) + 1)
    index = index - index.mean()
    likelihood = (np.linalg.slogdet(precisions)[1] - precisions @ index @ index) / 2 - 1.5 * np.log(_ROUGHNESSES) ** 2
    found = [_set_aside(t, index, each, period) if seek else (np.zeros(len(t)), 0.0) for each in precisions]
    chances = np.exp((total := likelihood + [gain for _, gain in found]) - total.max())
    alike = np.array([[(ours == theirs).all() for theirs, _ in found] for ours, _ in found])
    best = int(np.lexsort((chances, alike @ chances))[-1])  # the likeliest years first, and then the roughness
    sides, roughness = found[best][0], np.exp(2 * np.average(np.log(_ROUGHNESSES), weights=chances))
    return Shocks(sides > 0, sides < 0, float(roughness), _unrest(t, index, by_chance, precisions[best], sides))


def _set_aside(t: Floats, index: Floats, precision: Floats, period: int) -> tuple[Floats, float]:
    """Sets aside the run of years that makes the rest likeliest, and again, while that helps.

    Gives 1 for each high year and -1 for each low one, and the gain in log-likelihood.
    """
    sides, gained = np.zeros(len(t)), 0.0
    while True:
        gain, run, side = max(
            _candidates(t, index, precision, period, sides), key=lambda each: each[0], default=(0, np.arange(0), 0)
        )
        if gain <= 0:
            return sides, gained
        sides[run], gained = side, gained + gain
        precision = precision - precision[:, run] @ np.linalg.solve(precision[np.ix_(run, run)], precision[run])


def _candidates(
    t: Floats, index: Floats, precision: Floats, period: int, sides: Floats
) -> Iterator[tuple[float, Ints, int]]:
    """The best run of high years of each length, and the best low year, each with its gain and its side."""
    beside = np.convolve(sides > 0, [1, 0, 1], "full")[1:-1] * (period == 1)
    for length in range(1, min(max(_LONGEST_SHOCK // period, 1), (sides == 0).sum() - 1) + 1):
        runs = np.arange(len(t) - length + 1)[:, None] + np.arange(length)
        if not len(runs := runs[~sides[runs].any(axis=1) & (np.ptp(t[runs], axis=1) < _LONGEST_SHOCK)]):
            return
        blocks, pulls = precision[runs[:, :, None], runs[:, None]], (precision @ index)[runs]
        excess = np.linalg.solve(blocks, pulls[..., None])[..., 0]
        by_chance = np.diagonal(np.linalg.inv(blocks), axis1=1, axis2=2)
        unlikely = ((excess * pulls).sum(axis=1) - np.linalg.slogdet(blocks / (2 * np.pi))[1]) / 2
        gains = unlikely + _log_density(excess, by_chance, _USUAL_SHOCK)
        chance = np.where(beside[runs].any(axis=1), _GOES_ON, _BEGINS) * _GOES_ON ** (length - 1)
        high = np.where(excess.min(axis=1) > _LEAST_SHOCK, gains + np.log(chance), 0)
        yield float(high.max()), runs[high.argmax()], 1
        if length == period == 1:
            gains = unlikely + _log_density(excess, by_chance, _USUAL_DIP)
            low = np.where(
                excess[:, 0] < -_LEAST_DIP, gains + np.log(np.where(t[runs[:, 0]] == t[-1], _LAST_DIPS, _DIPS)), 0
            )
            yield float(low.max()), runs[low.argmax()], -1


def _log_density(excess: Floats, by_chance: Floats, usual: float) -> Floats:
    """Of each run's excesses if they are a shock's: Student's t with 3 degrees of freedom, blurred by chance."""
    variance = _SPREAD**2 + by_chance
    return np.asarray(
        (np.log(0.3676 / np.sqrt(variance)) - 2 * np.log1p((excess - usual) ** 2 / variance / 3)).sum(axis=1)
    )


def _unrest(t: Floats, index: Floats, by_chance: Floats, precision: Floats, sides: Floats) -> float:
    if (unseen := (sides != 0) | (t == t[-1])).all():
        return 0.0
    doubt = np.linalg.inv(precision[np.ix_(unseen, unseen)])
    real = np.where(sides[unseen], 1, 1 - by_chance[unseen] / np.diag(doubt))
    leaps = real * (doubt @ (precision @ index)[unseen])
    leaps[-1] *= 1 if sides[-2] > 0 else _NOT_YET_PEAKED
    return float(np.max(leaps * _UNREST_KEPT ** (t[-1] - t[unseen]), initial=0))
