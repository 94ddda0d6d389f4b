"""What a caller wants of a mortality projection, whichever model makes it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.mortality.life_tables import kannisto
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.observed.data import MortalityData
from compute.paths import require_drawn, require_room
from compute.problems import DataError, Note, Notes, listed, spans
from compute.tables import Ints, Range, covered, require_single_ages

Dispensable = Literal["rectangularization", "variants.*.rectangularization", "variants.*.cohorts"]


@dataclass(frozen=True)
class ProjectionOptions:
    """How far to project, and what to report. Levels are in percent.

    `on_demand` leaves each table, band and variant unmade until it is read, for a caller who wants few of them.
    The tables in `without` are None. No note depends on them.
    """

    horizon: int
    levels: tuple[int, ...] = (80, 95)
    report_ages: tuple[int, ...] = (0, 65)
    variant_level: int = 99
    seed: int = 0
    simulations: int = 0
    bootstrap: int = 0
    keep_paths: int = 0
    closing_age: int | None = None
    improvement_base_year: int | None = None
    cohorts: Range | None = None
    graduate: bool = False
    on_demand: bool = False
    without: frozenset[Dispensable] = frozenset()

    @property
    def paths(self) -> int:
        """Each refit has a path at least."""
        return max(self.simulations, self.bootstrap)

    def years(self, data: MortalityData) -> Ints:
        return data.last_observed_year + np.arange(1, self.horizon + 1)

    def report_rows(self, ages: Ints) -> tuple[Ints, Notes]:
        rows = np.flatnonzero(np.isin(ages, self.report_ages))
        if not (absent := sorted(set(self.report_ages) - set(ages.tolist()))):
            return rows, ()
        rows = rows if len(rows) else np.array([0])
        message = f"No age group starts at {listed(absent)}, so life expectancy is given at {listed(ages[rows])} only."
        return rows, (Note("report_ages_absent", message),)

    def check(self, data: MortalityData, grid: AgeGrid | None = None) -> None:
        """Refuses what cannot be given for these data. `grid` is that of the projected rates, if it differs."""
        grid, last = grid or data.grid, int(self.years(data)[-1])
        require_drawn(self.keep_paths, self.paths)
        require_room(self.keep_paths, len(grid.ages) * self.horizon)
        if self.closing_age and self.closing_age not in kannisto.longer_ages(grid.ages)[1:]:
            choices = spans(kannisto.longer_ages(grid.ages)[:0:-1][:8][::-1])
            message = f"No age group after the first starts at {self.closing_age}. The highest that do are {choices}."
            raise DataError("open_age_not_found", message, "closing_age")
        known = np.append(covered(data.observed_years, data.period), self.years(data))
        if self.improvement_base_year is not None and self.improvement_base_year not in known:
            message = f"There are no rates for {self.improvement_base_year}. Choose one of {spans(known)}."
            raise DataError("year_not_found", message, "improvement_base_year")
        if self.cohorts:
            require_single_ages(grid.ages, "A cohort's table", "cohorts", "Leave `cohorts` out.")
            (first, youngest), closing = self.cohorts, int(grid.closing_at(self.closing_age).ages[-1])
            if youngest + closing > last:
                message = (
                    f"Cohort {youngest} reaches the closing age, {closing}, in {youngest + closing}, but the "
                    f"projection ends in {last}. Set `horizon` to {self.horizon + youngest + closing - last}, "
                    "or ask for older cohorts."
                )
                raise DataError("year_not_found", message, "horizon")
            if first + closing < data.years[0]:
                message = f"Cohort {first} had passed age {closing} when the data begin, in {data.years[0]}."
                raise DataError("out_of_range", message, "cohorts")
