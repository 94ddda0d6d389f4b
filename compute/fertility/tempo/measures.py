"""Period fertility, and how much of it is timing: Bongaarts and Feeney, Ryder, and Kaneko's type-T effects."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compute.fertility.cohorts.completion import reference_cohort
from compute.fertility.cohorts.lexis import Lexis, for_projection
from compute.fertility.cohorts.projection import CohortOptions
from compute.fertility.observed.data import FertilityData
from compute.fertility.observed.indices import moments, yearly_change
from compute.fertility.tempo.cohort_tempo import CohortMeasures, measures_of
from compute.problems import DataError, Note, Notes, listed, spans
from compute.tables import Floats, Ints, Series, covered, widths

FASTEST_SHIFT = 0.8
_NEGLIGIBLE = 0.005
_NO_COHORT_VIEW = ("single_ages_needed", "too_few_years", "too_few_ages", "order_above_one")


@dataclass(frozen=True)
class PeriodMeasures:
    tfr: Series
    mean_age: Series
    variance: Series
    adjusted_tfr: Series


@dataclass(frozen=True)
class Measures:
    period: PeriodMeasures
    cohort: CohortMeasures | None = None


@dataclass(frozen=True)
class Tempo:
    """`share_projected` is how much of the completed fertility of a year's mothers is projection."""

    total: Measures
    orders: Mapping[str, Measures]
    share_projected: Series | None
    notes: Notes


@dataclass(frozen=True)
class Views:
    """The data by year; and by cohort, or else why they cannot be seen so. Both are None if cohorts are not wanted."""

    by_year: FertilityData
    by_cohort: Lexis | None
    why_not: str | None


def prepare(data: FertilityData, options: CohortOptions | None) -> FertilityData:
    """Everything that can be refused without fitting. Gives the data by year."""
    return views_of(data, options).by_year


def views_of(data: FertilityData, options: CohortOptions | None) -> Views:
    """The same, with the data by cohort too."""
    by_year, lexis, why_not = data.births_in_order().by_year(), None, None
    if options:
        try:
            lexis = for_projection(data)
        except DataError as error:
            if error.code not in _NO_COHORT_VIEW:
                raise
            why_not = error.message
        else:
            reference_cohort(lexis, options.reference_cohort)
    if np.isnan(_rates(by_year)[0]).any(axis=(0, 1)).all():
        message = "No year has a rate at every age. Give more cohorts or ages, or cut the ages with `select`."
        raise DataError("no_data", message, data.source)
    return Views(by_year, lexis, why_not)


def tempo(data: FertilityData, options: CohortOptions | None) -> Tempo:
    """`options` say how to complete cohorts, by their first target. With None there are period measures only."""
    return measure(views_of(data, options), options)


def measure(views: Views, options: CohortOptions | None) -> Tempo:
    by_year = views.by_year
    rates, notes = _rates(by_year)
    whole = np.flatnonzero(~np.isnan(rates).any(axis=(0, 1)))
    span = slice(whole[0], whole[-1] + 1)
    years, rates, orders = by_year.grid.times[span], rates[:, :, span], tuple(by_year.rates)
    if len(whole) < len(by_year.grid.times):
        message = f"These years lack some ages, and have no measures: {spans(np.delete(by_year.grid.times, whole))}."
        notes += (Note("years_incomplete", message),)
    period, more = _period_measures(by_year.grid.ages, years, rates, orders, by_year.grid.period)
    notes = by_year.notes + notes + more

    cohort: list[CohortMeasures | None] = [None] * len(period)
    share = None
    if views.why_not:
        notes += (Note("no_cohort_measures", f"There are period measures only. {views.why_not}"),)
    elif options and views.by_cohort:
        found, share, more = measures_of(views.by_cohort, options, covered(years, by_year.grid.period))
        cohort, notes = list(found), notes + more
    *by_order, total = (Measures(*pair) for pair in zip(period, cohort, strict=True))
    return Tempo(total, dict(zip(orders, by_order, strict=True)), share, notes)


def _rates(data: FertilityData) -> tuple[Floats, Notes]:
    """(orders, ages, years). A year may lack ages that never have many births; they count as 0, with a note."""
    rates = np.array([table.values for table in data.rates.values()])
    seen = ~np.isnan(rates)
    highest = np.where(seen.any(axis=2), np.where(seen, rates, 0).max(axis=2), np.inf) * widths(data.grid.ages)
    lacking = np.where(seen, 0, highest[:, :, None]).sum(axis=(0, 1))
    if not (small := (lacking <= _NEGLIGIBLE) & ~seen.all(axis=(0, 1))).any():
        return rates, ()
    message = f"{spans(data.grid.times[small])} lack ages with under {_NEGLIGIBLE} births in all. Those count as 0."
    return np.where(small & ~seen, 0, rates), (Note("missing_cells", message),)


def _period_measures(
    ages: Ints, years: Ints, rates: Floats, orders: tuple[str, ...], period: int
) -> tuple[list[PeriodMeasures], Notes]:
    """Each order's, then the total's. Bongaarts and Feeney: TFR / (1 - r) by order, then summed."""
    found = moments(ages, np.concatenate([rates, rates.sum(axis=0, keepdims=True)]))
    tfr, r = found.total[:-1], yearly_change(years, found.mean_age[:-1])
    inner = (years > years[0]) & (years < years[-1])
    wild = inner & (tfr > 0) & ~(np.abs(r) < FASTEST_SHIFT) & ~np.isnan(yearly_change(years, tfr))
    slight = inner & (tfr <= _NEGLIGIBLE) & (wild | (tfr == 0))
    r = np.where(slight, 0, np.where(wild, np.nan, r))
    adjusted = tfr / (1 - r)
    adjusted = np.vstack([adjusted, adjusted.sum(axis=0)])

    notes = []
    if wild.any():
        where = listed(f"order {orders[n]} ({spans(years[row])})" for n, row in enumerate(wild) if row.any())
        message = (
            f"The mean age moves by {FASTEST_SHIFT} years a year or more, too fast for the adjustment: {where}. "
            f"The adjusted TFR is null there, unless the order's TFR is at most {_NEGLIGIBLE} and stays as it is."
        )
        notes.append(Note("tempo_too_fast", message))
    if len(years) < 3:
        notes.append(Note("too_few_years", "The adjusted TFR of a year needs the year before and the year after."))
    if orders == ("all",):
        message = "Without birth orders, a change of family size moves the mean age too, and biases the adjustments."
        notes.append(Note("orders_not_separated", message))
    columns = zip(found.total, found.mean_age, found.variance, adjusted, strict=True)
    return [PeriodMeasures(*(Series(years, values, period=period) for values in row)) for row in columns], tuple(notes)
