"""How the parameters of a schedule pass from cohort to cohort. Both models share it, and it is ours.

Each parameter changes by a damped share of its last change, plus a shock:

    theta(c) - theta(c-1) = damping (theta(c-1) - theta(c-2)) + shock

Fitting all cohorts at once under this prior lets a young cohort borrow from its elders what its own data
cannot tell, and carries the trend on where there are no data at all.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import solveh_banded

from compute.fertility.cohorts.lexis import Lexis
from compute.tables import Floats

_HEARD_AGES = (18, 36)
_DOUBT = 3.0


@dataclass(frozen=True)
class Course:
    """The prior of one order. `shocks` has a standard deviation per parameter. Parameters are (cohorts, p)."""

    cohorts: int
    shocks: Floats
    damping: float

    def _steps(self) -> Floats:
        """The matrix that gives the shocks. The cohort after the last repeats it, so that the trend lands softly."""
        changes = np.diff(np.vstack([np.eye(self.cohorts), np.eye(self.cohorts)[-1]]), axis=0)
        return np.vstack([changes[:1] * np.sqrt(1 - self.damping**2), changes[1:] - self.damping * changes[:-1]])

    def penalty(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the log of the prior, and its gradient."""
        steps = self._steps()
        standardized = steps @ parameters / self.shocks
        return float((standardized**2).sum() / 2), steps.T @ standardized / self.shocks

    def solve(self, information: Floats, right: Floats) -> Floats:
        """Solves (the prior's precision + the data's `information`, (cohorts, p, p)) x = `right`."""
        steps, p = self._steps(), len(self.shocks)
        precision = steps.T @ steps
        bands = np.zeros((2 * p + 1, self.cohorts, p))
        for lag in range(3):
            bands[lag * p, : self.cohorts - lag] = np.diagonal(precision, lag)[:, None] / self.shocks**2
        for lag in range(p):
            bands[lag, :, : p - lag] += np.diagonal(information, lag, axis1=1, axis2=2)
        return solveh_banded(bands.reshape(2 * p + 1, -1), right.ravel(), lower=True).reshape(right.shape)


def say_of_cohorts(lexis: Lexis) -> Floats:
    """The weight of each cohort's data. Early births foretell later ones poorly, so the young have little say."""
    age = lexis.last_year - lexis.cohorts
    return np.asarray(np.interp(age, _HEARD_AGES, (0.1, 1.0)) ** _DOUBT)


class CohortModel(Protocol):
    """A fitted model. A `push` (orders, ages, cohorts) raises its level; with zeros, it gives the trend."""

    @property
    def converged(self) -> bool: ...

    def rates(self, push: Floats) -> Floats:
        """What the model expects in every cell, observed or not, as (orders, ages, cohorts)."""

    @property
    def parameters(self) -> dict[str, Floats]:
        """Those of the trend, each as (orders, cohorts)."""
