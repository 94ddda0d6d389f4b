"""Many small minimizations at once.

SciPy solves one problem per call, and for three or four parameters its overhead is most of the time.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.tables import Floats, Ints, Mask

Objective = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]
"""From parameters (n, p) and the problems that they belong to: values, gradients and curvatures.

A curvature is a positive semidefinite stand-in for the Hessian, such as the Fisher information.
"""

_SMALLEST_DAMPING = 1e-12
_LARGEST_DAMPING = 1e10
_DAMPING_FACTORS = np.array([6, 3, 1, 0.2])
"""After a step that lost, and after one that gained little, some, or most of what it promised."""
_NUDGE = 1e-4
_MOST_STEPS = 40


@dataclass(frozen=True)
class Solution:
    parameters: Floats
    value: Floats
    converged: Mask
    iterations: Ints


def minimize(
    objective: Objective,
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float = 1e-13,
    max_iterations: int = 200,
) -> Solution:
    """Levenberg-Marquardt within bounds, a problem per row of `start`. Equal bounds fix a parameter.

    A problem has converged when a full Newton step would gain less than `tolerance`, so scale the
    objective to be of order 1. Problems that have ended cost nothing more.
    """
    first = np.clip(start, lower, upper)
    rows = np.arange(len(first))
    value, gradient, curvature = objective(first, rows)
    found = Solution(first, value.copy(), np.zeros(len(rows), dtype=bool), np.zeros(len(rows), dtype=np.int64))

    # From here on the problems run along the last axis, where NumPy is quickest.
    bounded = (np.broadcast_to(each, first.shape).T for each in (first, lower, upper))
    state = (rows, *bounded, value, gradient.T, curvature.T, np.full(len(rows), 1e-4))
    rows, x, low, high, value, g, h, damping = _only(_finite(value, curvature.T), state)
    for iteration in range(max_iterations + 1):
        free = ~(((x <= low) & (g >= 0)) | ((x >= high) & (g <= 0)))
        slope, bend = g * free, h * (free[:, None] & free)
        full, damped = _steps(slope, bend, damping)
        converged = np.abs((slope * full).sum(axis=0) / 2) < tolerance
        trial = np.minimum(np.maximum(x + damped, low), high)
        step = trial - x
        promised = np.abs(((slope + (bend * step).sum(axis=1) / 2) * step).sum(axis=0))
        if (ending := converged | (damping >= _LARGEST_DAMPING) | (iteration == max_iterations)).any():
            ended = rows[ending]
            found.parameters[ended], found.value[ended] = x.T[ending], value[ending]
            found.converged[ended], found.iterations[ended] = converged[ending], iteration
            state = (rows, x, low, high, value, g, h, damping, trial, promised)
            rows, x, low, high, value, g, h, damping, trial, promised = _only(~ending, state)
        if not len(rows):
            break

        new_value, new_gradient, new_curvature = objective(trial.T, rows)
        gained = np.where(_finite(new_value, new_curvature.T), value - new_value, -np.inf)
        better = gained >= 0
        grade = better.astype(np.int64) + (gained > 0.25 * promised) + (gained > 0.7 * promised)
        damping = np.maximum(damping * _DAMPING_FACTORS[grade], _SMALLEST_DAMPING)
        x, value = np.where(better, trial, x), np.where(better, new_value, value)
        g, h = np.where(better, new_gradient.T, g), np.where(better, new_curvature.T, h)
    return found


def _only(kept: Mask, arrays: Iterable[NDArray[Any]]) -> list[NDArray[Any]]:
    return [each.compress(kept, axis=-1) for each in arrays]


def _finite(value: Floats, curvature: Floats) -> Mask:
    return np.asarray(np.isfinite(value) & np.isfinite(curvature).all(axis=(0, 1)))


def _steps(gradient: Floats, curvature: Floats, damping: Floats) -> tuple[Floats, Floats]:
    """Newton's full step and the damped one, solved on a unit diagonal so that the parameters' units do not matter.

    Gauss-Jordan elimination does all problems at once, and a positive definite matrix needs no pivoting.
    """
    size = len(gradient)
    scale = np.sqrt(np.maximum(curvature.diagonal().T, 1e-30))
    system = np.empty((size, size + 1, 2, len(damping)))
    system[:, :size], system[:, size] = (curvature / (scale[:, None] * scale))[:, :, None], (gradient / scale)[:, None]
    diagonal = np.einsum("iikn->kin", system[:, :size])
    diagonal[0], diagonal[1] = 1 + _SMALLEST_DAMPING, 1 + damping
    for k in range(size):
        row = system[k, k + 1 :] / system[k, k]
        system[:, k + 1 :] -= system[:, k, None] * row
        system[k, k + 1 :] = row
    return system[:, size, 0] / -scale, system[:, size, 1] / -scale


def fit_lines(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Intercepts and slopes by weighted least squares along the first axis. NaN where x does not vary."""
    y = np.where(weights > 0, y, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = weights / weights.sum(axis=0)
        mean_x, mean_y = (share * x).sum(axis=0), (share * y).sum(axis=0)
        variance = (share * (x - mean_x) ** 2).sum(axis=0)
        slope = np.where(variance > 1e-20, (share * (x - mean_x) * y).sum(axis=0) / variance, np.nan)
    return mean_y - slope * mean_x, slope


def find_roots(mismatch: Callable[[Floats], Floats], start: Floats, longest_step: float) -> tuple[Floats, Mask]:
    """Newton's method for many equations, each in its own unknown. Also marks those that were solved."""
    trial = start
    with np.errstate(all="ignore"):  # an unknown without a root may wander
        for _ in range(_MOST_STEPS):
            gap = mismatch(trial)
            step = np.clip(-gap * _NUDGE / (mismatch(trial + _NUDGE) - gap), -longest_step, longest_step)
            step = np.where(gap == 0, 0, step)
            trial = trial + np.nan_to_num(step)
            if not (np.abs(step) > 1e-9).any():
                break
    return trial, np.abs(step) <= 1e-7
