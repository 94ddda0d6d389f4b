"""What is usual among the world's populations at each level of mortality: the rates by age, and how fast they fall.

A level is a life expectancy at birth, of both sexes together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from compute.mortality.life_tables.intervals import Sex
from compute.tables import Floats

LEVELS = np.array([35.0, 45, 55, 65, 72, 78, 83])
KNOT_AGES = np.array([0.5, 2.7, *np.arange(7.5, 103, 5)])
"""Where the rates of the groups 0, 1-4, 5-9, ..., 100+ stand."""
AHEAD_OF_BOTH: dict[Sex, float] = {"female": 2.5, "male": -2.5, "total": 0.0}

_LOWEST, _HIGHEST = 20.0, 95.0
_SLOWED_BY, _LAST_GAIN = 98.0, 0.05
_SLOWING_YEARS = (25, 100)
_OLDEST_SLOPE, _PLATEAU = 0.11, 1.0


@dataclass(frozen=True)
class Pattern:
    """Log rates and yearly paces of decline are (`LEVELS`, `KNOT_AGES`), flat. `gains` are the level's, in a year."""

    female: Sequence[float]
    male: Sequence[float]
    paces: Sequence[float]
    gains: Sequence[float]

    def log_rates(self, x: Floats, sex: Sex, level: float) -> Floats:
        """Straight between the levels and beyond them. Above the last knot, rates near a plateau."""
        table = np.mean([self.female, self.male], axis=0) if sex == "total" else getattr(self, sex)
        level = min(max(level, _LOWEST), _HIGHEST)
        n = int(np.searchsorted(LEVELS, level).clip(1, len(LEVELS) - 1))
        below, above = np.reshape(table, (len(LEVELS), -1))[n - 1 : n + 1]
        knots = below + (above - below) * (level - LEVELS[n - 1]) / (LEVELS[n] - LEVELS[n - 1])
        beyond = np.exp(-_OLDEST_SLOPE * np.maximum(x - KNOT_AGES[-1], 0))
        return np.asarray(-np.log(np.exp(-_between_knots(tuple(x)) @ knots) * beyond + (1 - beyond) / _PLATEAU))

    def pace(self, x: Floats, levels: Floats) -> Floats:
        """(ages, levels). Beyond the levels that were learned from, it is that of the nearest."""
        return np.asarray(_between_knots(tuple(x)) @ np.reshape(self.paces, (len(LEVELS), -1)).T @ shares(levels))

    def road(self, level: float, years: int) -> Floats:
        """The level that is usual at the start of each year to come."""
        knots, gains, levels = [*LEVELS, _SLOWED_BY], [*self.gains, _LAST_GAIN], [level]
        for _ in range(years - 1):
            levels.append(levels[-1] + float(np.interp(levels[-1], knots, gains)))
        return np.array(levels)


def shares(levels: Floats) -> Floats:
    """(`LEVELS`, levels): the weights that draw straight lines between the former."""
    return np.array([np.interp(levels, LEVELS, unit) for unit in np.eye(len(LEVELS))])


def slowed(road: Floats) -> Floats:
    """How far each year's pace has passed to the lasting one, from 0 to 1.

    It does so beyond the highest level that has been seen, and beyond the years ahead that the past could test.
    """
    by_years = np.interp(np.arange(len(road)), _SLOWING_YEARS, (0, 1))
    return np.maximum(np.interp(road, (LEVELS[-1], _SLOWED_BY), (0, 1)), by_years)


def stretched(x: Floats) -> Floats:
    """Ages on a scale that gives childhood, where mortality bends fast, more room."""
    return np.asarray(x + 8 * np.log(x + 1))


@cache
def _between_knots(x: tuple[float, ...]) -> Floats:
    from scipy.interpolate import CubicSpline  # slow to import

    spline = CubicSpline(stretched(KNOT_AGES), np.eye(len(KNOT_AGES)), bc_type="natural")
    return np.asarray(spline(stretched(np.clip(x, KNOT_AGES[0], KNOT_AGES[-1]))))
