"""What every mortality projection gives: rates, life expectancy, their bands, variants, and tables made of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.rectangularization import Rectangularization, rectangularization
from compute.mortality.observed.closure import early_extension_notes, extension_note, failed_extension_note
from compute.mortality.observed.period_tables import period_tables
from compute.mortality.projection.bands import BandsAndVariants, by_quantiles, by_simulation
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.pension_tables import CohortBands, CohortTables, PensionTables
from compute.mortality.projection.plausibility import crossing_notes, doubts
from compute.mortality.projection.rate_model import RateModel
from compute.paths import KeptPaths
from compute.problems import DataError, Notes, about
from compute.tables import Floats, Ints, Progress, Surface, ignore_progress

_MOST_FOLLOWED = 10_000_000


@dataclass(frozen=True)
class VariantTables:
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


def project(
    prospect: RateModel, outlook: ProjectionOptions, jump_off_year: int, progress: Progress = ignore_progress
) -> MortalityProjection:
    grid, years, tables = prospect.grid, prospect.years, PensionTables(prospect, outlook)
    rows, notes = outlook.report_rows(grid.ages)

    def future(rates: Floats) -> VariantTables:
        probabilities = tables.probabilities(rates)
        return VariantTables(
            Surface(grid.ages, years, rates, last_age=grid.last_age),
            Surface(grid.ages[rows], years, grid.life_expectancy(rates)[rows]),
            probabilities,
            tables.improvement_rates(probabilities),
            tables.cohort_tables(rates),
            rectangularization(grid, years, rates, outlook.graduate),
        )

    central = future(prospect.central)
    spread, cohorts = _spread(tables, rows, central.cohorts, progress)
    central = replace(
        central,
        rates=replace(central.rates, bands=spread.rates),
        life_expectancy=replace(central.life_expectancy, bands=spread.life_expectancy),
        cohorts=cohorts,
    )
    variants = {"high": future(spread.high), "low": future(spread.low)}
    observed = _observed_life_expectancy(prospect, rows)
    of_variants = (variants["high"].life_expectancy, variants["low"].life_expectancy)
    notes += _extension_notes(grid, central) + tables.notes(cohorts)
    notes += doubts(
        central.rates, central.life_expectancy, of_variants, observed, jump_off_year, prospect.by_single_ages
    )
    return MortalityProjection(prospect, central, variants, observed, spread.kept, notes)


def joint_notes(own: Mapping[str, Notes], projections: Mapping[str, MortalityProjection]) -> Notes:
    """Each population's notes under its name, and a warning if there are just two sexes, and they cross."""
    notes = tuple(note for name, p in projections.items() for note in about(f"`{name}`", own[name] + p.notes))
    by_sex = {each.prospect.grid.rule.sex: each.central.rates for each in projections.values()}
    if len(projections) == 2 and set(by_sex) == {"female", "male"}:
        notes += crossing_notes(by_sex["female"], by_sex["male"], "this projection")
    return notes


def _spread(
    tables: PensionTables, rows: Ints, cohorts: CohortTables | None, progress: Progress
) -> tuple[BandsAndVariants, CohortTables | None]:
    """A cohort lives through many years, so its bands need real paths. One index keeps its exact variants."""
    prospect, outlook = tables.prospect, tables.outlook
    exact = prospect.single_index and by_quantiles(prospect, prospect.single_index, rows, outlook)
    if not outlook.paths:
        if not exact:
            raise DataError("out_of_range", "This model's bands and variants come from sample paths.", "simulations")
        return exact, cohorts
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
    return replace(spread, high=exact.high, low=exact.low) if exact else spread, cohorts


def _observed_life_expectancy(prospect: RateModel, rows: Ints) -> Surface:
    """In the fitted years, at those of the reported ages that the data have."""
    data = prospect.observed.in_years(np.isin(prospect.observed.years, prospect.index.labels))
    rows = rows[rows < len(data.ages)] if rows[0] < len(data.ages) else np.array([0])
    return Surface(data.ages[rows], data.years, period_tables(data).table.ex[rows], period=data.period)


def _extension_notes(grid: AgeGrid, central: VariantTables) -> Notes:
    unknown = np.isnan(central.probabilities.values[-1]) | np.isnan(central.life_expectancy.values).all(axis=0)
    notes: Notes = ()
    if grid.last_age == "closed" and not grid.tail and not unknown.all():
        notes = (extension_note(grid.ages), *early_extension_notes(grid.ages))
    if unknown.any():
        notes += (failed_extension_note(central.rates.times[unknown], "What needs it is null in those years."),)
    return notes
