"""Mortality as an assumption for something else: from a table, or from a projection with the years before it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.mortality.closure import closed_rates
from compute.mortality.data import AgeGrid, MortalityData
from compute.mortality.projection import Projection
from compute.mortality.prospect import observed_rates
from compute.paths import Noise
from compute.problems import Notes
from compute.sources import Random, Source
from compute.tables import Floats, Ints, Surface


@dataclass(frozen=True)
class MortalitySource:
    """The rates of `source` are on `grid`, whose last group is open."""

    grid: AgeGrid
    source: Source
    notes: Notes = ()


def from_table(data: MortalityData, closing_age: int | None = None) -> MortalitySource:
    grid = data.grid.closing_at(closing_age)
    return MortalitySource(grid, Source(observed_rates(data, grid)), data.notes + closed_rates(data).notes)


def from_projection(projection: Projection, variant: str | None, closing_age: int | None = None) -> MortalitySource:
    """Only the central projection has paths."""
    prospect = projection.prospect
    grid = prospect.grid.closing_at(closing_age)

    def sample(noise: Noise) -> Iterator[Floats]:
        return (prospect.path_grid.onto(grid, rates) for rates in prospect.paths(noise))

    future = prospect.grid.onto(grid, (projection.variants[variant] if variant else projection.central).rates.values)
    random = None if variant else Random(prospect.years, sample, prospect.index)
    return MortalitySource(grid, Source(_joined(prospect.observed, grid, prospect.years, future), random))


def stand_in(data: MortalityData, years: Ints, closing_age: int | None = None) -> MortalitySource:
    """With the ages and years of a projection that is yet to be made, so that a lack of either shows before it is."""
    grid = data.grid.closing_at(closing_age)
    return MortalitySource(grid, Source(_joined(data, grid, years, np.ones((len(grid.ages), len(years))))))


def _joined(data: MortalityData, grid: AgeGrid, years: Ints, future: Floats) -> Surface:
    past = observed_rates(data, grid)
    return Surface(grid.ages, np.append(past.times, years), np.hstack([past.values, future]), last_age="open")
