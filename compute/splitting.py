"""Means over groups of years, of age or of time, as a smooth value for each year. The method is ours."""

import numpy as np

from compute.tables import Floats, Ints

_ROUNDS = 12
_FLOOR = 1e-4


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
