"""What pension systems take from a projection: q to a closing age, improvement rates, and cohort tables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.intervals import years_lived_by_the_dying
from compute.mortality.life_tables.life_table import life_expectancy
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.rate_model import RateModel, observed_rates
from compute.mortality.projection.survival import (
    DURATIONS,
    Followed,
    Payments,
    early_closing_notes,
    yearly_probabilities,
)
from compute.paths import bands_of
from compute.problems import Note, Notes, spans
from compute.tables import Floats, Surface, ratio


@dataclass(frozen=True)
class CohortTables:
    """By cohorts. l is 1 at the first age from which a cohort's rates are all known, and all columns start there."""

    mx: Surface
    qx: Surface
    lx: Surface
    ex: Surface
    life_expectancy: Surface


@dataclass(frozen=True)
class PensionTables:
    """Makes the tables of any course of rates on the prospect's grid."""

    prospect: RateModel
    outlook: ProjectionOptions

    @cached_property
    def grid(self) -> AgeGrid:
        return self.prospect.grid.closing_at(self.outlook.closing_age)

    @cached_property
    def past(self) -> Surface:
        return observed_rates(self.prospect.observed, self.grid)

    def closed(self, rates: Floats) -> Floats:
        return self.prospect.grid.onto(self.grid, rates)

    def probabilities(self, rates: Floats) -> Surface:
        q = self.grid.probabilities(self.closed(rates))
        return Surface(self.grid.ages, self.prospect.years, q, last_age="open")

    def improvement_rates(self, probabilities: Surface) -> Surface | None:
        """The r for which q(x,t) = q(x,base) (1 - r)^(t - base). NaN in the base year, and where its q is 0."""
        if (base := self.outlook.improvement_base_year) is None:
            return None
        q = np.hstack([self.grid.probabilities(self.past.values), probabilities.values])[:, base - self.past.times[0]]
        span = np.where(probabilities.times == base, np.nan, probabilities.times - base)
        return replace(probabilities, values=-np.expm1(np.log(ratio(probabilities.values, q[:, None])) / span))

    def cohort_tables(self, rates: Floats) -> CohortTables | None:
        """Cohort c meets the rate of age x in the year c + x: the observed one, or else the projected."""
        if self.outlook.cohorts is None:
            return None
        ages, cohorts = self.grid.ages, np.arange(self.outlook.cohorts[0], self.outlook.cohorts[1] + 1)
        columns = cohorts + ages[:, None] - self.past.times[0]
        joined = np.hstack([self.past.values, self.closed(rates)])
        m = np.where(columns >= 0, np.take_along_axis(joined, columns.clip(0), axis=1), np.nan)
        expectancy = life_expectancy(ages, m, self.grid.rule)
        known = ~np.isnan(expectancy)
        q = self.grid.probabilities(m)
        alive = np.cumprod(np.vstack([np.ones(len(cohorts)), np.where(known, 1 - q, 1)[:-1]]), axis=0)
        mx, qx, lx, ex = (
            Surface(ages, cohorts, np.where(known, c, np.nan), "cohorts", "open") for c in (m, q, alive, expectancy)
        )
        rows, _ = self.outlook.report_rows(ages)
        return CohortTables(mx, qx, lx, ex, Surface(ages[rows], cohorts, expectancy[rows], "cohorts"))

    def notes(self, cohorts: CohortTables | None) -> Notes:
        notes: list[Note] = []
        own = self.prospect.grid
        if own.last_age == "open" and self.grid.ages[-1] > own.ages[-1]:
            message = f"In the tables to the closing age, Kannisto's law replaces the open group {own.ages[-1]}+."
            notes.append(Note("old_ages_extended", message))
        if cohorts:
            notes += early_closing_notes(self.grid)
        if cohorts and (late := np.isnan(cohorts.ex.values[0])).any():
            message = (
                f"Cohorts {spans(cohorts.ex.times[late])} began before the data, or lived through a year without "
                "a life table. Their tables start after that, with lx = 1."
            )
            notes.append(Note("cohorts_left_censored", message))
        return tuple(notes)


class CohortBands:
    """Follows the reported cohorts through the past, and then through each year of the sample paths."""

    def __init__(self, tables: PensionTables, cohorts: CohortTables, paths: int) -> None:
        self._tables, self._central = tables, cohorts.life_expectancy
        grid, lives = tables.grid, cohorts.life_expectancy
        rows, born = (each.ravel() for each in np.meshgrid(lives.ages - grid.ages[0], lives.times, indexing="ij"))
        lost = np.full((len(rows), DURATIONS), 0.5)
        first_year = years_lived_by_the_dying(grid.ages, cohorts.mx.values, grid.rule)
        lost[:, 0] = 1 - first_year[rows, born - lives.times[0]]
        self._people = Followed(rows, born + grid.ages[rows], Payments(np.ones_like(lost), lost), paths)
        for year, rates in zip(tables.past.times, tables.past.values.T, strict=True):
            self._live(year, rates[:, None])

    def live(self, year: int, rates: Floats) -> None:
        self._live(year, self._tables.prospect.path_grid.onto(self._tables.grid, rates))

    def _live(self, year: int, closed: Floats) -> None:
        self._people.live(year, yearly_probabilities(self._tables.grid.probabilities(closed), closed))

    def life_expectancy(self, levels: tuple[int, ...]) -> Surface:
        known = np.where(np.isnan(self._central.values), np.nan, 1)[..., None]
        return replace(
            self._central, bands=bands_of(self._people.total().reshape(*known.shape[:2], -1) * known, levels)
        )
