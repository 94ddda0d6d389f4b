"""The ages of a table of rates, and counts on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.mortality.life_tables import kannisto
from compute.mortality.life_tables.intervals import (
    InfantRule,
    entries_per_year_lived,
    probabilities_from_rates,
    years_lived_by_the_dying,
)
from compute.mortality.life_tables.life_table import life_expectancy
from compute.tables import Floats, Ints, LastAge, along_ages

_USUAL_CLOSING_AGE = 110
_TAIL_FOLLOWS, _LEAST_DECLINE = 2, 0.1


class Counts(NamedTuple):
    """Deaths and person-years. Both are NaN in a cell that is unobserved or has no exposure."""

    deaths: Floats
    exposures: Floats


@dataclass(frozen=True)
class Tail:
    """A model's own ages above a closed table of `rows`. `log_rates` (longer ages, 2) are two points of its course.

    The ages above stand where the table's last few do: between those points, or beyond them.
    """

    rows: int
    log_rates: Floats

    def above(self, rates: Floats) -> Floats:
        last = min(len(rates), _TAIL_FOLLOWS)
        (first, second), (start, end) = (
            self.log_rates[self.rows - last : self.rows].mean(axis=0),
            self.log_rates[self.rows :].T,
        )
        way = (first - np.log(rates[-last:]).mean(axis=0)) / max(first - second, _LEAST_DECLINE)
        return np.asarray(np.exp(along_ages(start, rates) - np.multiply.outer(start - end, way.clip(-2, 3))))


@dataclass(frozen=True)
class AgeGrid:
    """The ages of a table of rates, and what a life table needs to know about its two ends.

    A stray sample path may not rise at old ages. So that it cannot void a band, a grid `for_paths` holds its last rate.
    A `tail` takes the place of Kannisto's law.
    """

    ages: Ints
    last_age: LastAge
    rule: InfantRule
    for_paths: bool = False
    tail: Tail | None = None

    def life_expectancy(self, rates: Floats) -> Floats:
        """e(x) at these ages, for any complete rates on them. Ages run along the first axis.

        Rates that stop at a closed age are first extended by Kannisto's law; NaN where that fails.
        """
        ages, longer = (self.ages, rates) if self.last_age == "open" else self._extended(self.ages, rates)
        return life_expectancy(ages, longer, self.rule)[: len(rates)]

    def closing_at(self, age: int | None) -> "AgeGrid":
        """The grid whose open group starts at `age`: by default its own, or 110 if it has none."""
        if age is None and self.last_age == "open":
            return self
        longer = kannisto.longer_ages(self.ages, age or _USUAL_CLOSING_AGE)
        return AgeGrid(longer if age is None else longer[longer <= age], "open", self.rule)

    def onto(self, target: "AgeGrid", rates: Floats) -> Floats:
        """Rates on a grid from `closing_at`. Its open group gets the life table's l / T.

        Where it reaches higher than this grid, Kannisto's law replaces the open group, which has no mid-age.
        """
        last, ages = len(target.ages) - 1, self.ages
        if self.last_age == "closed" or last >= len(ages):
            closed = len(ages) - (self.last_age == "open")
            first = max(min(int(np.searchsorted(ages, kannisto.YOUNGEST_FITTED)), closed - 2), 0)
            older, extended = self._extended(ages[first:closed], rates[first:closed])
            ages, rates = np.append(ages[:first], older), np.concatenate([rates[:first], extended])
        if last == len(ages) - 1:
            return rates
        return np.concatenate([rates[:last], 1 / life_expectancy(ages[last:], rates[last:], self.rule)[:1]])

    def probabilities(self, rates: Floats) -> Floats:
        """q in each group, and 1 in an open one."""
        if self.last_age == "closed":
            return probabilities_from_rates(self.ages, rates, years_lived_by_the_dying(self.ages, rates, self.rule))
        q = rates / entries_per_year_lived(self.ages, rates, self.rule)
        q[-1] = np.where(np.isnan(rates[-1]), np.nan, 1)
        return q

    def _extended(self, ages: Ints, rates: Floats) -> tuple[Ints, Floats]:
        if self.tail:
            return kannisto.longer_ages(ages), np.concatenate([rates, self.tail.above(rates)])
        ages, longer = kannisto.extend(ages, rates)
        return ages, np.where(np.isnan(longer), rates[-1], longer) if self.for_paths else longer
