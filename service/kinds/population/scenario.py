from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from compute.population.assumptions import yearly
from compute.population.engine import CLOSED, Assumptions, Combination
from compute.population.indicators import Measures
from compute.population.people import people
from compute.population.scenario import Difference, Projected, ScenarioOptions, project_population
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, about, inside, listed, spans
from compute.tables import Ints, Progress, Surface
from schemas.kinds.population import scenario as wire
from schemas.shapes import Matrix, Series
from service.kinds.convert import (
    each_series,
    matrix,
    read_course,
    read_levels,
    read_matrix,
    read_series,
    series,
    warnings,
)
from service.kinds.kind import Kind
from service.kinds.nesting import Deferred, Nested
from service.kinds.population.migration import read_migration
from service.kinds.population.shared import by_sex, mortality_notes, read_fertility, read_mortality, read_sex_ratios


class _Inputs(NamedTuple):
    assumed: Assumptions
    options: ScenarioOptions
    notes: Notes
    specs_computed: int


def prepare(spec: wire.ScenarioSpec) -> Deferred[_Inputs]:
    """Assumptions that no combination uses are checked, but not computed."""
    base = people({sex: _base(table, spec.base_year, f"population/{sex}") for sex, table in spec.population})
    ages, years, nested = base.ages, spec.base_year + np.arange(spec.horizon), Nested()
    options = _options(spec, int(ages[-1]), np.append(years, years[-1] + 1))
    births = {
        name: read_fertility(each, f"fertility/{name}", ages, years, nested) for name, each in spec.fertility.items()
    }
    deaths = {
        name: read_mortality(each, f"mortality/{name}", ages, years, nested) for name, each in spec.mortality.items()
    }
    moves = {}
    for name, each in spec.migration.items():
        with inside(f"migration/{name}", f"`migration.{name}`"):
            moves[name] = read_migration(each, base.counts[..., 0], years)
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
            migration={name: moves[name] for name in moves if any(name == c.migration for c in used)},
        )
        return _Inputs(assumed, options, (*base.notes, *of_sex_ratios, *_notes(assumed)), nested.fitted)

    return Deferred(resolve)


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
    certain += [f"migration.{name}" for name in assumed.migration]
    if spec.simulations and certain:
        outcome = "the bands are too narrow" if found.paths else "there are no bands"
        message = f"These have no sample paths, so {outcome}: {listed(certain, 12)}. Only a central projection has any."
        notes += (Note("no_uncertainty", message),)
    result = wire.ScenarioResult(
        projections={str(each): _projection(projected) for each, projected in found.projections.items()},
        compared_with=str(options.compare_with),
        differences={str(each): _difference(parts) for each, parts in found.differences.items()},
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


def _options(spec: wire.ScenarioSpec, open_age: int, years: Ints) -> ScenarioOptions:
    def named(name: str, field: str) -> Combination:
        choices = (list(spec.fertility), list(spec.mortality), [*spec.migration, CLOSED])
        if len(parts := name.split("-")) != len(choices) or any(
            p not in c for p, c in zip(parts, choices, strict=True)
        ):
            message = f"`{name}` must join one name of each with hyphens: {'; '.join(map(listed, choices))}."
            raise DataError("variant_not_found", message, field)
        return Combination(*parts)

    every = (Combination(*parts) for parts in product(spec.fertility, spec.mortality, spec.migration or [CLOSED]))
    chosen = list(dict.fromkeys(named(name, f"combinations/{n}") for n, name in enumerate(spec.combinations or ())))
    chosen = chosen or list(every)
    base = (
        named(spec.compare_with, "compare_with") if spec.compare_with else max(chosen, key=lambda c: c.count("medium"))
    )
    if spec.age_groups[-1] > open_age:
        raise DataError(
            "out_of_range", f"The population ends at {open_age}+, so no group can start later.", "age_groups"
        )
    pension_ages = yearly(read_course(spec.pension_age), years, "pension_age", (spec.working_age, open_age), hold=True)
    measures = Measures(np.array(spec.age_groups), spec.working_age, pension_ages)
    return ScenarioOptions(
        combinations=chosen,
        compare_with=base,
        measures=measures,
        simulations=spec.simulations,
        seed=spec.seed,
        levels=read_levels(spec.levels),
    )


def _projection(projected: Projected) -> wire.PopulationProjection:
    bands = {str(level): [float(end) for end in band] for level, band in projected.peak_year_bands.items()}
    return wire.PopulationProjection(
        population=by_sex(projected.population),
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
