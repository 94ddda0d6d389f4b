"""Turns the SOURCE of a spec into migration."""

from dataclasses import replace

import numpy as np

from compute.population import flows
from compute.population.assumptions import Migration, course, migration, migration_by_total
from compute.population.step import SEXES
from compute.problems import inside
from compute.screens.population import of_migration
from compute.sources import Source
from compute.tables import Floats, Ints, Series
from schemas.kinds.population.scenario import MigrationSource
from service.kinds.convert import read_course, read_matrix, read_series


def read_migration(given: MigrationSource, base: Floats, years: Ints) -> Migration:
    """`base` is the population (sexes, ages) that it is screened against. Refusals point into the SOURCE."""
    ages = np.arange(base.shape[1])
    found = _by_total(given, ages, years, float(base.sum())) if given.pattern else _by_age(given, ages, years)
    field = "rates" if given.rates else "total" if given.pattern else ""
    return replace(found, notes=found.notes + of_migration(found.values, found.as_rates, base, years, field))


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
    pattern, totals = {sex: read_series(each) for sex, each in given.pattern}, Series(years, total.at(years)[0])
    both = np.concatenate([each.values for each in pattern.values()])
    with inside("pattern", keep=("pattern",)):
        turnover, notes = flows.turnover_of(both, totals.values, people)
        turnover, notes = (given.turnover, ()) if given.turnover else (turnover, notes)
        found = migration(migration_by_total(total, pattern, turnover), False, ages, years)
    return replace(found, notes=found.notes + notes + flows.stretch_notes(both, turnover, totals))
