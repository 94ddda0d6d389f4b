"""Population projections in variants, with their indicators, bands and differences."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product

import numpy as np

from compute.paths import KeptPaths, bands_of, stacked
from compute.population.engine import Assumptions, Combination, run
from compute.population.indicators import Measures
from compute.population.simulation import Gathered, Wanted, observations, shares_of_doubt
from compute.population.step import SEXES, Step
from compute.problems import Note, Notes
from compute.screens.projections import of_population
from compute.tables import Band, Floats, Ints, LastAge, Progress, Series, Surface, ignore_progress, part_of

_MOST_CELLS_AT_ONCE = 10_000_000
_BY_AGE = ("population", "deaths", "births")


@dataclass(frozen=True)
class ScenarioOptions:
    combinations: Sequence[Combination]
    compare_with: Combination
    measures: Measures
    simulations: int = 0
    seed: int = 0
    levels: tuple[int, ...] = (80, 95)
    wanted: Wanted = field(default_factory=Wanted)


@dataclass(frozen=True)
class Projected:
    """`series` has the indicators of each 1 January, and the events of each year."""

    population: Mapping[str, Surface]
    age_groups: Surface
    series: Mapping[str, Series]
    peak_year: int
    peak_year_bands: Mapping[int, Band]
    notes: Notes
    deaths_by_age: Mapping[str, Surface] = field(default_factory=dict)
    births_by_age: Surface | None = None
    measures: Mapping[str, Series] = field(default_factory=dict)
    chances: Mapping[str, tuple[Series, Series]] = field(default_factory=dict)
    kept: Mapping[str, KeptPaths] = field(default_factory=dict)


@dataclass(frozen=True)
class Difference:
    """In the total population. The three parts add up to it."""

    total: Series
    fertility: Series
    mortality: Series
    migration: Series


@dataclass(frozen=True)
class Scenario:
    projections: Mapping[Combination, Projected]
    differences: Mapping[Combination, Difference]
    paths: int
    doubt: Mapping[str, Mapping[str, Series]] = field(default_factory=dict)


def project_population(
    assumed: Assumptions, options: ScenarioOptions, progress: Progress = ignore_progress
) -> Scenario:
    """The central projections are those of the central rates, with or without simulation."""
    mixed = {each: _mixtures(options.compare_with, each) for each in options.combinations}
    needed = list(dict.fromkeys(mixture for mixtures in mixed.values() for mixture in mixtures.values()))
    steps: dict[Combination, list[tuple[Floats, Step]]] = {each: [] for each in options.combinations}
    totals = {each: [assumed.base.sum()] for each in needed}
    for each, _, before, taken in run(assumed, needed):
        totals[each].append(taken.population.sum())
        if each in steps:
            steps[each].append((before, taken))

    bands, years = dict(_simulated(assumed, options, lambda share: progress(0.9 * share))), assumed.clock.dates
    doubt = {}
    if bands and assumed.random_parts(main := options.compare_with):
        doubt = shares_of_doubt(
            assumed, options.measures, main, options.seed, options.simulations, part_of(progress, 9, 10)
        )
    return Scenario(
        {each: _projected(assumed, options, each, steps[each], bands.get(each)) for each in steps},
        {
            each: Difference(
                *(Series(years, part) for part in _shapley({k: np.array(totals[c]) for k, c in mix.items()}))
            )
            for each, mix in mixed.items()
            if each != options.compare_with
        },
        options.simulations if bands else 0,
        {name: {part: Series(years[1:], own) for part, own in parts.items()} for name, parts in doubt.items()},
    )


def _simulated(
    assumed: Assumptions, options: ScenarioOptions, progress: Progress
) -> Iterator[tuple[Combination, Gathered]]:
    noises, wanted = assumed.noises(options.seed, options.simulations), options.wanted
    if not any(noises):
        return
    size = max(_MOST_CELLS_AT_ONCE // (assumed.base.size * options.simulations), 1)
    batches = [options.combinations[n : n + size] for n in range(0, len(options.combinations), size)]
    for n, batch in enumerate(batches):
        gathered = {
            each: Gathered(assumed, options.measures, wanted, options.simulations, options.levels) for each in batch
        }
        for each, t, before, taken in run(assumed, batch, noises):
            seen = list(observations(assumed, options.measures, each, t, before, taken, wanted.by_age))
            for outcomes, people in zip(seen, (before, taken.population)[-len(seen) :], strict=True):
                gathered[each].add(outcomes, people)
            part_of(progress, n, len(batches))((t + 1) / assumed.clock.steps)
        yield from gathered.items()


def _projected(
    assumed: Assumptions,
    options: ScenarioOptions,
    each: Combination,
    steps: Sequence[tuple[Floats, Step]],
    gathered: Gathered | None,
) -> Projected:
    clock, fertility = assumed.clock, assumed.fertility[each.fertility].source
    columns = defaultdict(list)
    for t, (before, taken) in enumerate(steps):
        for seen in observations(assumed, options.measures, each, t, before, taken, _BY_AGE):
            for name, outcome in seen.items():
                columns[name].append(outcome)
    values = {name: np.concatenate(column, axis=-1) for name, column in columns.items()}
    spread = {name: stacked(gathered.bands[name]) if gathered and name in gathered.bands else {} for name in values}

    course = clock.series

    def by_age(name: str, ages: Ints, last_age: LastAge = "open") -> Surface:
        return clock.surface(ages, values[name], spread[name], last_age)

    series = {name: course(row, spread[name]) for name, row in values.items() if row.ndim == 1}
    assumed_tfr = list(clock.means(clock.step * fertility.at(assumed.years).sum(axis=0)))
    unmet = [taken.unmet for _, taken in steps if taken.unmet is not None]
    infants = assumed.base[:, : 3 if clock.step == 1 else 1].sum(axis=0) / clock.step
    chances = {name: np.transpose(own) for name, own in gathered.chances.items()} if gathered else {}
    return Projected(
        {sex: by_age(f"population.{sex}", assumed.ages) for sex in SEXES},
        by_age("age_groups", options.measures.age_groups),
        {name: own for name, own in series.items() if "." not in name}
        | {"assumed_tfr": course(np.array(assumed_tfr), {})},
        int(clock.dates[values["total"].argmax()]),
        bands_of(gathered.peak, spread["total"]) if gathered else {},
        (
            *capping_notes(assumed, str(each), unmet),
            *of_population(series["total"], infants, values["births"][0], f"`{each}`"),
        ),
        deaths_by_age={sex: by_age(f"deaths_by_age.{sex}", assumed.ages) for sex in SEXES},
        births_by_age=by_age("births_by_age", fertility.rates.ages, "closed"),
        measures={name: series[f"measures.{name}"] for name in options.measures.own},
        chances={name: (course(at, {}), course(by, {})) for name, (at, by) in chances.items()},
        kept=gathered.kept if gathered else {},
    )


def capping_notes(assumed: Assumptions, name: str, by_year: Sequence[Floats]) -> Notes:
    if not by_year or not (unmet := np.concatenate(by_year, axis=2)).any():
        return ()
    grid = Surface(assumed.ages, assumed.clock.dates[:-1], unmet[0])
    cells = "; ".join(f"{sex}, {grid.cells(own > 0)}" for sex, own in zip(SEXES, unmet, strict=True) if own.any())
    message = (
        f"In `{name}` more would emigrate than there are, by {unmet.sum():.4g} in all, and only those there leave: "
        f"{cells}. `net_migration` is what was applied."
    )
    return (Note("migration_capped", message),)


def _mixtures(base: Combination, other: Combination) -> dict[tuple[bool, ...], Combination]:
    """Each way of taking some assumptions from `other`, by which are taken."""
    return {
        taken: Combination(*(new if take else old for old, new, take in zip(base, other, taken, strict=True)))
        for taken in product((False, True), repeat=len(base))
    }


def _shapley(totals: Mapping[tuple[bool, ...], Floats]) -> list[Floats]:
    """The whole difference, and each assumption's effect, averaged over the orders in which they can be changed."""
    orders, parts = list(permutations(range(3))), np.zeros((3, len(totals[True, True, True])))
    for order in orders:
        for n, changed in enumerate(order):
            before, after = (tuple(i in order[:end] for i in range(3)) for end in (n, n + 1))
            parts[changed] += (totals[after] - totals[before]) / len(orders)
    return [totals[True, True, True] - totals[False, False, False], *parts]
