from dataclasses import replace

import numpy as np

from compute.population.forecast import history, movers
from compute.population.forecast.course import HORIZONS
from compute.population.forecast.history import History
from compute.population.forecast.learned import CONSTANTS
from compute.population.forecast.model import MigrationForecast
from compute.population.implied_migration import years_between
from compute.population.step import SEXES
from compute.problems import inside
from compute.tables import Band, Floats, Progress, Range, Series, usual_step, within
from schemas.kinds.population import migration_forecast as wire
from schemas.kinds.population.implied_migration import ImpliedMigrationSpec
from service.kinds.convert import (
    maybe,
    paths,
    read_by_ages,
    read_course,
    read_levels,
    read_matrix,
    read_range,
    read_series,
    series,
    warnings,
)
from service.kinds.kind import Kind
from service.kinds.nesting import Deferred, Pending
from service.kinds.population import implied_migration
from service.kinds.screening import as_asked


def read_history(given: wire.MigrationData) -> History:
    years, people = read_range(given.select.years), maybe(read_course, given.population)
    if given.rate:
        last = people if not isinstance(people, Series) else float(people.values[~np.isnan(people.values)][-1:].sum())
        return history.from_rate(_cut(read_series(given.rate), years), people=last or None)
    arriving = given.migrants or given.inflows
    assert arriving
    assert people is not None
    leaving = _flow(given.outflows, years) if given.outflows else None
    return history.from_counts(_flow(arriving, years), leaving, people)


def read_forecast(spec: wire.MigrationForecastSpec) -> Pending[MigrationForecast]:
    def forecast(past: History) -> MigrationForecast:
        if spec.pattern:
            past = past.with_pattern({sex: read_by_ages(each) for sex, each in spec.pattern})
        return MigrationForecast(past, spec.horizon)

    return (_implied(spec.spec, read_range(spec.select.years)) if spec.spec else Pending(read_history(spec))).then(
        forecast
    )


def prepare(spec: wire.MigrationForecastSpec) -> Deferred[MigrationForecast]:
    return Deferred(read_forecast(spec).resolve)


def compute(
    spec: wire.MigrationForecastSpec, forecast: MigrationForecast, progress: Progress
) -> tuple[wire.MigrationForecastResult, wire.MigrationForecastDiagnostics]:
    found, past = (
        forecast.tables(spec.simulations, spec.seed, read_levels(spec.levels), spec.keep_paths),
        forecast.history,
    )
    result = wire.MigrationForecastResult(
        rate=series(found.rate),
        mean_rate=series(found.mean_rate),
        observed_rate=series(past.rate),
        migrants=series(_times(found.rate, past.people)) if past.people else None,
        arriving=_shares(past.movers.arriving),
        leaving=_shares(past.movers.leaving),
        paths=wire.MigrationPaths(rate=paths(found.kept)) if found.kept else None,
    )
    return result, wire.MigrationForecastDiagnostics(
        warnings=warnings(past.notes),
        constants=CONSTANTS.version,
        level=float(forecast.summary.level),
        lasting_rate=float(forecast.summary.central(CONSTANTS, HORIZONS[-1])[-1]),
    )


def _implied(spec: ImpliedMigrationSpec, years: Range | None) -> Pending[History]:
    with inside("spec"), as_asked(spec):
        deferred = implied_migration.prepare(spec)
        observed = implied_migration.read_people(spec)
    between = years_between(observed)

    def work() -> History:
        with inside("spec"), as_asked(spec):
            found, notes = implied_migration.fitted(deferred.resolve())
        flows = {sex: table.cut_times(years) for sex, table in found.migrants.items()}
        past = history.from_counts(flows, None, Series(observed.years, observed.counts.sum(axis=(0, 1))))
        return replace(past, notes=notes + past.notes, spacing=usual_step(observed.years))

    return Pending(history.from_rate(_cut(Series(between, np.zeros(len(between))), years), "spec"), work)


def _flow(given: wire.Flow, years: Range | None) -> history.Flow:
    if given.total:
        return _cut(read_series(given.total), years)
    return {sex: read_matrix(getattr(given, sex)).cut_times(years) for sex in SEXES}


def _cut(whole: Series, years: Range | None) -> Series:
    keep = within(whole.labels, years, "years")
    return replace(whole, labels=whole.labels[keep], values=whole.values[keep])


def _times(rate: Series, people: float) -> Series:
    bands = {level: Band(people * band.lower, people * band.upper) for level, band in rate.bands.items()}
    return replace(rate, values=people * rate.values, bands=bands)


def _shares(by_sex: Floats) -> wire.SharesBySex:
    female, male = (series(Series(movers.AGES, own, "ages")) for own in by_sex)
    return wire.SharesBySex(female=female, male=male)


KIND = Kind(
    wire.MigrationForecastSpec,
    wire.MigrationForecastResult,
    wire.MigrationForecastDiagnostics,
    prepare,
    compute,
    constants=CONSTANTS.version,
)
