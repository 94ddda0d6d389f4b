"""A table's stresses, and its select period. A final q of 1 always stays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.problems import DataError
from compute.tables import Floats, Series, ratio, require_single_ages

CERTAIN = 1 - 1e-12


def times(q: Floats, factor: Floats | float) -> Floats:
    return np.where(q >= CERTAIN, q, np.minimum(q * factor, 1))


def scaled(table: MortalitySource, factor: float) -> MortalitySource:
    return table.changed(lambda rates: table.rates_of(times(table.yearly(rates), factor)))


def rated(table: MortalitySource, years: int) -> MortalitySource:
    """Each age has the rates of one that is `years` older. The table ends where it did, and infants keep their own."""
    ages = table.grid.ages
    require_single_ages(ages, "An age rating", "age_rating", "Split the groups with `split-ages` first.")
    rows = np.append(np.arange(len(ages) - 1) + years, len(ages) - 1).clip(max=len(ages) - 1)
    if ages[0] == 0:
        rows = np.append(0, rows[1:].clip(min(1, len(ages) - 1)))
    known = np.where(rows < 0, np.nan, 1)[:, None]
    return replace(table.changed(lambda rates: known * rates[rows.clip(0)]), given_until=table.given_until - years)


def with_select(table: MortalitySource, by_duration: Sequence[Series]) -> MortalitySource:
    """From q by the age at selection. They are kept as factors on the first year's, so that they improve with it."""
    ages, ultimate = table.grid.ages, table.yearly(table.source.rates.values)[:, 0]
    for n, own in enumerate(by_duration):
        if (bad := (own.values < 0) | (own.values > 1)).any():
            message = f"q is {own.values[bad][0]:g} at age {own.labels[bad][0]}, but must lie from 0 to 1. Check `per`."
            raise DataError("out_of_range", message, f"select_probabilities/{n}")
    at_selection = np.arange(ages[-1] + 1)
    factors = [
        ratio(own.at(at_selection), Series(ages, ultimate).at(at_selection + n)) for n, own in enumerate(by_duration)
    ]
    return replace(table, select=np.array(factors))
