"""Fertility as an assumption for something else: all orders together, by years."""

import numpy as np

from compute.fertility.observed.data import FertilityData
from compute.problems import Notes
from compute.tables import Floats, Ints, Surface


def period_total(data: FertilityData) -> tuple[Surface, Notes]:
    whole = data.births_in_order().by_year()
    return Surface(whole.grid.ages, whole.grid.times, whole.total, period=whole.grid.period), whole.notes


def after(observed: Surface, future: Surface) -> Surface:
    """The observed years before `future`, on its ages, and then its own."""
    observed = observed.by_year()
    past = observed.times < future.times[0]
    values: Floats = np.full((len(future.ages), past.sum()), np.nan)
    values[np.isin(future.ages, observed.ages)] = observed.values[np.isin(observed.ages, future.ages)][:, past]
    years: Ints = np.append(observed.times[past], future.times)
    return Surface(future.ages, years, np.hstack([values, future.values]))
