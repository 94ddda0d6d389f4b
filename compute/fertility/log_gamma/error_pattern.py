"""Kaneko's correction: real schedules depart from the log-gamma in a pattern eps((x - u) / b).

His eps is not in the papers that we have. This estimate of it, from the residuals of completed cohorts, is ours.
"""

from dataclasses import dataclass

import numpy as np

from compute.tables import Floats

STANDARD_AGES = np.linspace(-5, 8, 131)

_BANDWIDTH = 0.15


@dataclass(frozen=True)
class ErrorPattern:
    """eps at `STANDARD_AGES`, as a density in z = (x - u) / b. It integrates to zero."""

    values: Floats

    def corrected(self, edges: Floats, parameters: Floats, expected: Floats) -> Floats:
        """Adds C eps to the events `expected` in each age group.

        Where that would be negative it is zero, and each schedule is scaled back to its own total.
        """
        z, scale = _standardized(edges, parameters)
        corrected = np.maximum(expected + scale * np.interp(z, STANDARD_AGES, self.values, left=0, right=0), 0)
        totals = expected.sum(axis=1, keepdims=True) / np.maximum(corrected.sum(axis=1, keepdims=True), 1e-300)
        return np.asarray(corrected * totals)


def estimate_error_pattern(edges: Floats, parameters: Floats, residuals: Floats) -> ErrorPattern:
    """A kernel mean of observed less fitted events, by standardized age. It fades to 0 where there are no data."""
    z, scale = _standardized(edges, parameters)
    seen = ~np.isnan(residuals)
    weights = np.exp(-(((STANDARD_AGES[:, None] - z[seen]) / _BANDWIDTH) ** 2) / 2)
    values = weights @ (residuals / scale)[seen] / (weights.sum(axis=1) + 0.01)
    size = np.abs(values)
    return ErrorPattern(values - size * values.sum() / max(size.sum(), 1e-300))


def standard_ratios(z: Floats, observed: Floats, expected: Floats) -> Floats:
    """The same correction as a factor, 1 + eps / gamma: observed over fitted events around each of `STANDARD_AGES`.

    A factor keeps a tail positive however far the schedule moves. It tends to 1 where there are no data.
    """
    seen = ~np.isnan(observed)
    weights = np.exp(-(((STANDARD_AGES[:, None] - z[seen]) / (2 * _BANDWIDTH)) ** 2) / 2)
    return np.asarray((weights @ observed[seen] + 1e-3) / (weights @ expected[seen] + 1e-3))


def standard_ages(edges: Floats, parameters: Floats) -> Floats:
    """z = (x - u) / b in the middle of each group, a row per schedule."""
    _, u, b, _ = parameters.T[:, :, None]
    return np.asarray(((edges[:-1] + edges[1:]) / 2 - u) / b)


def _standardized(edges: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """Each group's standardized age, and the events that a unit of density in z stands for."""
    return standard_ages(edges, parameters), parameters[:, :1] * np.diff(edges) / parameters[:, 2:3]
