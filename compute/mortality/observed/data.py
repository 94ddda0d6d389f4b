"""Observed mortality, in the one form that every model takes."""

from dataclasses import dataclass, replace

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid, Counts
from compute.mortality.life_tables.intervals import InfantRule
from compute.problems import DataError, Note, Notes
from compute.screens.mortality import Deaths
from compute.tables import Floats, Ints, LastAge, Mask, Series, Surface


@dataclass(frozen=True)
class MortalityData:
    """Central death rates by age and year, with their counts where these are known.

    `source` names the argument that the rates came from, for messages. Build one with `observations`.
    Each of `years` is the first of `period`, and the counts are those of all of them. `uncounted` has the exposures
    of the cells whose deaths alone are unknown, and 0 elsewhere.
    """

    ages: Ints
    years: Ints
    rates: Floats
    last_age: LastAge
    rule: InfantRule
    counts: Counts | None = None
    source: str = "rates"
    notes: Notes = ()
    period: int = 1
    uncounted: Floats | None = None

    @property
    def grid(self) -> AgeGrid:
        return AgeGrid(self.ages, self.last_age, self.rule)

    @property
    def observed_years(self) -> Ints:
        return self.years[~np.isnan(self.rates).all(axis=0)]

    @property
    def last_observed_year(self) -> int:
        return int(self.observed_years[-1]) + self.period - 1

    @property
    def closed_groups(self) -> "MortalityData":
        """Without the open group, which has no mid-age."""
        return self.at_ages((self.ages < self.ages[-1]) | (self.last_age == "closed"))

    @property
    def screened(self) -> Deaths:
        """In the form that the screens take."""
        return Deaths(self.surface(self.rates), self.counts.exposures if self.counts else None, self.source)

    def surface(self, values: Floats) -> Surface:
        """Labels values that have the shape of the rates."""
        return Surface(self.ages, self.years, values, last_age=self.last_age, period=self.period)

    def series(self, values: Floats) -> Series:
        """Labels values by year."""
        return Series(self.years, values, period=self.period)

    def in_years(self, keep: Mask) -> "MortalityData":
        counts = self.counts and Counts(self.counts.deaths[:, keep], self.counts.exposures[:, keep])
        uncounted = None if self.uncounted is None else self.uncounted[:, keep]
        return replace(self, years=self.years[keep], rates=self.rates[:, keep], counts=counts, uncounted=uncounted)

    def at_ages(self, keep: Mask) -> "MortalityData":
        counts = self.counts and Counts(self.counts.deaths[keep], self.counts.exposures[keep])
        last_age = self.last_age if keep[-1] else "closed"
        uncounted = None if self.uncounted is None else self.uncounted[keep]
        return replace(
            self, ages=self.ages[keep], rates=self.rates[keep], counts=counts, last_age=last_age, uncounted=uncounted
        )

    def with_rates(self, rates: Floats) -> "MortalityData":
        """Other rates on the same exposures."""
        counts = self.counts and Counts(rates * self.counts.exposures, self.counts.exposures)
        return replace(self, rates=rates, counts=counts)

    def noting(self, *notes: Note) -> "MortalityData":
        return replace(self, notes=self.notes + notes)

    def require_counts(self, purpose: str, field: str) -> Counts:
        if self.counts is None:
            raise DataError("counts_needed", f"{purpose} needs `deaths` and `exposures`, not `{self.source}`.", field)
        return self.counts
