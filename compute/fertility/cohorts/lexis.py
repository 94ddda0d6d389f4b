"""Observed fertility on one unbroken grid of birth orders, single ages and cohorts."""

from dataclasses import dataclass, replace

import numpy as np

from compute.fertility.observed.data import FertilityData, happens_once
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Ints, Mask, Surface, widths

FEWEST_YEARS = 10

_NEEDED_AGES = (17, 39)
_PRIME_AGES = (22, 35)
_ROUNDING = 0.005


@dataclass(frozen=True)
class Lexis:
    """`rates` is (orders, ages, cohorts), NaN where unobserved. Cohort c is aged x in the year c + x."""

    orders: tuple[str, ...]
    ages: Ints
    cohorts: Ints
    rates: Floats
    notes: Notes = ()

    @property
    def years(self) -> Ints:
        """The calendar year of each cell, (ages, cohorts)."""
        return self.ages[:, None] + self.cohorts

    @property
    def seen(self) -> Mask:
        return ~np.isnan(self.rates)

    @property
    def observed_years(self) -> Ints:
        return np.unique(self.years[self.seen.any(axis=0)])

    @property
    def last_year(self) -> int:
        return int(self.observed_years[-1])

    @property
    def once(self) -> Mask:
        return np.array([happens_once(order) for order in self.orders])

    def column(self, cohort: int) -> int:
        return int(cohort - self.cohorts[0])

    def through(self, last_cohort: int) -> "Lexis":
        """The same data, cut or padded to end with a cohort."""
        cohorts = np.arange(self.cohorts[0], last_cohort + 1)
        rates = np.full((*self.rates.shape[:2], len(cohorts)), np.nan)
        rates[:, :, : len(self.cohorts)] = self.rates[:, :, : len(cohorts)]
        return replace(self, cohorts=cohorts, rates=rates)

    def until(self, last_year: int) -> "Lexis":
        """The data as they stood in an earlier year."""
        return replace(self, rates=np.where(self.years <= last_year, self.rates, np.nan))

    def by_years(self, values: Floats, years: Ints) -> Floats:
        """Reads (..., ages, cohorts) off as (..., ages, years). NaN where the grid has no such cohort."""
        columns = years - self.ages[:, None] - self.cohorts[0]
        inside = (columns >= 0) & (columns < values.shape[-1])
        return np.where(inside, values[..., np.arange(len(self.ages))[:, None], columns * inside], np.nan)

    def surface(self, values: Floats) -> Surface:
        return Surface(self.ages, self.cohorts, values, "cohorts")


def on_grid(data: FertilityData) -> Lexis:
    """Any single-age data, with the cohorts that are absent between them added as unobserved."""
    if (wide := widths(data.grid.ages) > 1).any():
        message = f"Cohorts are followed by single ages, but the group from {data.grid.ages[wide][0]} is wider."
        raise DataError("single_ages_needed", message, data.source)
    data = data.by_cohort()
    given = np.array([table.values for table in data.rates.values()])
    present = ~np.isnan(given).all(axis=(0, 1))
    labels = data.grid.times[present]
    cohorts = np.arange(labels[0], labels[-1] + 1)
    rates = np.full((*given.shape[:2], len(cohorts)), np.nan)
    rates[:, :, labels - labels[0]] = given[:, :, present]
    lexis = Lexis(tuple(data.rates), data.grid.ages, cohorts, rates, data.notes)
    for order, total in zip(lexis.orders, np.nansum(rates, axis=1), strict=True):
        if happens_once(order) and (over := total > 1 + _ROUNDING).any():
            message = (
                f"Order {order} sums to {total[over][0]:.3f} in cohort {spans(cohorts[over])}, but it happens to a "
                "woman once at most. Check the unit, and that the rates are per woman of any parity and not cumulated. "
                "For all births together, name the order `all`."
            )
            raise DataError("order_above_one", message, f"{data.source}/{order}")
    return lexis


def for_projection(data: FertilityData) -> Lexis:
    """Births whose orders add up, with enough ages and years for a model."""
    lexis = on_grid(data.births_in_order())
    require_enough(lexis, data.source)
    inside = (lexis.years >= lexis.observed_years[0]) & (lexis.years <= lexis.last_year)
    holes = (inside & ~lexis.seen).any(axis=0)
    holes &= np.maximum.accumulate(lexis.seen.any(axis=0), axis=0)  # ages before a cohort's data are no hole
    if holes.any():
        cells = lexis.surface(lexis.rates[0]).cells(holes)
        note = Note("missing_cells", f"{holes.sum()} past cell(s) have no data, and take the model's rates: {cells}.")
        return replace(lexis, notes=(*lexis.notes, note))
    return lexis


def require_enough(lexis: Lexis, field: str) -> None:
    prime = (lexis.ages >= _NEEDED_AGES[0]) & (lexis.ages <= _NEEDED_AGES[1])
    counts = lexis.seen.sum(axis=2).min(axis=0)
    if (prime & (counts > 0)).sum() <= _NEEDED_AGES[1] - _NEEDED_AGES[0]:
        message = "A cohort model needs every order at the ages {}-{}".format(*_NEEDED_AGES)
        raise DataError(
            "too_few_ages", f"{message}, and the data have {spans(lexis.ages[counts > 0]) or 'none'}.", field
        )
    if (fewest := np.median(counts[prime])) < FEWEST_YEARS:
        message = f"A cohort model needs {FEWEST_YEARS} years of data at most ages, and there are {fewest:g}."
        raise DataError("too_few_years", message, field)

    years = lexis.observed_years
    prime_rates = lexis.by_years(lexis.rates, years)[:, (lexis.ages >= _PRIME_AGES[0]) & (lexis.ages <= _PRIME_AGES[1])]
    if (barren := (prime_rates == 0).all(axis=(0, 1))).any():
        message = f"Nobody aged 22-35 has a birth in {spans(years[barren])}. Write an unobserved cell as null, not 0."
        raise DataError("implausible_rates", message, field)
    if not (whole := np.isnan(prime_rates).mean(axis=(0, 1)) < 0.25)[-1]:
        way_out = f"End `select.years` with {years[whole][-1]}" if whole.any() else "Give more cohorts"
        message = f"A projection joins the last year, but {years[-1]} lacks many of the ages 22-35. {way_out}."
        raise DataError("missing_cells", message, field)
