"""How far the forecast may be wrong, as sample paths.

A log rate's error has a random walk, a wrong pace that slowly fades, and one year's own scatter. The first two are
smooth in age, largely shared between populations, and larger where mortality is high or the past was rough. To them
come what few deaths leave unknown of today's level, and how a recent leap will play out.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.mortality.forecast.course import PATTERN_AGES, SHOCK_FADES_TO, Constants
from compute.mortality.forecast.history import Past
from compute.mortality.forecast.pattern import LEVELS
from compute.paths import Noise, square_root, stormy
from compute.tables import Floats, Ints
from compute.timeseries.wandering import nearness

_PACE_KEPT = 0.93
_SHARED_BY_ALL_AGES, _AGE_REACH, _FACTORS = 0.7, 20.0, 6
_SHARED_BY_POPULATIONS = 0.75
_OWN_SHARE, _ROUGHEST = 0.45, 6.0
_LEAP_STAYS, _LEAP_GOES_ON = 0.22, 0.42
"""The standard deviations of the share of a leap that stays for good, and of a further one in the next year."""


def width(roughness: float, constants: Constants, stage: float = LEVELS[-1], period: int = 1) -> float:
    """What the errors are multiplied by. A past that cannot be judged counts as twice as rough as usual.

    Forecasts from periods err more: these hide the latest turn, and are mostly estimates that will be revised.
    """
    relative = np.nan_to_num(roughness / constants.usual_roughness, nan=4.0)
    of_level = np.interp(stage, LEVELS, constants.by_level) if len(constants.by_level) else 1
    of_period = np.interp(period, (1, 5), (1, constants.of_periods))
    return float(of_level * of_period * np.sqrt(1 - _OWN_SHARE + _OWN_SHARE * min(relative, _ROUGHEST)))


def covariances(steps: Ints) -> tuple[Floats, Floats]:
    """Between years ahead, of a unit random walk and of the sum of a unit AR(1) pace."""
    years = np.arange(steps[-1])
    summed = (_PACE_KEPT ** np.abs(years[:, None] - years)).cumsum(axis=0).cumsum(axis=1)
    return np.minimum.outer(steps, steps).astype(float), summed[np.ix_(steps - 1, steps - 1)]


def leap_covariance(steps: Ints) -> Floats:
    """Between years ahead, of the error that follows a leap of one unit."""
    passing = SHOCK_FADES_TO ** (steps - 1)
    return np.asarray(_LEAP_STAYS**2 + _LEAP_GOES_ON**2 * np.outer(passing, passing))


def age_loadings(x: Floats, constants: Constants) -> Floats:
    """(ages, factors). The first factor moves all ages the same way."""
    sizes, vectors = np.linalg.eigh(_SHARED_BY_ALL_AGES + (1 - _SHARED_BY_ALL_AGES) * nearness(x, _AGE_REACH))
    factors = (vectors * np.sqrt(sizes.clip(0)))[:, ::-1][:, :_FACTORS]
    return np.asarray(
        np.interp(x, PATTERN_AGES, constants.by_age)[:, None] * factors * np.where(factors[-1] < 0, -1, 1)
    )


@dataclass(frozen=True)
class Errors:
    """Of one population. `member` tells its own draws from those of the others that share the noise.

    `doubt` (ages, factors) is that of today's level, and `unrest` the size of a recent leap. `response` is how far
    each age group's log rate moves when those of all its ages move by one.
    """

    x: Floats
    steps: Ints
    years: Ints
    central: Floats
    scatter: Floats
    yearly: float
    width: float
    member: int
    constants: Constants
    doubt: Floats | None = None
    unrest: float = 0.0
    response: Floats | None = None

    @classmethod
    def of(
        cls, past: Past, period: int, steps: Ints, years: Ints, central: Floats, member: int, constants: Constants
    ) -> "Errors":
        history, response = past.history, past.single.response
        return cls(
            x=response @ past.single.grouping.x / response.sum(axis=1),
            steps=steps,
            years=years,
            central=central,
            scatter=history.scatter,
            yearly=history.yearly,
            width=width(history.roughness, constants, history.stage, period),
            member=member,
            constants=constants,
            doubt=past.doubt,
            unrest=past.shocks.unrest,
            response=response.sum(axis=1),
        )

    def sample(self, noise: Noise) -> Iterator[Floats]:
        response = np.ones((len(self.x), 1)) if self.response is None else self.response[:, None]
        loadings = self.width * response * age_loadings(self.x, self.constants)
        chance, spread = noise.stream(f"scatter {self.member}"), np.sqrt(self.scatter)[:, None]
        doubt = np.zeros((len(self.x), 1)) if self.doubt is None else self.doubt
        start = doubt @ noise.stream(f"level {self.member}").standard_normal((doubt.shape[1], noise.paths))
        start -= spread**2 / 2
        for t, (factors, overall) in enumerate(
            zip(self._wandering(noise, loadings.shape[1]), self._passing(noise), strict=True)
        ):
            rates = spread * chance.standard_normal((len(self.x), noise.paths), dtype=np.float32)
            rates += start
            rates += np.hstack([loadings, response]) @ np.vstack([factors, overall])
            yield np.multiply(np.exp(rates, out=rates), self.central[:, t : t + 1], out=rates)

    def _wandering(self, noise: Noise, factors: int) -> Floats:
        """(years, factors, paths)."""
        walk, slope = covariances(self.steps)
        over_time = square_root(self.constants.walk**2 * walk + self.constants.slope**2 * slope)
        shape = (len(self.years), factors, noise.paths)
        shared, own = (noise.stream(name).standard_normal(shape) for name in ("ages", f"own {self.member}"))
        shared[:, 0] = noise.shocks(self.years)
        shocks = np.sqrt(_SHARED_BY_POPULATIONS) * shared + np.sqrt(1 - _SHARED_BY_POPULATIONS) * own
        return np.tensordot(over_time, shocks * stormy(noise), axes=1)

    def _passing(self, noise: Noise) -> Floats:
        """(years, paths): what all ages and populations share of each year's luck, and of a leap's sequel."""
        stays, goes_on = noise.stream("leap").standard_normal((2, noise.paths))
        sequel = _LEAP_STAYS * stays + _LEAP_GOES_ON * np.outer(SHOCK_FADES_TO ** (self.steps - 1), goes_on)
        luck = noise.stream("years").standard_normal((len(self.years), noise.paths))
        return np.asarray(np.sqrt(self.yearly) * luck * stormy(noise) + self.unrest * sequel)
