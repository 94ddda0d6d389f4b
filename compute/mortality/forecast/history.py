"""What the forecast reads from a population's past: its level now, its paces of improvement, and how rough it is."""

from dataclasses import dataclass

import numpy as np

from compute.mortality.data import Counts, MortalityData
from compute.mortality.graduation import bending, spline_basis
from compute.tables import Floats, Ints, Mask, mid_ages, widths

YEARS_USED = 50
RECENT, LONG = 4.0, 15.0
"""A year's weight in the two paces halves in this many years."""

_LEVEL_HALF_LIFE = 1.5
_LEVEL_STIFFNESS, _PACE_STIFFNESS, _PACE_RIDGE = 3.0, 1e5, 100.0
_USUAL_PACE = 0.015
_SHOCK_SCORE, _LEAST_SHOCK, _LONGEST_SHOCK, _COURSE_YEARS = 3.5, 0.045, 4, 10
_ROUGHNESS_LAG, _ROUGHNESS_YEARS = 5, 40
_MOST_STEPS = 30


@dataclass(frozen=True)
class History:
    """Log rates and yearly paces of decline by age, as of the last fitted year. `index` is the log of an SMR by year.

    The variance of one year's log rate about its course is `scatter`, which is each age's own, plus `yearly`, which
    all ages share. `roughness` is that of the index's course.
    """

    years: Ints
    shocks: Mask
    index: Floats
    level: Floats
    recent_pace: Floats
    long_pace: Floats
    scatter: Floats
    yearly: float
    roughness: float
    residuals: Floats


def history(fitted: MortalityData, find_shocks: bool = True) -> History:
    data = fitted.in_years(fitted.years > fitted.years[-1] - YEARS_USED)
    deaths, exposures = np.nan_to_num(data.counts or _stand_ins(data.rates))
    t = data.years - data.years[-1]
    usual = (deaths @ 0.5 ** (-t / LONG) + 0.1) / (exposures @ 0.5 ** (-t / LONG) + 0.1)
    index = np.log((deaths.sum(axis=0) + 0.1) / (usual @ exposures + 0.1))
    shocks = _shocks(data.years, index) & find_shocks

    t = data.years - data.years[~shocks][-1]  # a shock at the end is taken to pass, but to have halted progress
    curves = _Curves(data, t)
    weights = {half_life: ~shocks * 0.5 ** (np.abs(t) / half_life) for half_life in (LONG, RECENT, _LEVEL_HALF_LIFE)}
    level, long_pace = curves.fit(
        deaths * weights[LONG], exposures * weights[LONG], np.log(usual), np.full_like(usual, _USUAL_PACE)
    )
    level, recent_pace = curves.fit(deaths * weights[RECENT], exposures * weights[RECENT], level, long_pace)
    course = np.exp(level[:, None] - np.outer(recent_pace, t))
    level = level + curves.adjustment(
        deaths @ weights[_LEVEL_HALF_LIFE], (exposures * course) @ weights[_LEVEL_HALF_LIFE]
    )

    # The scatter is Poisson's at today's deaths, and what the last years show beyond it.
    expected, recent = exposures * course, weights[RECENT]
    of_year = (deaths.sum(axis=0) + 0.1) / (expected.sum(axis=0) + 0.1)
    yearly = max(float(np.average(np.log(of_year) ** 2 - 1 / (expected.sum(axis=0) + 1), weights=recent)), 0.0)
    expected *= of_year
    excess = (
        ((deaths - expected) ** 2 - expected * bool(data.counts)) @ recent / np.maximum(expected**2 @ recent, 1e-12)
    )
    near = np.exp(-(((curves.x[:, None] - curves.x) / 5) ** 2)) * (expected @ recent)
    beyond = (near @ excess / np.maximum(near.sum(axis=1), 1e-12)).clip(0, 1)
    today = np.exp(level) * (exposures @ recent) / recent.sum()
    scatter = np.log1p(beyond + bool(data.counts) / np.maximum(today, 1))
    residuals = np.log(np.where(data.rates > 0, data.rates, np.nan) / course)
    roughness = _roughness(data.years[~shocks], index[~shocks], deaths.sum(axis=0)[~shocks])
    return History(data.years, shocks, index, level, recent_pace, long_pace, scatter, yearly, roughness, residuals)


def _stand_ins(rates: Floats) -> Counts:
    """Without counts, each age gets the exposure that gives it a large nation's deaths, so that a zero still counts."""
    typical = np.nansum(rates, axis=1, keepdims=True) / np.maximum((~np.isnan(rates)).sum(axis=1, keepdims=True), 1)
    surviving = np.exp(-np.cumsum(typical.clip(max=1), axis=0))
    exposures = np.where(np.isnan(rates), np.nan, 2e5 * np.maximum(surviving, 0.01))
    return Counts(rates * exposures, exposures)


