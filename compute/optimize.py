"""Many small minimizations at once.

SciPy solves one problem per call, and for three or four parameters its overhead is most of the time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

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
    lower, upper = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    x = np.clip(start, lower, upper)
    rows = np.arange(len(x))
    value, gradient, curvature = objective(x, rows)
    damping = np.full(len(x), 1e-4)
    converged = np.zeros(len(x), dtype=bool)
    iterations = np.zeros(len(x), dtype=np.int64)
    rows = rows[_finite(value, curvature)]

    while len(rows):
        here, g, low, high = x[rows], gradient[rows], lower[rows], upper[rows]
        free = ~(((here <= low) & (g >= 0)) | ((here >= high) & (g <= 0)))
        g, h = g * free, curvature[rows] * (free[:, :, None] & free[:, None, :])
        full, damped = _steps(g, h, damping[rows])
        converged[rows] = done = np.abs((g * full).sum(axis=1) / 2) < tolerance
        trial = np.minimum(np.maximum(here + damped, low), high)
        if not (going := ~done & (damping[rows] < _LARGEST_DAMPING) & (iterations[rows] < max_iterations)).all():
            rows, g, h, trial = rows[going], g[going], h[going], trial[going]
        if not len(rows):
            break

        step = trial - x[rows]
        promised = -(g * step).sum(axis=1) - np.einsum("ni,nij,nj->n", step, h, step) / 2
        new_value, new_gradient, new_curvature = objective(trial, rows)
        gained = np.where(_finite(new_value, new_curvature), value[rows] - new_value, -np.inf)
        better = gained >= 0
        grade = better.astype(np.int64) + (gained > 0.25 * np.abs(promised)) + (gained > 0.7 * np.abs(promised))
        damping[rows] = np.maximum(damping[rows] * _DAMPING_FACTORS[grade], _SMALLEST_DAMPING)
        moved = rows[better]
        x[moved], value[moved] = trial[better], new_value[better]
        gradient[moved], curvature[moved] = new_gradient[better], new_curvature[better]
        iterations[rows] += 1
    return Solution(x, value, converged, iterations)


def _finite(value: Floats, curvature: Floats) -> Mask:
    return np.asarray(np.isfinite(value) & np.isfinite(curvature).all(axis=(1, 2)))


def _steps(gradient: Floats, curvature: Floats, damping: Floats) -> Floats:
    """Newton's full step and the damped one, solved on a unit diagonal so that the parameters' units do not matter."""
    scale = np.sqrt(np.maximum(curvature.diagonal(axis1=1, axis2=2), 1e-30))
    scaled = np.repeat((curvature / (scale[:, :, None] * scale[:, None, :]))[None], 2, axis=0)
    full, damped = np.einsum("knii->kni", scaled)
    full[:], damped[:] = 1 + _SMALLEST_DAMPING, 1 + damping[:, None]
    return np.asarray(-np.linalg.solve(scaled, (gradient / scale)[None, ..., None])[..., 0] / scale)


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
