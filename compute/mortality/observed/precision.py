"""Confidence intervals of life expectancy, for the chance in the counts of deaths.

Chiang's variance, with Silcocks's term for the open group. The two changes for small counts are ours.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from compute.mortality.life_tables import kannisto
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.period_tables import PeriodTables
from compute.paths import tails
from compute.tables import Band, Floats, last_marked, widths

_EXTRAPOLATED_FROM_YEARS, _EXTRAPOLATION = 15, 16.0


def life_expectancy_bands(data: MortalityData, tables: PeriodTables, levels: Sequence[int]) -> dict[int, Band]:
    """Var e(x) is the sum over the ages i from x on of (l(i) / l(x) de(i) / dm(i))² m(i) / E(i).

    An age without deaths would add nothing to it, so m in that last factor is drawn toward the usual rate, which
    weighs as one death. The interval is symmetric in ln e, as e in the open group is 1 / m.
    """
    if data.counts is None:
        return {}
    table, rows = tables.table, np.arange(len(tables.table.ages))[:, None]
    deaths, exposures = (np.nan_to_num(kannisto.padded(each, len(rows))) for each in data.counts)
    last = _last_of_their_own(data, tables)
    n, next_life = widths(table.ages)[:, None], np.nan_to_num(np.roll(table.ex, -1, axis=0))
    slope = table.lx * (n - table.ax + next_life) * n / (1 + (n - table.ax) * table.mx) ** 2
    slope = np.where(rows == last_marked(~np.isnan(table.mx)), table.Tx / np.maximum(table.mx, 1e-100), slope)
    rates = (deaths + 1) / (exposures + 1 / kannisto.padded(_usual_rates(data), len(rows)))
    apart = np.where(rows < last, slope**2 * rates / np.where(exposures > 0, exposures, np.nan), 0)
    together = np.where(rows >= last, slope * table.mx, 0)
    variance = _from_each_age(apart) + _from_each_age(together) ** 2 * _oldest_variance(data, deaths, last)
    spread = np.sqrt(variance) / np.where(table.Tx > 0, table.Tx, np.nan)
    shown = slice(len(tables.ages))
    return {
        level: Band(*(table.ex[shown] * np.exp(z * spread[shown]) for z in ndtri(tails(level)))) for level in levels
    }


def _last_of_their_own(data: MortalityData, tables: PeriodTables) -> Floats:
    """The row, by year, from which the rates are one open group's or one curve's, and so move together."""
    last = np.minimum(last_marked(~np.isnan(tables.table.mx)), len(data.ages) - (data.last_age == "open"))
    if tables.smoothed_from is None:
        return np.asarray(last)
    return np.fmin(last, np.searchsorted(tables.table.ages, np.nan_to_num(tables.smoothed_from, nan=1e3)))


def _oldest_variance(data: MortalityData, deaths: Floats, last: Floats) -> Floats:
    """That of ln m from the row `last` on. Ages beyond the data hang on the slope of those before."""
    counted = (deaths * (np.arange(len(deaths))[:, None] >= last)).sum(axis=0)
    before = deaths[: len(data.ages)][data.ages > data.ages[-1] - _EXTRAPOLATED_FROM_YEARS].sum(axis=0)
    return np.asarray(1 / np.maximum(np.where(last < len(data.ages), counted, before / _EXTRAPOLATION), 1))


def _usual_rates(data: MortalityData) -> Floats:
    """At each year's level, moved toward the deaths of each broad band of ages."""
    own = data.screened
    low, high = (own.usual(end)[:, None] for end in (0, 1))
    rates: Floats = low * (high / low) ** own.heights(np.ones(len(data.ages), dtype=bool))
    for rows in own.bands.values():
        rates[rows] *= (own.events[rows].sum(axis=0) + 1) / ((own.weights * rates)[rows].sum(axis=0) + 1)
    return rates


def _from_each_age(terms: Floats) -> Floats:
    return np.nancumsum(terms[::-1], axis=0)[::-1]
