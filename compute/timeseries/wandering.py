"""A course whose pace wanders about a usual one: the prior by which the recommended forecasts read a past."""

from dataclasses import dataclass

import numpy as np

from compute.tables import Floats


@dataclass(frozen=True)
class Wandering:
    """Standard deviations: of a `pace` that forgets itself in `memory` years, and of a random `walk` in a year."""

    pace: float
    memory: float
    walk: float

    def covariance(self, t: Floats) -> Floats:
        """Of how far the course lies, at each of the times `t`, from where it is at the last."""
        back = t[-1] - t
        return np.asarray((self._change(back)[:, None] + self._change(back) - self._change(np.abs(t[:, None] - t))) / 2)

    def _change(self, years: Floats) -> Floats:
        of_pace = 2 * (self.pace * self.memory) ** 2 * (years / self.memory + np.expm1(-years / self.memory))
        return np.asarray(of_pace + self.walk**2 * years)


def main_factors(covariance: Floats, least: float) -> Floats:
    """Loadings whose product is nearly `covariance`: those whose variance is at least that share of the largest."""
    sizes, vectors = np.linalg.eigh(covariance)
    kept = sizes >= least * sizes[-1]
    return np.asarray(vectors[:, kept] * np.sqrt(sizes[kept]))


def nearness(x: Floats, reach: float) -> Floats:
    """The correlation of a curve that is smooth over distances of `reach`."""
    return np.asarray(np.exp(-((np.subtract.outer(x, x) / reach) ** 2) / 2))
