"""Bongaarts's shifting logistic, by year: mu(x) = expit(beta (x - S)) + gamma."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from compute.optimize import minimize
from compute.tables import Floats, Ints, Mask

_LOWER = np.array([60.0, 0.02, 0.0])
_UPPER = np.array([160.0, 0.4, 0.2])


@dataclass(frozen=True)
class ShiftingLogistic:
    """`shift` is S, the age at which senescent mortality is one half. `slope` is beta and `background` gamma."""

    shift: Floats
    slope: Floats
    background: Floats
    converged: Mask


def fit_shifting_logistic(x: Floats, log_rates: Floats) -> ShiftingLogistic:
    """Least squares on log rates at the exact ages x, for every column at once. gamma is kept from going negative."""

    def objective(parameters: Floats, years: Ints) -> tuple[Floats, Floats, Floats]:
        shift, slope, background = parameters.T[:, :, None]
        senescent = expit(slope * (x - shift))
        mu = senescent + background
        steepness = senescent * (1 - senescent)
        jacobian = np.stack([-slope * steepness, (x - shift) * steepness, np.ones_like(mu)], axis=1) / mu[:, None]
        errors = np.log(mu) - log_rates.T[years]
        gradient = (jacobian @ errors[:, :, None])[:, :, 0]
        return (errors**2).mean(axis=1) / 2, gradient / len(x), jacobian @ jacobian.swapaxes(1, 2) / len(x)

    start = np.tile([105.0, 0.1, 0.0], (log_rates.shape[1], 1))
    start[:, 2] = np.exp(log_rates.min(axis=0)) / 2
    fit = minimize(objective, start, _LOWER, _UPPER)
    inside = ((fit.parameters > _LOWER) & (fit.parameters < _UPPER))[:, :2].all(axis=1)
    shift, slope, background = fit.parameters.T
    return ShiftingLogistic(shift, slope, background, fit.converged & inside)
