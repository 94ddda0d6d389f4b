from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from compute.grids.regridding import split_note
from compute.grids.single_ages import is_grouped, split_counts
from compute.mortality.projection.source import MortalitySource
from compute.paths import bands_of
from compute.pensions.annuity import ONE_IN_200
from compute.pensions.flows import Pensioners
from compute.pensions.liability import CashFlows
from compute.pensions.lives import Lives, noises_for, paths_in
from compute.problems import DataError, Notes, about, inside
from compute.screens.counts import total_as_last_row
from compute.tables import Band, Floats, Ints, Progress, Series
from schemas.kinds.pensions import liability as wire
from service.kinds.convert import estimate, read_by_ages, read_levels, series, warnings
from service.kinds.kind import Kind
from service.kinds.nesting import Deferred, Nested, within
from service.kinds.pensions.shared import of_paths, older_by, paths_of, read_pensioners

_OLDEST_SPLIT = 105


class _Roll(NamedTuple):
    """Those who are alike are added up."""

    ages: Floats
    since_selection: Ints
    amounts: Floats
    notes: Notes = ()

    def lives(self, year: int, table: MortalitySource) -> Lives:
        return Lives(table, self.ages, 0 * self.since_selection + year, self.since_selection)


class _Scheme(NamedTuple):
    groups: dict[str, tuple[Pensioners, _Roll]]
    specs_computed: int


def prepare(spec: wire.LiabilitySpec) -> Deferred[_Scheme]:
    nested, paths, pending = Nested(), paths_of(spec, spec.groups.values()), {}
    for name, group in spec.groups.items():
        with inside(f"groups/{name}", f"`{name}`"):
            roll = _roll(group, spec.year)
        read = partial(
            read_pensioners, spec, group, int(roll.ages.min()), partial(roll.lives, spec.year), nested, paths
        )
        pending[name] = within(f"groups/{name}", f"`{name}`", read), roll

    def resolve() -> _Scheme:
        groups = {name: (each.resolve(), roll) for name, (each, roll) in pending.items()}
        return _Scheme(groups, nested.fitted)

    return Deferred(resolve)


def compute(
    spec: wire.LiabilitySpec, scheme: _Scheme, progress: Progress
) -> tuple[wire.LiabilityResult, wire.LiabilityDiagnostics]:
    tables = [lives.mortality for pensioners, _ in scheme.groups.values() for lives in pensioners.lives]
    noises = noises_for(tables, spec.seed, paths_of(spec, spec.groups.values()))
    central, sampled, notes, unused = {}, {}, of_paths(spec, noises), iter(noises)
    for n, (name, (pensioners, roll)) in enumerate(scheme.groups.items()):
        own = [next(unused) for _ in pensioners.lives]
        central[name] = CashFlows.of(pensioners, roll.amounts, [None] * len(own))
        sampled[name] = CashFlows.of(pensioners, roll.amounts, own) if any(own) else central[name]
        notes += about(f"`{name}`", roll.notes + pensioners.notes())
        progress((n + 1) / len(scheme.groups))
    whole = _liability(spec, reduce(add, central.values()), reduce(add, sampled.values()))
    result = wire.LiabilityResult(**vars(whole), groups={g: _liability(spec, central[g], sampled[g]) for g in central})
    return result, wire.LiabilityDiagnostics(
        warnings=warnings(notes), paths=paths_in(noises), specs_computed=scheme.specs_computed
    )


def _liability(spec: wire.LiabilitySpec, central: CashFlows, sampled: CashFlows) -> wire.Liability:
    random, years = len(sampled.value) > 1, central.years

    def bands(outcomes: Floats) -> dict[int, Band]:
        return bands_of(outcomes, read_levels(spec.levels)) if random else {}

    return wire.Liability(
        present_value=estimate(central.value, bands(sampled.value)),
        one_in_200=float(np.quantile(sampled.value, ONE_IN_200)) if random else None,
        duration=estimate(central.duration, bands(sampled.duration)),
        payments=series(
            Series(spec.year + np.arange(years), central.paid[:years, 0], bands=bands(sampled.paid[:years]))
        ),
    )


def _roll(group: wire.Members, year: int) -> _Roll:
    notes: Notes = ()
    if group.amounts:
        table = read_by_ages(group.amounts)
        if group.amounts.cohorts or (group.amounts.years and year not in table.times):
            raise DataError("year_not_found", f"The amounts need the year of the valuation, {year}.", "amounts")
        table = table.cut_times((year, year) if group.amounts.years else None)
        table.refuse(~(table.values >= 0), "negative_value", "The amount is null or negative at {cells}.", "amounts")
        notes = (*total_as_last_row(table, "`amounts`", "amounts"), *[split_note("`amounts`")] * is_grouped(table.ages))
        if is_grouped(table.ages) or table.last_age == "open":
            table = split_counts(table, _OLDEST_SPLIT)
        people = np.column_stack([table.ages, 0 * table.ages + group.since_selection, table.values[:, 0]])
    else:
        people = np.array(
            [
                (
                    one.age + one.months / 12,
                    group.since_selection if one.since_selection is None else one.since_selection,
                    one.amount,
                )
                for one in group.members or ()
            ]
        )
    if not len(people := people[people[:, 2] > 0]):
        raise DataError("no_data", "Nobody has a pension.", "amounts" if group.amounts else "members")
    alike, which = np.unique(people[:, :2], axis=0, return_inverse=True)
    return _Roll(
        alike[:, 0] + older_by(group),
        alike[:, 1].astype(np.int64),
        np.bincount(which.ravel(), people[:, 2]).astype(float),
        notes,
    )


KIND = Kind(wire.LiabilitySpec, wire.LiabilityResult, wire.LiabilityDiagnostics, prepare, compute)
