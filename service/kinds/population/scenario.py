from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from compute.labels import elapsed_by
from compute.population.assumptions import Migration
from compute.population.clock import Clock
from compute.population.engine import Assumptions
from compute.population.people import People, people
from compute.population.scenario import Difference, Projected, ScenarioOptions, project_population
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, about, listed, spans
from compute.tables import Ints, Progress, Surface
from schemas.kinds.population import scenario as wire
from schemas.shapes import Matrix, Series, Table
from service.kinds.convert import (
    each_series,
    matrix,
    maybe,
    paths,
    read_matrix,
    read_series,
    series,
    warnings,
)
from service.kinds.kind import Kind
from service.kinds.nesting import Deferred, Nested, within
from service.kinds.population.migration import read_migration
from service.kinds.population.scenario_options import read_options
from service.kinds.population.shared import (
    by_sex,
    day_of,
    mortality_notes,
    read_fertility,
    read_mortality,
    read_sex_ratios,
)
from service.kinds.screening import parts_of


class _Inputs(NamedTuple):
    assumed: Assumptions
    options: ScenarioOptions
    notes: Notes
    specs_computed: int


def prepare(spec: wire.ScenarioSpec) -> Deferred[_Inputs]:
    """Assumptions that no combination uses are checked, but not computed."""
    tables = {sex: _base(table, spec.base_year, f"population/{sex}") for sex, table in spec.population}
    base, day = people(tables, spec.step), day_of(spec.population.female, spec.population.male)
    clock, nested = Clock(spec.base_year, spec.horizon // spec.step, spec.step, elapsed_by(day or "01-01")), Nested()
    if not day:
        return _sources(spec, base, clock, clock.years, nested)
    message = f"The count is of {day}, so each step runs from that day, and takes its share of each year's rates."
    try:
        return _sources(spec, _noting(base, message), clock, clock.years, nested)
    except DataError as error:
        if error.code != "year_not_found":
            raise
    message += f" Some source lacks {clock.years[-1]}, so the rates of the year before go on into it."
    return _sources(spec, _noting(base, message), clock, clock.years[:-1], nested)


def _noting(base: People, message: str) -> People:
    return replace(base, notes=(*base.notes, Note("count_dated", message)))


def _sources(spec: wire.ScenarioSpec, base: People, clock: Clock, years: Ints, nested: Nested) -> Deferred[_Inputs]:
    ages, options = base.ages, read_options(spec, base.ages, clock.dates)
    births = {
        name: read_fertility(each, f"fertility/{name}", ages, years, nested) for name, each in spec.fertility.items()
    }
    deaths = {
        name: read_mortality(each, f"mortality/{name}", ages, years, nested) for name, each in spec.mortality.items()
    }
    moves = {
        name: within(
            f"migration/{name}",
            f"`migration.{name}`",
            partial(read_migration, each, base.counts[..., 0], ages, years, nested),
        )
        for name, each in spec.migration.items()
    }
    sex_ratios, of_sex_ratios = read_sex_ratios(spec.sex_ratio_at_birth, years)

    def resolve() -> _Inputs:
        used = (*options.combinations, options.compare_with)
        assumed = Assumptions(
            base=base.counts[..., 0],
            years=years,
            sex_ratios_at_birth=sex_ratios,
            timing=spec.migration_timing,
            fertility={name: births[name].resolve() for name in births if any(name == c.fertility for c in used)},
            mortality={name: deaths[name].resolve() for name in deaths if any(name == c.mortality for c in used)},
            migration={name: moves[name].resolve() for name in moves if any(name == c.migration for c in used)},
            steps=clock,
        )
        notes = (*base.notes, *of_sex_ratios, *_notes(assumed), *_of_periods(spec))
        return _Inputs(assumed, options, notes, nested.fitted)

    return Deferred(resolve)


def _of_periods(spec: wire.ScenarioSpec) -> Notes:
    own = (
        name for name, part in parts_of(spec, into_specs=False) if isinstance(part, Table) and (part.period or 1) > 1
    )
    if spec.step > 1 or not (names := [f"`{name}`" for name in own]):
        return ()
    return (Note("periods_split", f"Each year takes the value of its period, in {listed(names)}."),)


def compute(
    spec: wire.ScenarioSpec, given: _Inputs, progress: Progress
) -> tuple[wire.ScenarioResult, wire.ScenarioDiagnostics]:
    assumed, options, notes = given.assumed, given.options, given.notes
    found = project_population(assumed, options, progress)
    notes += tuple(note for each in found.projections.values() for note in each.notes)

    for name, each in assumed.fertility.items() if found.paths else ():
        notes += about(f"`fertility.{name}`", each.source.random.notes if each.source.random else ())
    certain = [f"fertility.{name}" for name, each in assumed.fertility.items() if not each.source.random]
    for name, mortality in assumed.mortality.items():
        certain += [
            f"mortality.{name}.{s}" for s, own in zip(SEXES, mortality.sexes, strict=True) if not own.source.random
        ]
    certain += [f"migration.{name}" for name, each in assumed.migration.items() if isinstance(each, Migration)]
    if spec.simulations and certain:
        outcome = "the bands are too narrow" if found.paths else "there are no bands"
        message = f"These have no sample paths, so {outcome}: {listed(certain, 12)}. Only a central projection has any."
        notes += (Note("no_uncertainty", message),)
    result = wire.ScenarioResult(
        projections={str(each): _projection(projected, spec) for each, projected in found.projections.items()},
        compared_with=str(options.compare_with),
        differences={str(each): _difference(parts) for each, parts in found.differences.items()},
        doubt={name: wire.Doubt(**each_series(parts)) for name, parts in found.doubt.items()},
    )
    return result, wire.ScenarioDiagnostics(
        warnings=warnings(notes),
        specs_computed=given.specs_computed,
        paths=found.paths,
        without_uncertainty=certain,
        sex_correlations={name: each.correlation for name, each in assumed.mortality.items()},
    )


def _notes(assumed: Assumptions) -> Iterator[Note]:
    for fertility in assumed.fertility.values():
        yield from fertility.notes
    for name, mortality in assumed.mortality.items():
        yield from mortality_notes(mortality, f"mortality/{name}", assumed.years)
        yield from about(f"`mortality.{name}`", mortality.crossing_notes(assumed.years))
    for name, moves in assumed.migration.items():
        yield from about(f"`migration.{name}`", moves.notes)


def _base(table: Series | Matrix, year: int, field: str) -> Surface:
    if isinstance(table, Series):
        if table.ages is None:
            raise DataError("invalid_value", "A population must run over `ages`.", field)
        counts = read_series(table)
        return Surface(counts.labels, np.array([year]), counts.values[:, None], last_age=table.last_age)
    if year not in (table.years or ()):
        message = f"The population has the years {spans(table.years or ())}, and not the base year, {year}."
        raise DataError("year_not_found", message, field)
    return read_matrix(table).cut_times((year, year))


def _projection(projected: Projected, spec: wire.ScenarioSpec) -> wire.PopulationProjection:
    bands = {str(level): [float(end) for end in band] for level, band in projected.peak_year_bands.items()}
    kept = {name.removeprefix("population."): paths(each) for name, each in projected.kept.items()}
    return wire.PopulationProjection(
        population=by_sex(projected.population, date=day_of(spec.population.female, spec.population.male)),
        deaths_by_age=by_sex(projected.deaths_by_age, age_basis="reached" if spec.step == 1 else None),
        births_by_age=maybe(matrix, projected.births_by_age),
        measures=each_series(projected.measures),
        chances={
            name: wire.Chance(in_year=series(at), by_year=series(by)) for name, (at, by) in projected.chances.items()
        },
        paths=wire.PopulationPaths(**kept) if kept else None,
        age_groups=matrix(projected.age_groups),
        peak=wire.Peak(year=projected.peak_year, bands=bands),
        **each_series(projected.series),
    )


def _difference(parts: Difference) -> wire.Difference:
    return wire.Difference(
        total=series(parts.total),
        fertility=series(parts.fertility),
        mortality=series(parts.mortality),
        migration=series(parts.migration),
    )


KIND = Kind(wire.ScenarioSpec, wire.ScenarioResult, wire.ScenarioDiagnostics, prepare, compute)
