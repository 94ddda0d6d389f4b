from functools import partial
from typing import NamedTuple

from compute.population.clock import Clock
from compute.population.engine import Assumptions
from compute.population.people import People
from compute.population.scenario import Difference, Projected, ScenarioOptions, project_population
from compute.problems import Notes
from compute.tables import Ints, Progress
from schemas.kinds.population import scenario as wire
from service.kinds.convert import (
    each_series,
    matrix,
    maybe,
    paths,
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
    read_fertility,
    read_mortality,
    read_sex_ratios,
)
from service.kinds.population.stepping import notes_of, on_the_clock, read_base, without_paths


class _Inputs(NamedTuple):
    assumed: Assumptions
    options: ScenarioOptions
    notes: Notes
    specs_computed: int


def prepare(spec: wire.ScenarioSpec) -> Deferred[_Inputs]:
    """Assumptions that no combination uses are checked, but not computed."""
    day = day_of(spec.population.female, spec.population.male)
    return on_the_clock(spec, day, partial(_sources, spec, read_base(spec.population, spec), Nested()))


def _named(component: str, name: str) -> str:
    return f"{component}.{name}"


def _sources(
    spec: wire.ScenarioSpec, base: People, nested: Nested, clock: Clock, years: Ints, of_clock: Notes
) -> Deferred[_Inputs]:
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
        notes = (*base.notes, *of_clock, *of_sex_ratios, *notes_of(spec, assumed, _named))
        return _Inputs(assumed, options, notes, nested.fitted)

    return Deferred(resolve)


def compute(
    spec: wire.ScenarioSpec, given: _Inputs, progress: Progress
) -> tuple[wire.ScenarioResult, wire.ScenarioDiagnostics]:
    assumed, options, notes = given.assumed, given.options, given.notes
    found = project_population(assumed, options, progress)
    notes += tuple(note for each in found.projections.values() for note in each.notes)
    certain, of_paths = without_paths(spec, assumed, found.paths, _named)
    result = wire.ScenarioResult(
        projections={str(each): _projection(projected, spec) for each, projected in found.projections.items()},
        compared_with=str(options.compare_with),
        differences={str(each): _difference(parts) for each, parts in found.differences.items()},
        doubt={name: wire.Doubt(**each_series(parts)) for name, parts in found.doubt.items()},
    )
    return result, wire.ScenarioDiagnostics(
        warnings=warnings(notes + of_paths),
        specs_computed=given.specs_computed,
        paths=found.paths,
        without_uncertainty=certain,
        sex_correlations={name: each.correlation for name, each in assumed.mortality.items()},
    )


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
