"""Births of one order by duration of marriage: C_M times a beta density, plus C_K times an exponential one.

Both run over the span from marriage to age 50 (Ogura's equation 25). We cut the exponential off at the
span's end, so that C_M + C_K is completed marital fertility. Arrays are (ages at marriage, cohorts, durations).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, xlogy

from compute.optimize import Solution, minimize
from compute.tables import Floats, Ints, Mask

END_AGE = 50

# C, the exponential's share of it, and the logs of alpha, beta and delta. A beta density with alpha of 1 or less
# would be a second exponential. Censored data cannot see the tail, so beta and delta must make it die out by 50.
_LOWER = np.array([1e-6, 0.0, np.log(1.05), np.log(4.0), np.log(4.0)])
_UPPER = np.array([1.0, 1.0, np.log(40.0), np.log(200.0), np.log(200.0)])
_NUDGE = 1e-6


@dataclass(frozen=True)
class DurationFit:
    """`shapes` has alpha, beta and delta by age at marriage. The rest is (ages, cohorts), NaN without data."""

    shapes: Floats
    converged: Mask
    level: Floats
    exponential_share: Floats
    pooled_exponential_share: Floats
    share_observed: Floats


def cumulative(ages: Floats, shapes: Floats, durations: int) -> tuple[Floats, Floats]:
    """The two distribution functions at the durations 0 to `durations`, on a new last axis."""
    x = np.minimum(np.arange(durations + 1) / np.maximum(END_AGE - ages, 1)[..., None], 1)
    alpha, beta, delta = np.moveaxis(shapes, -1, 0)[..., None]
    return betainc(alpha, beta, x), np.expm1(-delta * x) / np.expm1(-delta)


def fit_durations(ages: Ints, marriages: Floats, births: Floats, pool: int) -> DurationFit:
    """Ogura's two steps: shapes from all cohorts together, then each cohort's two levels, by censored likelihood.

    `births` is NaN beyond a group's last observed duration. Shapes also pool the ages within `pool` years.
    """
    seen = ~np.isnan(births)
    events = np.nan_to_num(births)
    at_risk = np.maximum(np.nan_to_num(marriages)[:, :, None] - np.cumsum(events, axis=2) + events, events) * seen
    n = births.shape[2]

    window = np.arange(len(ages))[:, None] + np.arange(-pool, pool + 1)
    inside, window = (window >= 0) & (window < len(ages)), window.clip(0, len(ages) - 1)
    pooled_events, pooled_risk = (values.sum(axis=1)[window] * inside[:, :, None] for values in (events, at_risk))
    rows = np.flatnonzero(pooled_events.sum(axis=(1, 2)) > 0)

    def pooled_curve(theta: Floats, which: Ints) -> Floats:
        parts = cumulative(ages[window[rows[which]]].astype(float), np.exp(theta[:, None, 2:]), n)
        return _mixture(theta[:, 0, None, None], theta[:, 1, None, None], *parts)

    span = np.maximum(END_AGE - ages[rows], 2)
    start = np.column_stack(np.broadcast_arrays(0.6, 0.2, np.log(2.5), np.log(span / 2.5 + 1), np.log(span / 2)))
    first = _maximize(pooled_curve, pooled_events[rows], pooled_risk[rows], start, _LOWER, _UPPER)
    nearest = np.abs(np.arange(len(ages))[:, None] - rows).argmin(axis=1)
    theta = first.parameters[nearest]
    shapes = np.exp(theta[:, 2:])

    of_beta, of_exponential = cumulative(ages.astype(float), shapes, n)
    age, cohort = np.nonzero(at_risk[:, :, 0] > 0)

    def own_curve(levels: Floats, which: Ints) -> Floats:
        return _mixture(levels[:, :1], levels[:, 1:], of_beta[age[which]], of_exponential[age[which]])[:, None]

    data = events[age, cohort, None], at_risk[age, cohort, None]
    second = _maximize(own_curve, *data, theta[age, :2], _LOWER[:2], _UPPER[:2])
    level, share, observed = np.full((3, *marriages.shape), np.nan)
    level[age, cohort], share[age, cohort] = second.parameters.T
    level[(events.sum(axis=2) == 0) & ~np.isnan(level)] = 0
    usual = _mixture(np.ones((len(ages), 1)), theta[:, 1:2], of_beta, of_exponential)
    observed[age, cohort] = usual[age, seen.sum(axis=2)[age, cohort]]
    return DurationFit(shapes, first.converged[nearest], level, share, theta[:, 1], observed)


def _mixture(level: Floats, exponential_share: Floats, of_beta: Floats, of_exponential: Floats) -> Floats:
    return level * (of_beta + exponential_share * (of_exponential - of_beta))


def _maximize(
    curve: Callable[[Floats, Ints], Floats],
    events: Floats,
    at_risk: Floats,
    start: Floats,
    lower: Floats,
    upper: Floats,
) -> Solution:
    """The censored likelihood, as a product of yearly chances of a birth, so that groups pool by simple sums."""
    scale = at_risk[:, :, 0].sum(axis=1)[:, None, None]
    events, at_risk = events / scale, at_risk / scale

    def chances(theta: Floats, which: Ints) -> Floats:
        had = curve(theta, which)
        return np.asarray(1e-9 + (1 - 2e-9) * (np.diff(had) / np.maximum(1 - had[..., :-1], 1e-9)).clip(0, 1))

    def objective(theta: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
        q, had, risk = chances(theta, which), events[which], at_risk[which]
        slopes = np.stack([(q - chances(theta - step, which)) / _NUDGE for step in np.eye(len(lower)) * _NUDGE], axis=1)
        value = -(xlogy(had, q) + xlogy(risk - had, 1 - q)).sum(axis=(1, 2))
        gradient = np.einsum("npwd,nwd->np", slopes, (risk * q - had) / (q * (1 - q)))
        information = np.einsum("npwd,nqwd,nwd->npq", slopes, slopes, risk / (q * (1 - q)))
        return value, gradient, information + 1e-5 * np.eye(len(lower))

    return minimize(objective, start, lower, upper, tolerance=1e-7, max_iterations=100)
