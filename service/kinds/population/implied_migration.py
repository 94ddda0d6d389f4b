import numpy as np

from compute.population.assumptions import Fertility, Mortality
from compute.population.implied_migration import implied_migration, years_between
from compute.population.people import People, people
from compute.problems import Notes, inside
from compute.tables import Floats, Progress
from schemas.kinds.population.implied_migration import (
    ImpliedMigrationDiagnostics,
    ImpliedMigrationResult,
    ImpliedMigrationSpec,
)
from schemas.kinds.population.scenario import PopulationBySex
from service.kinds.convert import matrix, read_matrix, read_range, series, warnings
from service.kinds.kind import Kind
from service.kinds.nesting import Nested
from service.kinds.population.shared import read_fertility, read_mortality, read_sex_ratios


def check(spec: ImpliedMigrationSpec) -> None:
    _read(spec, Nested(checking=True))


def compute(
    spec: ImpliedMigrationSpec, progress: Progress
) -> tuple[ImpliedMigrationResult, ImpliedMigrationDiagnostics]:
    observed, fertility, mortality, sex_ratios, notes = _read(spec, Nested(checking=False))
    found = implied_migration(observed, fertility, mortality, sex_ratios)
    migrants, rates = (
        PopulationBySex(**{sex: matrix(table) for sex, table in tables.items()})
        for tables in (found.migrants, found.rates)
    )
    uncounted = np.setdiff1d(found.total.labels, observed.years).tolist()
    diagnostics = ImpliedMigrationDiagnostics(warnings=warnings(notes), years_between_counts=uncounted)
    return ImpliedMigrationResult(migrants=migrants, rates=rates, total=series(found.total)), diagnostics


def _read(spec: ImpliedMigrationSpec, nested: Nested) -> tuple[People, Fertility, Mortality, Floats, Notes]:
    with inside("select/years", keep_inner=False):
        tables = {sex: read_matrix(table).cut_times(read_range(spec.select.years)) for sex, table in spec.population}
    observed = people(tables)
    years = years_between(observed)
    fertility, of_births = read_fertility(spec.fertility, "fertility", observed.ages, years, nested)
    mortality, of_deaths = read_mortality(spec.mortality, "mortality", observed.ages, years, nested)
    notes = observed.notes + of_births + of_deaths
    return observed, fertility, mortality, read_sex_ratios(spec.sex_ratio_at_birth, years), notes


KIND = Kind(ImpliedMigrationSpec, ImpliedMigrationResult, ImpliedMigrationDiagnostics, check, compute)
