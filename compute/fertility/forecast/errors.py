"""How far the forecast may be wrong: in its level, in its timing and in its spread, each wandering smoothly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from compute.fertility.forecast.course import Constants
from compute.fertility.indices import moments
from compute.paths import Noise, square_root
from compute.tables import Floats, Ints

_MEMORY, _SMOOTHNESS = 2.0, 1.5
_TESTED_YEARS, _LATER_DRIFT = 25, 0.02
_ROUGHNESS_LAG, _ROUGHNESS_YEARS = 3, 25
_OWN_SHARE, _ROUGHEST = 0.3, 10.0
_DOUBT_OF_CHANGE = 0.4
_FARTHEST_Z = 2.5


def roughness(rates: Floats) -> float:
    """The variance of the changes in the log TFR over three years."""
    tfr = np.log(rates.sum(axis=0)[-_ROUGHNESS_YEARS:] + 1e-3)
    return float((tfr[_ROUGHNESS_LAG:] - tfr[:-_ROUGHNESS_LAG]).var())


def width(own_roughness: float, usual: float) -> float:
    return float(np.sqrt(1 - _OWN_SHARE + _OWN_SHARE * min(own_roughness / usual, _ROUGHEST)))


def sizes(steps: Ints, final: Sequence[float], years: Sequence[float]) -> Floats:
    """The standard deviations (factors, steps), in the years that the past could test."""
    return np.asarray(np.array(final)[:, None] * -np.expm1(-steps / np.array(years)[:, None]))


def shapes(ages: Ints, rates: Floats) -> Floats:
    """What a unit of the second and the third factor adds to the log rates: (2, ages, years)."""
    about = moments(ages, rates)
    z = np.nan_to_num((ages[:, None] + 0.5 - about.mean_age) / np.sqrt(about.variance + 1e-9)).clip(
        -_FARTHEST_Z, _FARTHEST_Z
    )
    return np.array([z, z**2 - 1])


@dataclass(frozen=True)
class Errors:
    ages: Ints
    years: Ints
    central: Floats
    width: float
    constants: Constants

    def sample(self, noise: Noise) -> Iterator[Floats]:
        steps = self.years - self.years[0] + 1
        # Errors of the same forecast stay alike for longer, the further ahead they lie.
        clock = np.log(steps + 2)
        alike = np.exp(-((np.abs(clock[:, None] - clock) * _MEMORY / 2) ** _SMOOTHNESS))
        untested = _LATER_DRIFT**2 * np.minimum.outer(*[np.maximum(steps - _TESTED_YEARS, 0)] * 2)
        shocks = [
            noise.shocks(self.years),
            *noise.stream("shape").standard_normal((len(steps), 2, noise.paths)).swapaxes(0, 1),
        ]
        spread = self.width * sizes(steps, self.constants.errors, self.constants.error_years)
        # The more change is forecast, the more of it may fail to come.
        spread[0] = np.hypot(spread[0], _DOUBT_OF_CHANGE * np.log(self.central.sum(axis=0) / self.central[:, 0].sum()))
        level, *others = (
            square_root(np.outer(size, size) * alike + untested * (n < 2)) @ z
            for n, (size, z) in enumerate(zip(spread, shocks, strict=True))
        )
        loadings = shapes(self.ages, self.central)
        for t, rates in enumerate(self.central.T):
            shaped = rates[:, None] * np.exp(loadings[..., t].T @ np.array([each[t] for each in others]))
            yield shaped * (rates.sum() * np.exp(level[t]) / np.maximum(shaped.sum(axis=0), 1e-300))
