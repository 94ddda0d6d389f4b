"""What every mortality projection gives: rates, life expectancy, their bands, variants, and tables made of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.rectangularization import Rectangularization, rectangularization
from compute.mortality.observed.closure import early_extension_notes, extension_note, failed_extension_note
from compute.mortality.observed.period_tables import period_tables
from compute.mortality.projection.bands import BandsAndVariants, by_quantiles, by_simulation
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.pension_tables import CohortBands, CohortTables, PensionTables
from compute.mortality.projection.plausibility import crossing_notes, doubts, order_notes
from compute.mortality.projection.rate_model import RateModel
from compute.paths import KeptPaths
from compute.problems import DataError, Notes, about
from compute.tables import Floats, Ints, Progress, Surface, ignore_progress

_MOST_FOLLOWED = 10_000_000
_VARIANTS = ("high", "low")


@dataclass(frozen=True)
class VariantTables:
    """Those of one course of rates: the central one, or a variant."""

    rates: Surface
    life_expectancy: Surface
    probabilities: Surface
    improvement_rates: Surface | None
    cohorts: CohortTables | None
    rectangularization: Rectangularization | None


@dataclass(frozen=True)
class MortalityProjection:
    """`variants` are "high" and "low" mortality. `kept` has paths of the rates, and of life expectancy."""

    prospect: RateModel
    central: VariantTables
    variants: Mapping[str, VariantTables]
    observed_life_expectancy: Surface
    kept: tuple[KeptPaths, KeptPaths] | None
    notes: Notes

    def rates_of(self, variant: str | None) -> Floats:
        return self.variants[variant].rates.values if variant else self.prospect.central

    @property
    def variant_notes(self) -> Notes:
        """Those about the variants alone. A projection `on_demand` leaves them out of its `notes`."""
        return ()


def project(
    prospect: RateModel, outlook: ProjectionOptions, jump_off_year: int, progress: Progress = ignore_progress
) -> MortalityProjection:
    made = _OnDemand(prospect, outlook, jump_off_year, progress)
    if outlook.on_demand:
        return made
    central, variants = made.central, made.variants
    notes = made.notes_with(variants["high"].life_expectancy, variants["low"].life_expectancy)
    return MortalityProjection(prospect, central, variants, made.observed_life_expectancy, made.kept, notes)


class _OnDemand(MortalityProjection):
    """Makes each table when it is first asked for, and draws no path before a band or a variant needs one."""

    def __init__(self, prospect: RateModel, options: ProjectionOptions, jump_off_year: int, progress: Progress) -> None:
        object.__setattr__(self, "prospect", prospect)
        self._options, self._jump_off_year, self._progress = options, jump_off_year, progress
        self._tables = PensionTables(prospect, options)
        self._rows, self._of_rows = options.report_rows(prospect.grid.ages)

    @cached_property
    def central(self) -> VariantTables:
        (bands, cohorts), rates = self._bands, self.prospect.central
        return VariantTables(
            rates=replace(self._surface(rates), bands=bands.rates),
            life_expectancy=replace(self._lives, bands=bands.life_expectancy),
            probabilities=self._probabilities,
            improvement_rates=self._tables.improvement_rates(self._probabilities),
            cohorts=cohorts,
            rectangularization=None if "rectangularization" in self._options.without else self._shape(rates),
        )

    @cached_property
    def variants(self) -> Mapping[str, VariantTables]:
        return {name: self._variant(self.rates_of(name)) for name in _VARIANTS}

    @cached_property
    def observed_life_expectancy(self) -> Surface:
        return _observed_life_expectancy(self.prospect, self._rows)

    @property
    def kept(self) -> tuple[KeptPaths, KeptPaths] | None:
        return self._bands[0].kept

    @cached_property
    def notes(self) -> Notes:
        return self.notes_with(self._lives, self._lives)

    @property
    def variant_notes(self) -> Notes:
        return order_notes(self._lives, *(self._lives_of(self.rates_of(name)) for name in _VARIANTS))

    def notes_with(self, high: Surface, low: Surface) -> Notes:
        """Given the variants' life expectancies."""
        model, observed = self.prospect, self.observed_life_expectancy
        rates, year = self._surface(model.central), self._jump_off_year
        return (
            *self._of_rows,
            *_extension_notes(model.grid, self._probabilities, self._lives),
            *self._tables.notes(self._cohorts),
            *doubts(rates, self._lives, (high, low), observed, year, model.by_single_ages),
        )

    def rates_of(self, variant: str | None) -> Floats:
        """One index has exact variants."""
        if variant is None:
            return self.prospect.central
        found = self._exact or self._bands[0]
        return found.high if variant == "high" else found.low

    def _variant(self, rates: Floats) -> VariantTables:
        probabilities, without = self._tables.probabilities(rates), self._options.without
        return VariantTables(
            rates=self._surface(rates),
            life_expectancy=self._lives_of(rates),
            probabilities=probabilities,
            improvement_rates=self._tables.improvement_rates(probabilities),
            cohorts=None if "variants.*.cohorts" in without else self._tables.cohort_tables(rates),
            rectangularization=None if "variants.*.rectangularization" in without else self._shape(rates),
        )

    def _surface(self, rates: Floats) -> Surface:
        grid = self.prospect.grid
        return Surface(grid.ages, self.prospect.years, rates, last_age=grid.last_age)

    def _lives_of(self, rates: Floats) -> Surface:
        grid = self.prospect.grid
        return Surface(grid.ages[self._rows], self.prospect.years, grid.life_expectancy(rates)[self._rows])

    def _shape(self, rates: Floats) -> Rectangularization | None:
        return rectangularization(self.prospect.grid, self.prospect.years, rates, self._options.graduate)

    @cached_property
    def _lives(self) -> Surface:
        return self._lives_of(self.prospect.central)

    @cached_property
    def _probabilities(self) -> Surface:
        return self._tables.probabilities(self.prospect.central)

    @cached_property
    def _cohorts(self) -> CohortTables | None:
        return self._tables.cohort_tables(self.prospect.central)

    @cached_property
    def _exact(self) -> BandsAndVariants | None:
        index = self.prospect.single_index
        return by_quantiles(self.prospect, index, self._rows, self._options) if index else None

    @cached_property
    def _bands(self) -> tuple[BandsAndVariants, CohortTables | None]:
        if self._options.paths:
            return _simulated(self._tables, self._rows, self._cohorts, self._progress)
        if not self._exact:
            raise DataError("out_of_range", "This model's bands and variants come from sample paths.", "simulations")
        return self._exact, self._cohorts


