"""The limits of human populations, rounded from the UN's estimates since 1950 and the two databases' since 1751."""

from functools import cache

import numpy as np

from compute.tables import Floats, Ints, LastAge, mid_ages

# By age: the lowest death rates of any country so far, and those of a population with a life expectancy of about 22.
_AGES, _LOWEST, _HIGHEST = np.array(
    [
        (0.5, 0.0012, 0.35),
        (3, 0.00009, 0.08),
        (10, 0.00004, 0.012),
        (20, 0.0001, 0.013),
        (30, 0.00017, 0.017),
        (40, 0.0003, 0.022),
        (50, 0.0008, 0.03),
        (60, 0.002, 0.05),
        (70, 0.0065, 0.1),
        (80, 0.021, 0.22),
        (90, 0.08, 0.5),
        (100, 0.26, 0.85),
        (110, 0.45, 1.0),
    ]
).T
_TODAY, _FASTEST_PROGRESS, _MOST_PROGRESS = 2025, 0.015, 3.0

LONGEST_MEAN_LIFE = 110
"""The mean age at death that no central projection should pass. No band should pass it by over 10."""
OPEN_GROUP_SHARE = 0.35
"""No open group dies at less than this share of the lowest rates."""

LIKELY_TFR, POSSIBLE_TFR = (0.25, 10.0), (0.03, 15.0)
HIGHEST_BIRTH_RATE = 0.43
"""Per woman and year, at any age."""
HIGHEST_ORDER_TOTAL = 1.6
"""A year's first births or first marriages pass 1 a woman when they come ever earlier."""

LIKELY_SEX_RATIO = (0.99, 1.25)
"""At birth."""
LIKELY_BALANCE, POSSIBLE_BALANCE = 4.0, 100.0
"""One sex over the other, in a whole population. Qatar has 3 men to a woman."""
LIKELY_MIGRATION, POSSIBLE_MIGRATION = (2e-5, 0.05), 0.3
"""A year's net migrants per person. The Gulf states had up to 0.15 for some years."""
LIKELY_GROWTH = 0.06
"""A year, either way, kept up for a decade."""
HIGHEST_INTEREST = 0.2


def death_rates(ages: Ints, last_age: LastAge | None, height: float) -> Floats:
    """Those of a population that lies this far, in logs, from the lowest rates (0) to the highest (1)."""
    rates = _at(mid_ages(ages), height)
    if last_age == "open":
        rates[-1] = 1 / years_left(int(ages[-1]), height)
    return rates


@cache
def years_left(age: int, height: float, share: float = 1.0) -> float:
    """Life expectancy, with a `share` of the rates at that `height`."""
    rates = share * _at(age + np.arange(0.5, 150), height)
    return float(np.exp(rates / 2 - np.cumsum(rates)).sum())


def progress(years: Ints) -> Floats:
    """The share of today's lowest rates that a table of future years may come down to."""
    return np.asarray(np.exp(-(_FASTEST_PROGRESS * (years - _TODAY)).clip(0, _MOST_PROGRESS)))


def _at(x: Floats, height: float) -> Floats:
    return np.asarray(np.exp(np.interp(x, _AGES, np.log(_LOWEST) + height * np.log(_HIGHEST / _LOWEST))))
