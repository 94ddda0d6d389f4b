"""Population projections in variants, with their indicators, bands and differences."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product

import numpy as np

from compute.paths import bands_of, stacked
from compute.population.engine import Assumptions, Combination, run
from compute.population.indicators import Measures
from compute.population.step import SEXES, Step
from compute.problems import Note, Notes
from compute.screens.projections import of_population
from compute.tables import Band, Floats, Progress, Series, Surface, ignore_progress, part_of, ratio

_MOST_CELLS_AT_ONCE = 20_000_000


@dataclass(frozen=True)
class ScenarioOptions:
    combinations: Sequence[Combination]
    compare_with: Combination
    measures: Measures
    simulations: int = 0
    seed: int = 0
    levels: tuple[int, ...] = (80, 95)


@dataclass(frozen=True)
class Projected:
    """`series` has the indicators of each 1 January, and the events of each year."""

    population: Mapping[str, Surface]
    age_groups: Surface
    series: Mapping[str, Series]
    peak_year: int
    peak_year_bands: Mapping[int, Band]
    notes: Notes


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


@dataclass
class _Bands:
    """Of one combination, gathered year by year."""

    highest: Floats
    peak: Floats
    by_name: dict[str, list[dict[int, Band]]] = field(default_factory=lambda: defaultdict(list))

    def add(self, outcomes: Mapping[str, Floats], levels: Sequence[int]) -> None:
        """All measures are sorted in one call."""
        found, row = bands_of(np.vstack(list(outcomes.values())), levels), 0
        for name, each in outcomes.items():
            rows: int | slice = row if each.ndim == 1 else slice(row, row + len(each))
            self.by_name[name].append({level: Band(low[rows], high[rows]) for level, (low, high) in found.items()})
            row += 1 if each.ndim == 1 else len(each)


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

    bands = dict(_simulated(assumed, options, progress))
    years = np.append(assumed.years, assumed.years[-1] + 1)
    return Scenario(
        {each: _projected(assumed, options.measures, each, steps[each], bands.get(each)) for each in steps},
        {
            each: Difference(
                *(Series(years, part) for part in _shapley({k: np.array(totals[c]) for k, c in mix.items()}))
            )
            for each, mix in mixed.items()
            if each != options.compare_with
        },
        options.simulations if bands else 0,
    )


def _observations(
    assumed: Assumptions, measures: Measures, each: Combination, t: int, before: Floats, taken: Step
) -> Iterator[dict[str, Floats]]:
    """Those of one step, after those of the base year if it is the first."""
    if t == 0:
        yield measures.of(before, 0)
    now, mothers = measures.of(taken.population, t + 1), assumed.fertility[each.fertility].mothers
    births, women = taken.births_by_age.sum(axis=0), (before[0, mothers] + taken.population[0, mothers]) / 2
    change = births - taken.deaths + taken.net_migration
    yield now | {
        "births": births,
        "deaths": taken.deaths,
        "net_migration": taken.net_migration,
        "growth_rate": ratio(change, now["total"] - change),
        "tfr": ratio(taken.births_by_age, women).sum(axis=0),
    }


def _simulated(
    assumed: Assumptions, options: ScenarioOptions, progress: Progress
) -> Iterator[tuple[Combination, _Bands]]:
    noises = assumed.noises(options.seed, options.simulations)
    if not any(noises):
        return
    size = max(_MOST_CELLS_AT_ONCE // (assumed.base.size * options.simulations), 1)
    batches = [options.combinations[n : n + size] for n in range(0, len(options.combinations), size)]
    for n, batch in enumerate(batches):
        start = np.ones(options.simulations)
        gathered = {each: _Bands(start * assumed.base.sum(), start * assumed.years[0]) for each in batch}
        for each, t, before, taken in run(assumed, batch, noises):
            bands = gathered[each]
            for seen in _observations(assumed, options.measures, each, t, before, taken):
                bands.add(seen, options.levels)
            bands.peak = np.where(seen["total"] > bands.highest, assumed.years[t] + 1, bands.peak)
            bands.highest = np.maximum(bands.highest, seen["total"])
            part_of(progress, n, len(batches))((t + 1) / len(assumed.years))
        yield from gathered.items()


def _projected(
    assumed: Assumptions,
    measures: Measures,
    each: Combination,
    steps: Sequence[tuple[Floats, Step]],
    bands: _Bands | None,
) -> Projected:
    years, ages = np.append(assumed.years, assumed.years[-1] + 1), np.arange(assumed.base.shape[1])
    columns = defaultdict(list)
    for t, (before, taken) in enumerate(steps):
        for seen in _observations(assumed, measures, each, t, before, taken):
            for name, outcome in seen.items():
                columns[name].append(outcome)
    values = {name: np.concatenate(column, axis=-1) for name, column in columns.items()}
    spread = {name: stacked(bands.by_name[name]) if bands else {} for name in values}
    groups = Surface(measures.age_groups, years, values.pop("age_groups"), last_age="open", bands=spread["age_groups"])
    series = {name: Series(years[: len(row)], row, bands=spread[name]) for name, row in values.items()}
    series["assumed_tfr"] = Series(
        assumed.years, assumed.fertility[each.fertility].source.at(assumed.years).sum(axis=0)
    )

    people = np.concatenate([steps[0][0], *(taken.population for _, taken in steps)], axis=2)
    return Projected(
        {sex: Surface(ages, years, counts, last_age="open") for sex, counts in zip(SEXES, people, strict=True)},
        groups,
        series,
        int(years[values["total"].argmax()]),
        bands_of(bands.peak, spread["total"]) if bands else {},
        (
            *_capping_notes(assumed, each, [taken.unmet for _, taken in steps if taken.unmet is not None]),
            *of_population(series["total"], assumed.base[:, :3].sum(axis=0), values["births"][0], f"`{each}`"),
        ),
    )


def _capping_notes(assumed: Assumptions, each: Combination, by_year: Sequence[Floats]) -> Notes:
    if not by_year or not (unmet := np.concatenate(by_year, axis=2)).any():
        return ()
    grid = Surface(np.arange(unmet.shape[1]), assumed.years, unmet[0])
    cells = "; ".join(f"{sex}, {grid.cells(own > 0)}" for sex, own in zip(SEXES, unmet, strict=True) if own.any())
    message = (
        f"In `{each}` more would emigrate than there are, by {unmet.sum():.4g} in all, and only those there leave: "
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
