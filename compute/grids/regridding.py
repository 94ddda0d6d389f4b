"""Assumptions on any ages, brought to those of a projection, with their sample paths.

A path is split as its central rates are, so that only those need smoothing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from compute.grids.single_ages import groups_of, is_grouped, split_counts, split_death_rates, split_rates
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.projection.source import MortalitySource
from compute.paths import Noise
from compute.problems import Note, Notes
from compute.sources import Source
from compute.splitting import members
from compute.tables import Floats, Ints, Surface, widths


def split_note(what: str) -> Note:
    return Note("ages_split", f"The age groups of {what} were split smoothly into single ages that keep their totals.")


def fertility_on(source: Source, step: int) -> tuple[Source, Notes]:
    """In groups of `step` years, which start at its multiples."""
    ages = source.rates.ages
    if (widths(ages) == step).all() and ages[0] % step == 0:
        return source, ()
    notes: Notes = ()
    if is_grouped(ages):
        closed = replace(source.rates, last_age="closed")
        source, notes = _split(source, split_rates(closed), groups_of(closed)[1]), (split_note("fertility"),)
    single = source.rates.ages
    starts = np.arange(single[0] // step * step, single[-1] + 1, step)
    means = members(starts, np.full(len(starts), float(step)), single) / step
    return source if step == 1 else source.mapped(starts, lambda rates: means @ rates), notes


def mortality_on(own: MortalitySource, ages: Ints) -> MortalitySource:
    """On a grid that has each of `ages` among its own, and ends with their last. `own` must reach that far."""
    grid, source = own.grid, own.source
    if not np.isin(ages[ages >= grid.ages[0]], grid.ages).all():
        table = replace(source.rates, last_age="open")
        single, belongs = groups_of(table)
        source = _split(source, replace(table, ages=single, values=split_death_rates(grid, table.values)), belongs)
        grid, own = AgeGrid(single, "open", grid.rule), replace(own, notes=(*own.notes, split_note("mortality")))
    if grid.ages[-1] > ages[-1]:
        longer, grid = grid, AgeGrid(grid.ages[grid.ages <= ages[-1]], "open", grid.rule)
        source = source.mapped(grid.ages, lambda rates: longer.onto(grid, rates))
    return replace(own, grid=grid, source=source)


def mortality_by_single_ages(own: MortalitySource) -> MortalitySource:
    return mortality_on(own, np.arange(own.grid.ages[-1] + 1))


def migration_by_single_ages(table: Surface, as_rates: bool) -> Surface:
    """The last group is as wide as the one before, open or not, since few of the oldest move."""
    closed = replace(table, last_age="closed")
    return replace(split_rates(closed) if as_rates else split_counts(closed), last_age=table.last_age)


def _split(source: Source, single: Surface, belongs: Floats) -> Source:
    if not (random := source.random):
        return replace(source, rates=single)
    group, columns = belongs.argmax(axis=0), np.searchsorted(single.times, random.years)
    central = source.rates.values[group][:, columns]
    shapes = np.divide(single.values[:, columns], central, out=np.ones_like(central), where=central > 0)

    def sample(noise: Noise) -> Iterator[Floats]:
        return (paths[group] * shape[:, None] for paths, shape in zip(random.sample(noise), shapes.T, strict=True))

    return replace(source, rates=single, random=replace(random, sample=sample))
