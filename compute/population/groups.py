"""Groups that each have their own rates, and exchange people: nationals and foreigners, or regions.

People change group at the start of a step. Each group then takes a scenario's step, and shares out its newborn.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.paths import Noise, bands_of, stacked
from compute.population.engine import CLOSED, Assumptions, Combination, each_step, paths_in, require_bounded
from compute.population.indicators import Measures
from compute.population.scenario import capping_notes
from compute.population.step import SEXES, Step, survivors
from compute.problems import DataError, Notes
from compute.screens.projections import of_population
from compute.tables import Band, Floats, Progress, Series, Surface, ignore_progress, ratio

WHOLE = ""
"""The name of all groups together."""


class Move(NamedTuple):
    """`shares` (sexes, ages, years) of those in `origin` on 1 January go to `destination` within the year."""

    origin: str
    destination: str
    shares: Floats


@dataclass(frozen=True)
class Groups:
    """`assumed` has each group's assumptions under its name, and the whole's base.

    `children` (mothers' groups, children's groups, years) are shares of the births.
    """

    assumed: Assumptions
    bases: Mapping[str, Floats]
    children: Floats
    moves: Sequence[Move]
    measures: Measures

    def __post_init__(self) -> None:
        for name in self.bases:
            leaving = sum((move.shares for move in self.moves if move.origin == name), np.zeros((1, 1, 1)))
            if (too_many := np.argwhere(leaving > 1 + 1e-9)).size:
                sex, x, t = too_many[0]
                message = (
                    f"The shares that leave `{name}` add up to {leaving[sex, x, t]:.3g}, for {SEXES[sex]}s aged "
                    f"{self.assumed.ages[x]} in {self.assumed.years[t]}. They must not pass 1."
                )
                raise DataError("out_of_range", message, "moves")

    def combination(self, name: str) -> Combination:
        return Combination(name, name, name if name in self.assumed.migration else CLOSED)


class GroupTables(NamedTuple):
    population: Mapping[str, Surface]
    age_groups: Surface
    series: Mapping[str, Series]


@dataclass(frozen=True)
class Multistate:
    """`tables` are by group, and under `WHOLE`."""

    tables: Mapping[str, GroupTables]
    paths: int
    notes: Notes


class _Taken(NamedTuple):
    """`joining` are the births that belong to the group, by the ages of their mothers."""

    start: Floats
    step: Step
    joining: Floats
    moved_in: Floats
    moved_out: Floats


Seen = dict[tuple[str, str], Floats]
"""By group and measure."""


def project_groups(
    groups: Groups, simulations: int, seed: int, levels: Sequence[int], progress: Progress = ignore_progress
) -> Multistate:
    """The central projection is that of the central rates, with or without simulation."""
    assumed, clock = groups.assumed, groups.assumed.clock
    steps = list(_run(groups, (None, None, None)))
    columns: dict[tuple[str, str], list[Floats]] = defaultdict(list)
    bands: dict[tuple[str, str], list[dict[int, Band]]] = defaultdict(list)
    for seen in _observations(groups, iter(steps), 1):
        for key, outcome in seen.items():
            columns[key].append(outcome)
    if any(noises := assumed.noises(seed, simulations)):
        for t, seen in enumerate(_observations(groups, _run(groups, noises), simulations)):
            for key, outcome in seen.items():
                bands[key].append(bands_of(outcome, levels))
            progress(t / clock.steps)

    def tables(name: str) -> GroupTables:
        own = {
            measure: (np.concatenate(column, axis=-1), stacked(bands[name, measure]) if any(noises) else {})
            for (group, measure), column in columns.items()
            if group == name
        }
        by_sex: dict[str, Surface] = {sex: clock.surface(assumed.ages, *own.pop(sex)) for sex in SEXES}
        broad = clock.surface(groups.measures.age_groups, *own.pop("age_groups"))
        return GroupTables(by_sex, broad, {measure: clock.series(*each) for measure, each in own.items()})

    found = {name: tables(name) for name in (*groups.bases, WHOLE)}
    infants, whole = assumed.base[:, : 3 if clock.step == 1 else 1].sum(axis=0) / clock.step, found[WHOLE].series
    notes = tuple(of_population(whole["total"], infants, whole["births"].values[0], "The whole"))
    for name in groups.bases:
        notes += capping_notes(assumed, name, [unmet for each in steps if (unmet := each[name].step.unmet) is not None])
    return Multistate(found, simulations if any(noises) else 0, notes)


def _run(groups: Groups, noises: Sequence[Noise | None]) -> Iterator[dict[str, _Taken]]:
    assumed, clock, names = groups.assumed, groups.assumed.clock, list(groups.bases)
    people = {name: np.repeat(base[..., None], paths_in(noises), axis=2) for name, base in groups.bases.items()}
    shares = [clock.means(np.moveaxis(move.shares, 2, 0)) for move in groups.moves]
    children = clock.means(np.moveaxis(groups.children, 2, 0))
    for t, year_of in enumerate(each_step(assumed, list(map(groups.combination, names)), noises)):
        came, went = _exchanged(people, groups.moves, [next(each) for each in shares], clock.step)
        start = {name: np.maximum(people[name] - went[name], 0) + came[name] for name in names}
        living = [survivors(start[n], year_of(groups.combination(n), people[n]), assumed.timing) for n in names]
        births = np.zeros((len(names), *people[names[0]].shape[1:]))
        for own, each in zip(births, living, strict=True):
            own[each.year.mothers] = each.births_by_age
        taken = {}
        for name, each, joining in zip(names, living, np.tensordot(next(children), births, (0, 0)), strict=True):
            require_bounded(ended := each.with_newborn(joining.sum(axis=0)), name, int(clock.dates[t]))
            taken[name] = _Taken(start[name], ended, joining, came[name].sum(axis=(0, 1)), went[name].sum(axis=(0, 1)))
            people[name] = ended.population
        yield taken


def _exchanged(
    people: Mapping[str, Floats], moves: Sequence[Move], shares: Sequence[Floats], years: int
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Those who come and go, by group. Over several years, a yearly share applies to those who are still there."""
    came, went = ({name: np.zeros_like(own) for name, own in people.items()} for _ in range(2))
    for move, share in zip(moves, shares, strict=True):
        staying = 1 - sum(each for other, each in zip(moves, shares, strict=True) if other.origin == move.origin)
        movers = people[move.origin] * (share * sum(staying**n for n in range(years)))[..., None]
        came[move.destination] += movers
        went[move.origin] += movers
    return came, went