class _Curves:
    """Splines in age. Infants and an open group have their own level."""

    def __init__(self, data: MortalityData, t: Ints) -> None:
        self.x, self._t = mid_ages(data.ages), t
        width = float(widths(data.ages).max())
        x = stretched(self.x)
        smooth, self._of_pace = spline_basis(x, max(4.0, width)), spline_basis(x, 12.0)
        apart = [0] * int(data.ages[0] == 0) + [-1] * (data.last_age == "open")
        self._of_level = np.hstack([smooth, np.eye(len(self.x))[:, apart]])
        self._level_penalty = 1e-3 * np.eye(self._of_level.shape[1])
        self._level_penalty[: smooth.shape[1], : smooth.shape[1]] = bending(smooth, 2) + 1e-9 * np.eye(smooth.shape[1])

    def fit(self, deaths: Floats, exposures: Floats, level: Floats, pace: Floats) -> tuple[Floats, Floats]:
        """Poisson likelihood for ln m = level(x) - pace(x) t. With few deaths, the pace stays near the given one."""
        n, prior = self._of_level.shape[1], pace
        penalty = np.zeros((n + self._of_pace.shape[1],) * 2)
        penalty[:n, :n] = _LEVEL_STIFFNESS * self._level_penalty
        penalty[n:, n:] = _PACE_STIFFNESS * bending(self._of_pace, 1) + _PACE_RIDGE * np.eye(self._of_pace.shape[1])
        for _ in range(_MOST_STEPS):
            expected = exposures * np.exp(level[:, None] - np.outer(pace, self._t))
            working = expected * (level[:, None] - np.outer(pace - prior, self._t)) + deaths - expected
            w0, w1, w2 = (expected @ (-self._t) ** power for power in range(3))
            a, b = self._of_level, self._of_pace
            information = np.block([[a.T * w0 @ a, a.T * w1 @ b], [b.T * w1 @ a, b.T * w2 @ b]])
            found = np.linalg.solve(information + penalty, np.append(working.sum(axis=1) @ a, working @ -self._t @ b))
            previous, level, pace = level, (a @ found[:n]).clip(-25, 5), (prior + b @ found[n:]).clip(-0.5, 0.5)
            if np.abs(level - previous).max() < 1e-6:
                break
        return level, pace

    def adjustment(self, deaths: Floats, expected: Floats) -> Floats:
        """What the very last years add to the level: one Newton step, smooth, and shrunk toward nothing."""
        b = self._of_pace
        return np.asarray(
            b
            @ np.linalg.solve(
                b.T * expected @ b + 1000 * bending(b, 1) + 20 * np.eye(b.shape[1]), (deaths - expected) @ b
            )
        )


def stretched(x: Floats) -> Floats:
    """Ages on a scale that gives childhood, where mortality bends fast, more of a spline's knots."""
    return np.asarray(x + 8 * np.log(x + 1))


def _shocks(years: Ints, index: Floats) -> Mask:
    """Years far above the line through the ten calm ones before. After four in a row, that is the new level."""
    shocks = np.zeros(len(years), dtype=bool)
    noise = 1.4826 * np.median(np.abs(np.diff(index, 2))) / np.sqrt(6) if len(years) > 2 else np.inf
    start = 0
    for n in range(len(years)):
        if len(calm := start + np.flatnonzero(~shocks[start:n])[-_COURSE_YEARS:]) < _COURSE_YEARS / 2:
            continue
        slope, level = np.polyfit(years[calm] - years[calm[-1]], index[calm], 1)
        excess = index[n] - max(level, index[calm[-1]]) - min(slope, 0) / 2 * (years[n] - years[calm[-1]])
        shocks[n] = excess > max(_SHOCK_SCORE * noise, _LEAST_SHOCK)
        if n - calm[-1] > _LONGEST_SHOCK and shocks[n]:
            start = calm[-1] + 1
            shocks[start : n + 1] = False
    return shocks


def _roughness(years: Ints, index: Floats, deaths: Floats) -> float:
    """The variance of the index's changes over five years, less what chance adds to it."""
    keep = years > years[-1] - _ROUGHNESS_YEARS
    years, index = years[keep], index[keep]
    if len(later := years[years - _ROUGHNESS_LAG >= years[0]]) < _ROUGHNESS_LAG:
        return np.nan
    changes = np.interp(later, years, index) - np.interp(later - _ROUGHNESS_LAG, years, index)
    return float(max(changes.var() - 2 / max(deaths[keep].mean(), 1), 0))