def joint_notes(own: Mapping[str, Notes], projections: Mapping[str, MortalityProjection]) -> Notes:
    """Each population's notes under its name, and a warning if there are just two sexes, and they cross."""
    notes = tuple(note for name, p in projections.items() for note in about(f"`{name}`", own[name] + p.notes))
    by_sex = {
        model.grid.rule.sex: Surface(model.grid.ages, model.years, model.central)
        for model in (each.prospect for each in projections.values())
    }
    if len(projections) == 2 and set(by_sex) == {"female", "male"}:
        notes += crossing_notes(by_sex["female"], by_sex["male"], "this projection")
    return notes


def _simulated(
    tables: PensionTables, rows: Ints, cohorts: CohortTables | None, progress: Progress
) -> tuple[BandsAndVariants, CohortTables | None]:
    """A cohort lives through many years, so only paths can give it bands."""
    prospect, outlook = tables.prospect, tables.outlook
    if cohorts and cohorts.life_expectancy.values.size * outlook.paths > _MOST_FOLLOWED:
        message = f"`cohorts` times `report_ages` times paths may be {_MOST_FOLLOWED:,} at most. Ask for fewer."
        raise DataError("out_of_range", message, "cohorts")
    followed = cohorts and CohortBands(tables, cohorts, outlook.paths)

    def each_year(year: int, rates: Floats) -> None:
        if followed:
            followed.live(year, rates)
        progress((year - prospect.years[0] + 1) / len(prospect.years))

    spread = by_simulation(prospect, rows, outlook, each_year)
    if cohorts and followed:
        cohorts = replace(cohorts, life_expectancy=followed.life_expectancy(outlook.levels))
    return spread, cohorts


def _observed_life_expectancy(prospect: RateModel, rows: Ints) -> Surface:
    """In the fitted years, at those of the reported ages that the data have."""
    data = prospect.observed.in_years(np.isin(prospect.observed.years, prospect.index.labels))
    rows = rows[rows < len(data.ages)] if rows[0] < len(data.ages) else np.array([0])
    return Surface(data.ages[rows], data.years, period_tables(data).table.ex[rows], period=data.period)


def _extension_notes(grid: AgeGrid, probabilities: Surface, lives: Surface) -> Notes:
    unknown = np.isnan(probabilities.values[-1]) | np.isnan(lives.values).all(axis=0)
    notes: Notes = ()
    if grid.last_age == "closed" and not grid.tail and not unknown.all():
        notes = (extension_note(grid.ages), *early_extension_notes(grid.ages))
    if unknown.any():
        notes += (failed_extension_note(lives.times[unknown], "What needs it is null in those years."),)
    return notes
