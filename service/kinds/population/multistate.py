from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from compute.grids.single_ages import in_groups
from compute.population.assumptions.courses import yearly
from compute.population.assumptions.migrants import migration
from compute.population.clock import Clock
from compute.population.engine import Assumptions
from compute.population.groups import WHOLE, Groups, GroupTables, Move, project_groups
from compute.problems import DataError, Note, Notes, about, inside
from compute.sources import Source
from compute.tables import Floats, Ints, Progress
from schemas.kinds.population import multistate as wire
from service.kinds.convert import each_series, matrix, read_course, read_levels, read_matrix, warnings
from service.kinds.kind import Kind
from service.kinds.nesting import Deferred, Nested, within
from service.kinds.population.migration import read_migration
from service.kinds.population.shared import by_sex, day_of, read_fertility, read_mortality, read_sex_ratios
from service.kinds.population.stepping import notes_of, on_the_clock, read_base, read_measures, without_paths


class _Inputs(NamedTuple):
    groups: Groups
    notes: Notes
    specs_computed: int


def prepare(spec: wire.MultistateSpec) -> Deferred[_Inputs]:
    counted, notes = {}, list[Note]()
    for name, group in spec.groups.items():
        with inside(f"groups/{name}", f"`{name}`"):
            counted[name] = read_base(group.population, spec)
        notes += about(f"`{name}`", counted[name].notes)
    ages = min((each.ages for each in counted.values()), key=len)
    if any(len(each.ages) > len(ages) for each in counted.values()):
        notes.append(Note("ages_aligned", f"All groups were pooled from age {ages[-1]}, where one of them ends."))
    bases = {name: in_groups(each.ages, each.counts[..., 0].T, ages).T for name, each in counted.items()}
    return on_the_clock(spec, _day(spec), partial(_sources, spec, bases, tuple(notes), Nested()))


def _sources(
    spec: wire.MultistateSpec,
    bases: Mapping[str, Floats],
    of_bases: Notes,
    nested: Nested,
    clock: Clock,
    years: Ints,
    of_clock: Notes,
) -> Deferred[_Inputs]:
    whole, given = np.sum(list(bases.values()), axis=0), spec.groups.items()
    ages = spec.step * np.arange(whole.shape[1])
    births = {name: read_fertility(g.fertility, f"groups/{name}/fertility", ages, years, nested) for name, g in given}
    deaths = {name: read_mortality(g.mortality, f"groups/{name}/mortality", ages, years, nested) for name, g in given}
    abroad = {
        name: within(
            f"groups/{name}/migration",
            f"`{_named('migration', name)}`",
            partial(read_migration, group.migration, bases[name], ages, years, nested, whole),
        )
        for name, group in given
        if group.migration
    }
    moves = [_move(each, f"moves/{n}", ages, years) for n, each in enumerate(spec.moves)]
    sex_ratios, of_sex_ratios = read_sex_ratios(spec.sex_ratio_at_birth, years)
    outline = Groups(
        Assumptions(whole, years, sex_ratios, spec.migration_timing, {}, {}, {}, clock),
        bases,
        np.array([_children(spec, name, years) for name in bases]),
        [move for move, _ in moves],
        read_measures(spec, int(ages[-1]), clock.dates),
    )

    def resolve() -> _Inputs:
        assumed = replace(
            outline.assumed,
            fertility={name: each.resolve() for name, each in births.items()},
            mortality={name: each.resolve() for name, each in deaths.items()},
            migration={name: each.resolve() for name, each in abroad.items()},
        )
        of_moves = (note for _, own in moves for note in own)
        notes = (*of_bases, *of_clock, *of_sex_ratios, *of_moves, *notes_of(spec, assumed, _named))
        return _Inputs(replace(outline, assumed=assumed), notes, nested.fitted)

    return Deferred(resolve)


def compute(
    spec: wire.MultistateSpec, given: _Inputs, progress: Progress
) -> tuple[wire.MultistateResult, wire.MultistateDiagnostics]:
    found = project_groups(given.groups, spec.simulations, spec.seed, read_levels(spec.levels), progress)

    def fields(tables: GroupTables) -> dict[str, Any]:
        by_age = {"population": by_sex(tables.population, date=_day(spec)), "age_groups": matrix(tables.age_groups)}
        return by_age | each_series(tables.series)

    groups = {name: wire.GroupProjection(**fields(found.tables[name])) for name in spec.groups}
    certain, of_paths = without_paths(spec, given.groups.assumed, found.paths, _named)
    return wire.MultistateResult(**fields(found.tables[WHOLE]), groups=groups), wire.MultistateDiagnostics(
        warnings=warnings(given.notes + found.notes + of_paths),
        specs_computed=given.specs_computed,
        paths=found.paths,
        without_uncertainty=certain,
    )


def _named(component: str, group: str) -> str:
    return f"groups.{group}.{component}"


def _day(spec: wire.MultistateSpec) -> str | None:
    if len(days := {day_of(g.population.female, g.population.male) for g in spec.groups.values()}) > 1:
        raise DataError("grids_differ", "All groups must be counted on the same `date`.", "groups")
    return days.pop()


def _move(given: wire.Move, field: str, ages: Ints, years: Ints) -> tuple[Move, Notes]:
    """Shares are brought to the population's ages as rates of migration are."""
    sources = {sex: Source(read_matrix(table).by_year(), None, given.hold_last_year) for sex, table in given.shares}
    subject = f"The move from `{given.origin}` to `{given.to}`"
    with inside(f"{field}/shares", subject):
        for sex, source in sources.items():
            message = (
                "The share is {value} at {cells}, but must lie from 0 to 1. If it is in percent, set `per` to 100."
            )
            source.rates.refuse((source.rates.values < 0) | (source.rates.values > 1), "out_of_range", message, sex)
        found = migration(sources, as_rates=True, ages=ages, years=years, subject="`shares`")
    return Move(given.origin, given.to, found.values.clip(max=1)), about(subject, found.notes)


def _children(spec: wire.MultistateSpec, name: str, years: Ints) -> Floats:
    """(children's groups, years)."""
    given, field = spec.groups[name].children or {name: 1.0}, f"groups/{name}/children"
    shares = np.array(
        [yearly(read_course(given.get(to, 0.0)), years, f"{field}/{to}", (0, 1), hold=True) for to in spec.groups]
    )
    if (off := np.abs(shares.sum(axis=0) - 1) > 1e-6).any():
        message = f"The shares add up to {shares.sum(axis=0)[off][0]:g} in {years[off][0]}, and must add up to 1."
        raise DataError("out_of_range", message, field)
    return np.asarray(shares / shares.sum(axis=0))


KIND = Kind(wire.MultistateSpec, wire.MultistateResult, wire.MultistateDiagnostics, prepare, compute)
