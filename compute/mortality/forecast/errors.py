"""How far the forecast may be wrong, as sample paths.

A log rate's error has a random walk, a wrong pace that slowly fades, and one year's own scatter. The first two are
smooth in age, largely shared between populations, and larger where the past was rough.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.mortality.forecast.course import PATTERN_AGES, Constants
from compute.paths import Noise, square_root
from compute.tables import Floats, Ints

_PACE_KEPT = 0.97
_SHARED_BY_ALL_AGES, _AGE_REACH, _FACTORS = 0.7, 20.0, 6
_SHARED_BY_POPULATIONS = 0.75
_OWN_SHARE, _ROUGHEST = 0.5, 25.0


def width(roughness: float, constants: Constants) -> float:
    """What the errors are multiplied by. A past that is too short to judge counts as twice as rough as usual."""
    relative = np.nan_to_num(roughness / constants.usual_roughness, nan=4.0)
    return float(np.sqrt(1 - _OWN_SHARE + _OWN_SHARE * min(relative, _ROUGHEST)))


def covariances(steps: Ints) -> tuple[Floats, Floats]:
    """Between years ahead, of a unit random walk and of the sum of a unit AR(1) pace."""
    years = np.arange(steps[-1])
    summed = (_PACE_KEPT ** np.abs(years[:, None] - years)).cumsum(axis=0).cumsum(axis=1)
    return np.minimum.outer(steps, steps).astype(float), summed[np.ix_(steps - 1, steps - 1)]


@dataclass(frozen=True)
class Errors:
    """Of one population. `member` tells its own draws from those of the others that share the noise."""

    x: Floats
    steps: Ints
    years: Ints
    central: Floats
    scatter: Floats
    yearly: float
    width: float
    member: int
    constants: Constants

    def sample(self, noise: Noise) -> Iterator[Floats]:
        walk, slope = covariances(self.steps)
        over_time = square_root(self.constants.walk**2 * walk + self.constants.slope**2 * slope)
        loadings = self.width * np.interp(self.x, PATTERN_AGES, self.constants.by_age)[:, None] * self._age_factors()
        shape = (len(self.years), loadings.shape[1], noise.paths)
        shared, own = noise.stream("ages").standard_normal(shape), noise.stream(f"own {self.member}")
        shared[:, 0] = noise.shocks(self.years)
        shocks = np.sqrt(_SHARED_BY_POPULATIONS) * shared + np.sqrt(1 - _SHARED_BY_POPULATIONS) * own.standard_normal(
            shape
        )
        seasons = np.sqrt(self.yearly) * noise.stream("years").standard_normal((len(self.years), noise.paths))
        chance, spread = noise.stream(f"scatter {self.member}"), np.sqrt(self.scatter)[:, None]
        for t, factors in enumerate(np.tensordot(over_time, shocks, axes=1)):
            scatter = spread * (chance.standard_normal((len(self.x), noise.paths), dtype=np.float32) - spread / 2)
            yield self.central[:, t : t + 1] * np.exp(loadings @ factors + scatter + seasons[t])

    def _age_factors(self) -> Floats:
        """The first moves all ages the same way."""
        near = np.exp(-(((self.x[:, None] - self.x) / _AGE_REACH) ** 2) / 2)
        sizes, vectors = np.linalg.eigh(_SHARED_BY_ALL_AGES + (1 - _SHARED_BY_ALL_AGES) * near)
        factors = (vectors * np.sqrt(sizes.clip(0)))[:, ::-1][:, :_FACTORS]
        return np.asarray(factors * np.where(factors[-1] < 0, -1, 1))
