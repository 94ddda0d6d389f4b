"""Kannisto's law of old-age mortality: logit mu(x) = A + B (x - 80)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from compute.optimize import fit_lines, minimize
from compute.tables import Floats, Ints, Mask, along_ages, last_marked, mid_ages, widths

FIRST_AGE = 80
HIGHEST_AGE = 130
YOUNGEST_END = 75
"""Data that end before this age say too little about old age to be extended."""

_SHORTEST_WINDOW = 10
YOUNGEST_FITTED = YOUNGEST_END - _SHORTEST_WINDOW
_LEAST_SLOPE = 0.02


@dataclass(frozen=True)
class Kannisto:
    """A curve for each column of rates. Both parameters are NaN where the fit failed."""

    level: Floats
    slope: Floats

    @property
    def failed(self) -> Mask:
        return np.isnan(self.slope)

    def rates(self, ages: Ints) -> Floats:
        """The hazard in the middle of each age group."""
        x = (mid_ages(ages) - FIRST_AGE).reshape(-1, *[1] * self.slope.ndim)
        return np.asarray(expit(self.level + self.slope * x))


def fit_rates(ages: Ints, rates: Floats) -> Kannisto:
    """Least squares on logit m, for rates of closed groups.

    The logit explodes as m nears 1, where raw rates of the oldest ages do stray. A rate's weight therefore
    fades from 1 at m = 0.7 to 0 at m = 0.9, so that close inputs give close curves.
    """
    usable = _window(ages, rates) & (rates > 0)
    m = np.where(usable, rates, 1.0)
    weights = np.clip((0.9 - m) / 0.2, 0, 1)
    x = along_ages(mid_ages(ages) - FIRST_AGE, rates)
    level, slope = fit_lines(x, logit(np.minimum(m, 0.9)), weights)
    return _rising(level, slope, np.isfinite(slope))


def fit_counts(ages: Ints, deaths: Floats, exposures: Floats) -> Kannisto:
    """Poisson maximum likelihood, for counts of closed groups by age and year."""
    usable = _window(ages, deaths + exposures)
    d, e = (np.where(usable, counts, 0.0).T for counts in (deaths, exposures))
    total = np.maximum(d.sum(axis=1, keepdims=True), 1e-12)
    d, e = d / total, e / total
    design = np.column_stack([np.ones(len(ages)), mid_ages(ages) - FIRST_AGE])

    def objective(parameters: Floats, years: Ints) -> tuple[Floats, Floats, Floats]:
        mu = expit(parameters @ design.T).clip(1e-300)
        expected = e[years] * mu
        value = (expected - d[years] * np.log(mu)).sum(axis=1)
        gradient = ((expected - d[years]) * (1 - mu)) @ design
        return value, gradient, np.einsum("nx,xi,xj->nij", expected * (1 - mu) ** 2, design, design)

    fit = minimize(objective, np.tile([-2.5, 0.1], (len(d), 1)), np.array([-15.0, -1.0]), np.array([5.0, 1.0]))
    level, slope = fit.parameters.T
    return _rising(level, slope, fit.converged & ((d > 0).sum(axis=1) >= 2) & (slope < 1))


def longer_ages(ages: Ints, until: int = HIGHEST_AGE) -> Ints:
    """`ages` continued in steps of their last width, until one is at or above `until`."""
    step = int(widths(ages)[-1])
    return np.append(ages, np.arange(ages[-1] + step, until + step, step))


def padded(values: Floats, rows: int) -> Floats:
    """`values` with rows of NaN added, up to `rows` in all."""
    return np.concatenate([values, np.full((rows - len(values), *values.shape[1:]), np.nan)])


def extend(ages: Ints, rates: Floats, curve: Kannisto | None = None) -> tuple[Ints, Floats]:
    """Continues closed groups to age 130 and over, from each column's own last rate. NaN where the fit fails."""
    curve = curve or fit_rates(ages, rates)
    longer = longer_ages(ages, max(HIGHEST_AGE, int(ages[-1]) + 1))
    rates = padded(rates, len(longer))
    beyond = along_ages(np.arange(len(longer), dtype=float), rates) > last_marked(~np.isnan(rates))
    return longer, np.where(beyond, curve.rates(longer), rates)


def _window(ages: Ints, values: Floats) -> Mask:
    """Ages from 80, or each column's last ten years of age (two groups at least) if it ends before 90."""
    seen = ~np.isnan(values)
    last = last_marked(seen)
    end = (ages + widths(ages))[last]
    start = np.minimum(np.minimum(FIRST_AGE, end - _SHORTEST_WINDOW), ages[np.maximum(last - 1, 0)])
    return np.asarray(seen & (along_ages(ages.astype(float), values) >= start) & (end >= YOUNGEST_END))


def _rising(level: Floats, slope: Floats, fitted: Mask) -> Kannisto:
    """Human mortality rises by about 0.1 a year on this scale. A curve that hardly rises is a failed fit."""
    good = fitted & (slope > _LEAST_SLOPE)
    return Kannisto(np.where(good, level, np.nan), np.where(good, slope, np.nan))
