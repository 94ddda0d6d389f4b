"""The moments of fertility schedules. Ages run along the last axis but one."""

from dataclasses import dataclass

import numpy as np

from compute.tables import Floats, Ints, mid_ages, ratio, widths


@dataclass(frozen=True)
class Moments:
    """`total` is the TFR of a year, or the completed fertility of a cohort. The others are NaN where it is 0."""

    total: Floats
    mean_age: Floats
    variance: Floats
    skewness: Floats


def moments(ages: Ints, rates: Floats) -> Moments:
    """Births count at the middle of their age group."""
    births, x = rates * widths(ages)[:, None], mid_ages(ages)[:, None]
    total = births.sum(axis=-2)
    mean = ratio((births * x).sum(axis=-2), total)
    apart = x - mean[..., None, :]
    squares = births * apart * apart  # NumPy's power is many times as slow
    variance, third = (ratio(each.sum(axis=-2), total) for each in (squares, squares * apart))
    return Moments(total, mean, variance, ratio(third, np.where(variance > 1e-12, variance, 0) ** 1.5))


def yearly_change(labels: Ints, values: Floats) -> Floats:
    """(v(t+1) - v(t-1)) / 2 along the last axis, per calendar year. NaN at both ends, and beside a gap."""
    change = np.full_like(values, np.nan)
    change[..., 1:-1] = (values[..., 2:] - values[..., :-2]) / (labels[2:] - labels[:-2])
    change[..., 1:-1][..., np.diff(labels, 2) != 0] = np.nan
    return change
