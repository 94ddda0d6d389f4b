"""Observed mortality, in the one form that every model takes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from compute.mortality import kannisto
from compute.mortality.intervals import InfantRule
from compute.mortality.life_table import life_table
from compute.problems import DataError, Note, Notes
from compute.tables import Floats, Ints, LastAge, Mask, Surface


class Counts(NamedTuple):
    """Deaths and person-years. Both are NaN in a cell that is unobserved or has no exposure."""

    deaths: Floats
    exposures: Floats


@dataclass(frozen=True)
class AgeGrid:
    """The ages of a table of rates, and what a life table needs to know about its two ends."""

    ages: Ints
    last_age: LastAge
    rule: InfantRule

    def life_expectancy(self, rates: Floats) -> Floats:
        """e(x) at these ages, for any complete rates on them. Ages run along the first axis.

        Rates that stop at a closed age are first extended by Kannisto's law; NaN where that fails.
        """
        if self.last_age == "open":
            return life_table(self.ages, rates, self.rule).ex
        ages, longer = kannisto.extend(self.ages, rates)
        return np.where(np.isnan(longer[-1]), np.nan, life_table(ages, longer, self.rule).ex[: len(rates)])


@dataclass(frozen=True)
class MortalityData:
    """Central death rates by age and year, with their counts where these are known.

    `source` names the argument that the rates came from, for messages. Build one with `observations`.
    """

    ages: Ints
    years: Ints
    rates: Floats
    last_age: LastAge
    rule: InfantRule
    counts: Counts | None = None
    source: str = "rates"
    notes: Notes = ()

    @property
    def grid(self) -> AgeGrid:
        return AgeGrid(self.ages, self.last_age, self.rule)

    def surface(self, values: Floats) -> Surface:
        """Labels values that have the shape of the rates."""
        return Surface(self.ages, self.years, values, last_age=self.last_age)

    def in_years(self, keep: Mask) -> "MortalityData":
        counts = self.counts and Counts(self.counts.deaths[:, keep], self.counts.exposures[:, keep])
        return replace(self, years=self.years[keep], rates=self.rates[:, keep], counts=counts)

    def at_ages(self, keep: Mask) -> "MortalityData":
        counts = self.counts and Counts(self.counts.deaths[keep], self.counts.exposures[keep])
        last_age = self.last_age if keep[-1] else "closed"
        return replace(self, ages=self.ages[keep], rates=self.rates[keep], counts=counts, last_age=last_age)

    def noting(self, *notes: Note) -> "MortalityData":
        return replace(self, notes=self.notes + notes)

    def require_counts(self, purpose: str, field: str) -> Counts:
        if self.counts is None:
            raise DataError("counts_needed", f"{purpose} needs `deaths` and `exposures`, not `{self.source}`.", field)
        return self.counts
