"""How far the forecast may be wrong: in its level, in its timing and in its spread, each wandering smoothly.

Cohorts err less than years do, because births that were put off are partly made up later.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from compute.fertility.forecast.course import LEVELS, Constants
from compute.fertility.observed.indices import moments
from compute.paths import TAILS, Noise, square_root, stormy
from compute.tables import Floats, Ints

_MEMORY, _SMOOTHNESS = 2.0, 1.5
_TESTED_YEARS, _LATER_DRIFT, _DOUBT_OF_CHANGE = 25, 0.015, 0.3
_ROUGHNESS_LAG, _ROUGHNESS_YEARS, _YEARS_TO_JUDGE = 3, 25, 8
_OWN_SHARE, _ROUGHEST = 0.3, 10.0
_PACE_LASTS = 4.0
_YOUNG_ERR_MORE, _SHORTFALL_IS_LATE = 0.2, 0.15
"""Past errors lay mostly at young ages, and fewer births went with later ones. These two are set from that."""
_FARTHEST_Z, _MOST_MADE_UP = 2.5, 0.2


def roughness(rates: Floats) -> float:
    """The variance of the changes in the log TFR over three years."""
    tfr = np.log(rates.sum(axis=0)[-_ROUGHNESS_YEARS:] + 1e-3)
    return float((tfr[_ROUGHNESS_LAG:] - tfr[:-_ROUGHNESS_LAG]).var())


def width(own_roughness: float, usual: float) -> float:
    return float(np.sqrt(1 - _OWN_SHARE + _OWN_SHARE * min(own_roughness / usual, _ROUGHEST)))


def width_for(rates: Floats, years_known: int, period: int, constants: Constants) -> float:
    """What the errors are multiplied by: for the level, for periods, and for a past that is rough or short."""
    usual, judged = constants.usual_roughness, max(years_known - _ROUGHNESS_LAG, 0)
    own = roughness(rates[:, -years_known:]) if judged else 0.0
    rough = (judged * own + _YEARS_TO_JUDGE * 2 * usual) / (judged + _YEARS_TO_JUDGE)
    of_level = np.interp(np.log(rates[:, -1].sum()), np.log(LEVELS), constants.by_level)
    return float(width(rough, usual) * of_level * np.interp(period, (1, 5), (1, constants.of_periods)))


def sizes(steps: Ints, final: Sequence[float], years: Sequence[float]) -> Floats:
    """The scales (factors, steps) of the errors, in the years that the past could test."""
    return np.asarray(np.array(final)[:, None] * -np.expm1(-steps / np.array(years)[:, None]))


def unknown_start(steps: Ints, level_doubt: float, pace_doubt: float) -> Floats:
    """The standard deviation that comes of not knowing today's log TFR, and its pace."""
    return np.asarray(np.hypot(level_doubt, pace_doubt * _PACE_LASTS * -np.expm1(-steps / _PACE_LASTS)))


def shapes(ages: Ints, rates: Floats) -> Floats:
    """What a unit of the second and the third factor adds to the log rates: (2, ages, years)."""
    about = moments(ages, rates)
    z = np.nan_to_num((ages[:, None] + 0.5 - about.mean_age) / np.sqrt(about.variance + 1e-9)).clip(
        -_FARTHEST_Z, _FARTHEST_Z
    )
    z = -np.expm1(-_YOUNG_ERR_MORE * z) / _YOUNG_ERR_MORE
    return np.array([z, z**2 - 1])


@dataclass(frozen=True)
class Errors:
    """The forecast sets out `lead` years before the last observed one. `women` by age have their births by chance."""

    ages: Ints
    years: Ints
    central: Floats
    width: float
    constants: Constants
    lead: int = 0
    level_doubt: float = 0.0
    pace_doubt: float = 0.0
    women: Floats | None = None

    def sample(self, noise: Noise) -> Iterator[Floats]:
        shocks = [
            noise.shocks(self.years),
            *noise.stream("shape").standard_normal((len(self.years), 2, noise.paths)).swapaxes(0, 1),
        ]
        level, *others = (
            square_root(each) @ z * stormy(noise) for each, z in zip(self._covariances(), shocks, strict=True)
        )
        others[0] -= _SHORTFALL_IS_LATE * level
        level += np.outer(self._start(), noise.stream("start").standard_normal(noise.paths))
        loadings, chance = shapes(self.ages, self.central), noise.stream("chance")
        ahead = np.zeros((len(self.ages), noise.paths))  # of each cohort's central births so far, as a share of the TFR
        for t, rates in enumerate(self.central.T):
            tilt = loadings[..., t].T @ np.array([each[t] for each in others]) - self.constants.made_up * ahead
            shaped = rates[:, None] * np.exp(tilt)
            shaped *= rates.sum() * np.exp(level[t]) / np.maximum(shaped.sum(axis=0), 1e-300)
            ahead[1:] = (ahead + (shaped - rates[:, None]) / rates.sum()).clip(-_MOST_MADE_UP, _MOST_MADE_UP)[:-1]
            if self.women is not None:
                spread = np.sqrt(np.log1p(1 / np.maximum(self.women * rates, 1)))[:, None]
                shaped *= np.exp(spread * (chance.standard_normal(shaped.shape, dtype=np.float32) - spread / 2))
            yield shaped

    def variant(self, probability: float) -> Floats:
        """The central rates, scaled to the TFR that so great a share of courses stays below. Chance is left out."""
        scale = np.sqrt(np.diag(self._covariances()[0]) + self._start() ** 2)
        return np.asarray(self.central * np.exp(stdtrit(TAILS, probability) * scale))

    @property
    def _steps(self) -> Ints:
        return np.asarray(self.years - self.years[0] + 1 + self.lead)

    def _start(self) -> Floats:
        return unknown_start(self._steps, self.level_doubt, self.pace_doubt)

    def _covariances(self) -> list[Floats]:
        """Between years, of each factor. Errors stay alike for longer, the further ahead they lie."""
        clock, untested = np.log(self._steps + 2), np.maximum(self._steps - _TESTED_YEARS, 0)
        alike = np.exp(-((np.abs(clock[:, None] - clock) * _MEMORY / 2) ** _SMOOTHNESS))
        later = _LATER_DRIFT**2 * np.minimum.outer(untested, untested)
        spread = self.width * sizes(self._steps, self.constants.errors, self.constants.error_years)
        level, timing, of_spread = (np.outer(size, size) * alike for size in spread)
        # The more change is forecast for the untested years, the more of it may fail to come.
        tfr = np.log(self.central.sum(axis=0))
        change = _DOUBT_OF_CHANGE * np.cumsum(np.diff(tfr, prepend=tfr[0]) * (untested > 0))
        return [level + later + np.outer(change, change), timing + later, of_spread]
