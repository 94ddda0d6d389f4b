"""How far a fit to an unfinished cohort can be trusted.

The official projection of 1992 failed by taking such fits at their word (Ogura). The truncation
experiment and the instability term are his. The verdict is ours.
"""

from dataclasses import dataclass

import numpy as np

from compute.fertility.log_gamma import distribution, likelihood
from compute.fertility.log_gamma.likelihood import Estimates
from compute.tables import Floats, Ints, Mask, Progress, last_marked

_FIRST_AGE = 15
_LATE_AGE = 45.0
_NEARLY_DONE_AGE = 41
_MOST_UNSEEN = 0.048
_LARGEST_UNSEEN_SHARE = 0.2
_MOST_MOVEMENT = 0.02
_MOVEMENT_YEARS = 3
_CHUNK = 5000  # each waits for its slowest fit, so they are large
_MOST_OF_C = 0.8


@dataclass(frozen=True)
class Stability:
    """A row per schedule. `doubts` holds the reason for each verdict of unreliable, and None for the others.

    `path` is C as fitted up to and including each age group. `surprise` is m / P - 1 at the last observed age,
    with P from the fit before it; `instability` is that times dP by C, u, b and lambda: Ogura's (22').
    """

    path: Floats
    movement: Floats
    surprise: Floats
    instability: Floats
    share_unobserved: Floats
    share_beyond_data: Floats
    share_beyond_45: Floats
    doubts: list[str | None]


def stability(
    edges: Floats, births: Floats, once: Mask, fixed: Floats, fit: Estimates, progress: Progress
) -> Stability:
    seen, rows = ~np.isnan(births), np.arange(len(births))
    last = last_marked(seen.T)
    end = edges[last + 1]
    level, u, b, shape = fit.parameters.T
    unobserved = (1 - (likelihood.group_shares(edges, fit.parameters) * seen).sum(axis=1)).clip(0, 1)

    path = _truncated_fits(edges, births, once, fixed, fit, last, progress)
    before = last_marked((seen & (np.arange(seen.shape[1]) < last[:, None])).T)
    surprise, instability = _instability(edges, births[rows, last], last, path[rows, before])
    path[rows, last] = fit.parameters
    recent = seen & (edges[1:] >= np.minimum(end - _MOVEMENT_YEARS, edges[before + 1])[:, None])
    movement = np.where(recent, np.abs(path[:, :, 0] - level[:, None]), 0).max(axis=1)

    settled = fit.converged & ~likelihood.at_bounds(fit.parameters, fixed)
    rates, first = births / np.diff(edges), seen.argmax(axis=1)
    late_start = (edges[first] > _FIRST_AGE) & (rates[rows, first] > np.nanmax(rates, axis=1) / 2)
    excess = np.nansum(births, axis=1) / level - 1
    facts = zip(settled, late_start, excess, level, unobserved, end, movement, strict=True)
    doubts = [_doubt(*each) for each in facts]
    beyond_data, beyond_45 = (1 - distribution.cdf(age, u, b, shape) for age in (end, np.array(_LATE_AGE)))
    return Stability(path[:, :, 0], movement, surprise, instability, unobserved, beyond_data, beyond_45, doubts)


def _truncated_fits(
    edges: Floats, births: Floats, once: Mask, fixed: Floats, whole: Estimates, last: Ints, progress: Progress
) -> Floats:
    """Parameters (schedules, groups, 4) from the data up to each group before the last. NaN where there is no fit.

    Only data that hold most of C, and so leave no doubt where their maximum is, start from the fit to the `whole`.
    """
    groups = np.arange(births.shape[1])
    near = whole.converged[:, None] & (np.nancumsum(births, axis=1) > _MOST_OF_C * whole.parameters[:, :1])
    path = np.full((*births.shape, 4), np.nan)
    # Listed by age, so that young truncations need not carry the old ages.
    cuts, rows = np.nonzero((~np.isnan(births) & (groups < last[:, None])).T)
    for first in range(0, len(rows), _CHUNK):
        cut, row = cuts[first : first + _CHUNK], rows[first : first + _CHUNK]
        truncated = np.where(groups <= cut[:, None], births[row], np.nan)
        if (able := likelihood.enough_ages(truncated, fixed[row])).any():
            cut, row = cut[able], row[able]
            start = np.where(near[row, cut, None], whole.parameters[row], np.nan)
            fit = likelihood.maximize(edges, truncated[able], once[row], fixed[row], start)
            path[row, cut] = np.where(fit.converged[:, None], fit.parameters, np.nan)
        progress(min((first + _CHUNK) / len(rows), 1))
    return path


def _instability(edges: Floats, newest: Floats, last: Ints, earlier: Floats) -> tuple[Floats, Floats]:
    rows = np.arange(len(last))
    expected, scores = likelihood.derivatives(edges, earlier)
    expected, scores = expected[rows, last], scores[rows, :, last]
    return newest / np.maximum(expected, 1e-12) - 1, (newest - expected)[:, None] * scores


def _doubt(
    settled: bool, late_start: bool, excess: float, level: float, unobserved: float, end: float, movement: float
) -> str | None:
    """The data must show the rise, and little of C may lie outside them. Before age 41, C must have stopped moving.

    A fit cannot be the judge of what it has not seen: cut at 30, it can look finished and still miss the late
    births, which only the moving C betrays; and begun at its peak, it takes the youngest ages for empty.
    """
    unit = max(level, 1.0)
    if not settled:
        return "not identified: the likelihood has no clear maximum within the range of real schedules"
    if late_start:
        return "not identified: the data begin near or past the peak, and do not show the ages before it"
    if excess > 1e-3:
        return "contradicted: more events were observed than the fixed C allows"
    if level * unobserved > _MOST_UNSEEN * unit or unobserved > _LARGEST_UNSEEN_SHARE:
        return f"not identified: {unobserved:.0%} of C lies at ages that were not observed"
    if end < _NEARLY_DONE_AGE and np.isnan(movement):
        return "not identified: the same data without their last ages cannot be fitted"
    if end < _NEARLY_DONE_AGE and movement > _MOST_MOVEMENT * unit:
        return f"unstable: C moved by {movement:.3f} as the last ages were added"
    return None