def _observations(groups: Groups, steps: Iterator[dict[str, _Taken]], paths: int) -> Iterator[Seen]:
    """Those of the base, and then those of each step with the people after it."""
    yield _stocks(groups, {name: np.repeat(own[..., None], paths, axis=2) for name, own in groups.bases.items()}, 0)
    for t, taken in enumerate(steps, start=1):
        yield _stocks(groups, {name: each.step.population for name, each in taken.items()}, t) | _events(groups, taken)


def _stocks(groups: Groups, people: Mapping[str, Floats], date: int) -> Seen:
    found: Seen = {}
    for name, own in {WHOLE: np.sum(list(people.values()), axis=0), **people}.items():
        seen = groups.measures.of(own, date) | dict(zip(SEXES, own, strict=True))
        found |= {(name, each): seen[each] for each in (*SEXES, "total", "age_groups", "median_age", "support_ratio")}
        found |= {(name, "share"): ratio(seen["total"], found[WHOLE, "total"])} if name else {}
    return found


def _events(groups: Groups, taken: Mapping[str, _Taken]) -> Seen:
    """Per year. Japan's official TFR has the births that belong to a group, of any mother, over its own women."""
    n = groups.assumed.clock.step
    women = {name: (each.start[0] + each.step.population[0]) / 2 for name, each in taken.items()}
    found: Seen = {}
    for name, each in taken.items():
        mothers = groups.assumed.fertility[name].mothers
        counts = {
            "births": each.joining.sum(axis=0),
            "births_to_mothers": each.step.births_by_age.sum(axis=0),
            "deaths": each.step.deaths,
            "net_migration": each.step.net_migration,
            "moved_in": each.moved_in,
            "moved_out": each.moved_out,
        }
        found |= {(name, event): count / n for event, count in counts.items()}
        found[name, "tfr"] = _tfr(each.step.births_by_age, women[name][mothers])
        found[name, "official_tfr"] = _tfr(each.joining, women[name])
    for event in ("births", "deaths", "net_migration"):
        found[WHOLE, event] = np.sum([found[name, event] for name in taken], axis=0)
    every = np.sum([each.joining for each in taken.values()], axis=0)
    return found | {(WHOLE, "tfr"): _tfr(every, np.sum(list(women.values()), axis=0))}


def _tfr(births: Floats, women: Floats) -> Floats:
    """An age without women adds nothing."""
    return np.asarray(np.nansum(ratio(births, women), axis=0))
