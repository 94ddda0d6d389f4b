"""Period life tables by the Human Mortality Database's Methods Protocol 6."""

from dataclasses import dataclass

import numpy as np

from compute.mortality.life_tables.intervals import (
    InfantRule,
    entries_per_year_lived,
    probabilities_from_rates,
    years_lived_by_the_dying,
)
from compute.tables import Floats, Ints, along_ages, widths


@dataclass(frozen=True)
class LifeTable:
    """The columns of any number of life tables, with l = 1 at the first age. Ages run along the first axis."""

    ages: Ints
    mx: Floats
    qx: Floats
    ax: Floats
    lx: Floats
    dx: Floats
    nLx: Floats
    Tx: Floats
    ex: Floats


def life_table(ages: Ints, rates: Floats, rule: InfantRule) -> LifeTable:
    """Life tables whose last rate is that of an open interval, where q = 1 and L = l / m.

    A column that ends in NaN closes at its own last rate, and is NaN above it. Life expectancy is NaN
    at ages that nobody reaches.
    """
    seen = ~np.isnan(rates)
    is_open = seen.copy()
    is_open[:-1] &= ~seen[1:]

    a = years_lived_by_the_dying(ages, rates, rule)
    q = probabilities_from_rates(ages, rates, a)
    q[is_open] = 1
    a[is_open] = 1 / np.where(rates[is_open] > 1e-200, rates[is_open], np.nan)

    alive = np.ones_like(rates)
    np.cumprod(1 - q[:-1], axis=0, out=alive[1:])
    alive[~seen] = np.nan
    deaths = alive * q
    lived = along_ages(widths(ages), rates) * (alive - deaths) + a * deaths
    above = np.where(seen, np.nancumsum(lived[::-1], axis=0)[::-1], np.nan)
    expectancy = np.divide(above, alive, out=np.full_like(alive, np.nan), where=alive > 0)
    return LifeTable(ages, rates, q, a, alive, deaths, lived, above, expectancy)


def life_expectancy(ages: Ints, rates: Floats, rule: InfantRule) -> Floats:
    """e(x), worked back from the open group. It is NaN at and below a rate that is."""
    expectancy = 1 / entries_per_year_lived(ages, rates, rule)
    surviving = 1 - rates * expectancy
    for x in range(len(ages) - 2, -1, -1):
        expectancy[x] += surviving[x] * expectancy[x + 1]
    return expectancy
