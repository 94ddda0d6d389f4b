"""Means over groups of years, of age or of time, as a smooth value for each year. The method is ours."""

import numpy as np

from compute.tables import Floats, Ints

_ROUNDS = 12
_FLOOR = 1e-4
_MOST_STEPS, _DAMPING, _SLACK = 40, 0.7, 1e-9
_EMPTY = 0.3
"""A group with nobody is smoothed as if it had this share of the least that any has."""


def members(starts: Ints, widths: Floats, years: Ints) -> Floats:
    """(groups, years): 1 where the year belongs to the group."""
    return np.asarray((years >= starts[:, None]) & (years < (starts + widths)[:, None]), dtype=float)


def split_means(means: Floats, belongs: Floats) -> Floats:
    """From `means` (groups, columns) that are not negative to values (years, columns) that keep them.

    Their logarithm bends as little as it can. `belongs` is from `members`. A year in no group is bridged.
    """
    groups, years = belongs.shape
    averaging = belongs / belongs.sum(axis=1, keepdims=True)
    bends, slopes = (np.diff(np.eye(years), order, axis=0) for order in (2, 1))
    system = np.block([[bends.T @ bends + 1e-6 * slopes.T @ slopes, averaging.T], [averaging, np.zeros((groups,) * 2)]])
    smoothest = np.linalg.solve(system, np.eye(years + groups)[:, years:])[:years]

    wanted = np.log(means + _FLOOR * means.max(axis=0) + 1e-300)
    knots = wanted.copy()
    for _ in range(_ROUNDS):
        values = np.exp(smoothest @ knots)
        knots += wanted - np.log(averaging @ values)
    return np.asarray(values * (belongs.T @ (means / (averaging @ values)) + 1 - belongs.sum(axis=0)[:, None]))


def split_totals(totals: Floats, belongs: Floats, usual: Floats | None = None) -> Floats:
    """From `totals` (groups, columns) that are not negative to values (years, columns) that add up to them.

    This is the composite link model of Rizzi, Gampe and Eilers (2015) as its penalty vanishes, so that nothing needs
    tuning. The logarithm bends as little as it can, about a `usual` shape (years, 1 or columns) if one is given.
    A null group stays null, and does not bend its neighbours.
    """
    shape = np.log(np.broadcast_to(1.0 if usual is None else usual, (belongs.shape[1], totals.shape[1]))).T
    covariance, seen = _wandering(belongs.shape[1]), np.nan_to_num(totals).T
    least = np.where(seen > 0, seen, np.inf).min(axis=1, keepdims=True)
    wanted = np.log(np.maximum(seen, np.where(np.isfinite(least), _EMPTY * least, 1)))
    slack = np.where(np.isnan(totals.T), 1e15, _SLACK)[..., None] * np.eye(len(belongs))
    own = (wanted - np.log(np.exp(shape) @ belongs.T)) @ belongs
    for _ in range(_MOST_STEPS):
        values = np.exp((shape + own).clip(-300, 300))
        sums = values @ belongs.T
        shares = belongs * values[:, None] / sums[..., None]
        target = wanted - np.log(sums) + (shares @ own[..., None])[..., 0]
        pull = shares @ covariance
        weights = np.linalg.solve(pull @ shares.swapaxes(1, 2) + slack, target[..., None])
        own = own + _DAMPING * (change := (pull.swapaxes(1, 2) @ weights)[..., 0] - own)
        if np.abs(change).max() < 1e-3:
            break
    values = np.exp((shape + own).clip(-300, 300)).T
    return np.asarray(values * (totals / (belongs @ values))[belongs.argmax(axis=0)])


def split_signed(totals: Floats, belongs: Floats, usual: Floats | None = None) -> Floats:
    """The same for totals of either sign. Gains and losses are split apart, so that no year has the wrong one."""
    gains, losses = (split_totals(np.maximum(side * totals, 0), belongs, usual) for side in (1, -1))
    return gains - losses


def _wandering(years: int) -> Floats:
    """The covariance of a curve whose slope is a random walk, from any level and slope."""
    steps = np.maximum(np.subtract.outer(x := np.arange(years), x), 0) / years
    return np.asarray(steps @ steps.T / years + 100 * (1 + np.outer(x, x) / years**2))
