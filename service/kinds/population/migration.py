"""Turns the SOURCE of a spec into migration."""

from dataclasses import replace

import numpy as np

from compute.grids.regridding import migration_by_single_ages, split_note
from compute.grids.single_ages import is_grouped
from compute.population import flows
from compute.population.assumptions.courses import course
from compute.population.assumptions.migrants import ForecastMigration, Migration, migration, migration_by_total
from compute.population.forecast.model import MigrationForecast
from compute.population.step import SEXES
from compute.problems import inside
from compute.screens.population import of_migration
from compute.sources import Source
from compute.tables import Floats, Ints, Series
from schemas.kinds.population.scenario import MigrationSource
from service.kinds.convert import read_by_ages, read_course, read_matrix
from service.kinds.nesting import Nested, Pending
from service.kinds.population.migration_forecast import read_forecast


def read_migration(
    given: MigrationSource, base: Floats, ages: Ints, years: Ints, nested: Nested, whole: Floats | None = None
) -> Pending[Migration | ForecastMigration]:
    """Of the people `base` (sexes, `ages`). It is screened against the `whole`, if they are only a part of one.

    Refusals point into the SOURCE.
    """
    if given.spec:

        def assumed(forecast: MigrationForecast) -> Migration | ForecastMigration:
            source = replace(forecast.source(), hold_last_year=given.hold_last_year)
            source.require(years, "spec")
            return ForecastMigration.of(source, forecast.history.movers, ages, base, forecast.history.notes)

        pending, fitted = nested.once(given.spec, read_forecast, Pending.resolve)
        return Pending(pending.outline, fitted).then(assumed)
    found = _by_total(given, ages, years, float(base.sum())) if given.pattern else _by_age(given, ages, years)
    field = "rates" if given.rates else "total" if given.pattern else ""
    screened = of_migration(found.values, found.as_rates, base if whole is None else whole, years, field, ages)
    return Pending(replace(found, notes=found.notes + screened))


def _by_age(given: MigrationSource, ages: Ints, years: Ints) -> Migration:
    tables = {
        str(sex): Source(read_matrix(getattr(given.rates or given, sex)).by_year(), None, given.hold_last_year)
        for sex in SEXES
    }
    with inside("rates" if given.rates else ""):
        return migration(tables, bool(given.rates), ages, years)


def _by_total(given: MigrationSource, ages: Ints, years: Ints, people: float) -> Migration:
    assert given.pattern
    assert given.total is not None
    total = course(read_course(given.total), int(years[0]), "total", given.hold_last_year)
    total.require(years, "total")
    tables, totals = {sex: read_by_ages(each) for sex, each in given.pattern}, Series(years, total.at(years)[0])
    grouped = any(is_grouped(each.ages) for each in tables.values())
    single = {sex: migration_by_single_ages(each, False) if grouped else each for sex, each in tables.items()}
    pattern = {sex: Series(each.ages, each.values[:, 0], "ages") for sex, each in single.items()}
    both = np.concatenate([each.values for each in pattern.values()])
    with inside("pattern", keep=("pattern",)):
        turnover, notes = flows.turnover_of(both, totals.values, people)
        turnover, notes = (given.turnover, ()) if given.turnover else (turnover, notes)
        found = migration(migration_by_total(total, pattern, turnover), False, ages, years)
    notes += (split_note("`pattern`"),) * grouped
    return replace(found, notes=found.notes + notes + flows.stretch_notes(both, turnover, totals))
