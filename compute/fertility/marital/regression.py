"""Ogura's regressions (26) and (27), which fill the table of completed marital fertility.

    ln C(k, j) = a polynomial in the age at marriage k, whose coefficients move with the cohort j, + a cohort effect

He fits logs by least squares. We fit the same form by quasi-likelihood with a log link, which takes zeros.
"""

import numpy as np
from scipy.special import xlogy

from compute.fertility.marital.durations import END_AGE
from compute.tables import Floats, Ints

# Priors, on the log scale and for ages in decades. They weigh by the data's noise, so exact data do not feel them.
_COHORT_STEP = 0.03
_INTERACTION = 0.05
_CURVE = 1.0
_SUPPORT = 0.995


def regressed(ages: Ints, cohorts: Ints, level: Floats, weights: Floats, degree: int) -> Floats:
    """The regression's value in every cell of (ages, cohorts). `weights` are 0 where `level` is not known.

    A polynomial says nothing beyond its data, so outside their ages we hold it from turning up, and above them
    we let it fall to 0 at age 50 at the latest.
    """
    known = weights > 0
    y, w = level[known], weights[known] / weights[known].mean()
    if not y.any():
        return np.zeros_like(level)
    degree = min(degree, int(known.any(axis=1).sum()) - 1)
    powers = ((ages[:, None] - 28) / 10) ** np.arange(1, degree + 1)
    decades = (cohorts - cohorts.mean()) / 10
    shape = (len(ages), len(cohorts))
    design = np.concatenate(
        [
            np.broadcast_to(powers[:, None], (*shape, degree)),
            powers[:, None] * decades[:, None],
            np.broadcast_to(np.eye(len(cohorts)), (*shape, len(cohorts))),
        ],
        axis=2,
    )
    steps = np.diff(np.eye(len(cohorts)), axis=0) / np.sqrt(np.diff(cohorts))[:, None] / _COHORT_STEP
    prior = np.diag(np.concatenate([np.repeat([_CURVE**-2, _INTERACTION**-2], degree), np.zeros(len(cohorts))]))
    prior[2 * degree :, 2 * degree :] = steps.T @ steps

    x = design[known]
    beta = np.append(np.zeros(2 * degree), np.full(len(cohorts), np.log(np.average(y, weights=w))))
    for _ in range(100):
        mean = np.exp((x @ beta).clip(-30, 5))
        deviance = 2 * w @ (xlogy(y, y / mean) - y + mean)
        penalty = prior * max(deviance / max(len(y) - len(beta), len(y) / 4), 1e-10)
        step = np.linalg.solve((x.T * w * mean) @ x + penalty, x.T @ (w * (y - mean)) - penalty @ beta)
        beta = beta + step / max(1.0, np.abs(x @ step).max())
        if np.abs(step).max() < 1e-9:
            break
    return _restrained(ages, np.exp(np.minimum(design @ beta, 0)), weights.sum(axis=1))


def _restrained(ages: Ints, fitted: Floats, weights: Floats) -> Floats:
    share = np.cumsum(weights) / weights.sum()
    first, last = np.searchsorted(share, [1 - _SUPPORT, _SUPPORT])
    fitted[:first] = np.minimum(fitted[:first], fitted[first])
    taper = np.interp(ages[last + 1 :], (ages[last], max(END_AGE, ages[last] + 1)), (1, 0))
    fitted[last + 1 :] = np.minimum(np.minimum.accumulate(fitted[last:])[1:], taper[:, None] * fitted[last])
    return fitted
