from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compute.population.assumptions.fertility import Fertility
from compute.population.assumptions.mortality import Mortality
from compute.population.implied_migration import ImpliedMigration, implied_migration, years_between
from compute.population.people import People, people
from compute.problems import Note, Notes, inside
from compute.tables import Floats, Progress
from schemas.kinds.population.implied_migration import (
    ImpliedMigrationDiagnostics,
    ImpliedMigrationResult,
    ImpliedMigrationSpec,
)
from service.kinds.convert import read_matrix, read_range, series, warnings
from service.kinds.kind import Kind
from service.kinds.nesting import Deferred, Nested
from service.kinds.population.shared import (
    by_sex,
    day_of,
    mortality_notes,
    read_fertility,
    read_mortality,
    read_sex_ratios,
)


class _Inputs(NamedTuple):
    observed: People
    fertility: Fertility
    mortality: Mortality
    sex_ratios: Floats


def read_people(spec: ImpliedMigrationSpec) -> People:
    with inside("select/years", keep_inner=False):
        tables = {sex: read_matrix(table).cut_times(read_range(spec.select.years)) for sex, table in spec.population}
    found, day = people(tables), day_of(spec.population.female, spec.population.male)
    message = f"The counts are of {day}, so each year of the result runs from that day. Rates were not moved."
    return replace(found, notes=(*found.notes, Note("count_dated", message))) if day else found


def prepare(spec: ImpliedMigrationSpec) -> Deferred[_Inputs]:
    observed, nested = read_people(spec), Nested()
    years = years_between(observed)
    fertility = read_fertility(spec.fertility, "fertility", observed.ages, years, nested)
    mortality = read_mortality(spec.mortality, "mortality", observed.ages, years, nested)
    sex_ratios, notes = read_sex_ratios(spec.sex_ratio_at_birth, years)
    observed = replace(observed, notes=observed.notes + notes)
    return Deferred(lambda: _Inputs(observed, fertility.resolve(), mortality.resolve(), sex_ratios))


def fitted(given: _Inputs) -> tuple[ImpliedMigration, Notes]:
    found = implied_migration(given.observed, given.fertility, given.mortality, given.sex_ratios)
    of_deaths = mortality_notes(given.mortality, "mortality", years_between(given.observed))
    return found, given.observed.notes + given.fertility.notes + of_deaths + found.notes


def compute(
    spec: ImpliedMigrationSpec, given: _Inputs, progress: Progress
) -> tuple[ImpliedMigrationResult, ImpliedMigrationDiagnostics]:
    found, notes = fitted(given)
    result = ImpliedMigrationResult(
        migrants=by_sex(found.migrants), rates=by_sex(found.rates), total=series(found.total)
    )
    return result, ImpliedMigrationDiagnostics(
        warnings=warnings(notes),
        years_between_counts=np.setdiff1d(found.total.labels, given.observed.years).tolist(),
    )


KIND = Kind(ImpliedMigrationSpec, ImpliedMigrationResult, ImpliedMigrationDiagnostics, prepare, compute)
