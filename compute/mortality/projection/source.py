"""Mortality as an assumption for something else: from a table, or from a projection with the years before it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.intervals import rates_from_probabilities
from compute.mortality.observed.closure import closed_rates
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.outputs import MortalityProjection
from compute.mortality.projection.rate_model import observed_rates
from compute.mortality.projection.survival import yearly_probabilities
from compute.mortality.projection.target import index_for, require_plausible
from compute.paths import Noise
from compute.problems import Note, Notes
from compute.screens.projections import of_mean_life
from compute.sources import Random, Source
from compute.tables import Floats, Ints, Series, Surface

_FADING_AGES = (70, 115)


@dataclass(frozen=True)
class MortalitySource:
    """The rates of `source` are on `grid`, whose last group is open. A projection's own begin in `projected_from`.

    Up to the age `given_until` they are the caller's or the model's own, and owe nothing to how the table is closed.
    A row stands for people who are `older_by` so many years than its label. `select` (durations, ages) are factors on q
    in the first years after selection, by the age then.
    """

    grid: AgeGrid
    source: Source
    notes: Notes = ()
    projected_from: int = 0
    given_until: int = 0
    older_by: float = 0.0
    select: Floats | None = None

    def __post_init__(self) -> None:
        advice = "Kannisto's law can supply old ages only if the rates rise with age, up to 75 at least."
        object.__setattr__(self, "source", replace(self.source, for_gaps=advice))

    def yearly(self, rates: Floats) -> Floats:
        """q, and in the open group that of one year."""
        return yearly_probabilities(self.grid.probabilities(rates), rates)

    def rates_of(self, q: Floats) -> Floats:
        """The inverse of `yearly`."""
        return np.concatenate(
            [rates_from_probabilities(self.grid.ages, q, self.grid.rule)[:-1], q[-1:] / (1 - q[-1:] / 2)]
        )

    def changed(self, change: Callable[[Floats], Floats]) -> "MortalitySource":
        """With other rates (ages, columns) in every year and on every path."""
        return replace(self, source=self.source.mapped(self.grid.ages, change))

    def noting(self, notes: Notes) -> "MortalitySource":
        return replace(self, notes=notes + self.notes)


def from_table(data: MortalityData, closing_age: int | None = None) -> MortalitySource:
    grid = data.grid.closing_at(closing_age)
    notes = data.notes + closed_rates(data).notes + _alignment(data.grid, grid)
    return MortalitySource(grid, Source(_with_own_cells(data, grid)), notes, given_until=_given_until(data.grid))


def _given_until(grid: AgeGrid) -> int:
    return int(grid.ages[-1]) - (grid.last_age == "open")


def _with_own_cells(data: MortalityData, grid: AgeGrid) -> Surface:
    """A year that makes no life table keeps the rates that it has, for whoever needs only those."""
    closed, own = observed_rates(data, grid), data.surface(data.rates).by_year()
    same = len(grid.ages) == len(data.ages) and data.last_age == "open"
    rows = len(data.ages) if same else min(len(grid.ages) - 1, len(data.ages) - (data.last_age == "open"))
    cells = np.ix_(np.arange(rows), np.flatnonzero(np.isin(closed.times, own.times)))
    values = closed.values.copy()
    values[cells] = np.where(np.isnan(values[cells]), own.values[:rows, own.times <= closed.times[-1]], values[cells])
    return replace(closed, values=values)


def with_life_expectancy(table: MortalitySource, target: Series | float) -> MortalitySource:
    """Scales the last year's rates, so that life expectancy at the first age runs straight through `target`.

    One number holds from that year on.

    The scaling is ours: by one factor up to age 70, and by less above, since mortality hardly moves by 115.
    """
    grid, past, field = table.grid, table.source.rates, "life_expectancy"
    table.source.require(past.times[-1:], "")
    if for_good := not isinstance(target, Series):
        target = Series(past.times[-1:], np.array([target]))
    assert isinstance(target, Series)
    require_plausible(target, field)
    target = target.through_middles()
    base, response = past.values[:, -1:], np.interp(grid.ages, _FADING_AGES, (1, 0))[:, None]
    known, lives = target.labels, target.values
    if known[0] > past.times[-1]:
        known, lives = np.append(past.times[-1], known), np.append(grid.life_expectancy(base)[0], lives)
    years = np.arange(known[0], known[-1] + 1)
    k = index_for(
        lambda k: grid.life_expectancy(base * np.exp(response * k))[0],
        0.0,
        0.25,
        Series(years, np.interp(years, known, lives)),
        field,
    )
    earlier = past.times < years[0]
    rates = np.hstack([past.values[:, earlier], base * np.exp(response * k)])
    scaled = replace(past, times=np.append(past.times[earlier], years), values=rates)
    notes = table.notes + of_mean_life(int(grid.ages[0]), target)
    return replace(table, source=Source(scaled, hold_last_year=for_good), notes=notes)


def _alignment(own: AgeGrid, grid: AgeGrid) -> Notes:
    """A table that merely stops has a note of its own."""
    if own.ages[-1] == grid.ages[-1] or (own.last_age == "closed" and own.ages[-1] < grid.ages[-1]):
        return ()
    change = "are pooled by their life table" if own.ages[-1] > grid.ages[-1] else "go on by Kannisto's law"
    return (Note("ages_aligned", f"The rates end at age {own.ages[-1]}, and {change}, to end at {grid.ages[-1]}+."),)


def from_projection(
    projection: MortalityProjection, variant: str | None, closing_age: int | None = None
) -> MortalitySource:
    """Only the central projection has paths."""
    prospect = projection.prospect
    grid = prospect.grid.closing_at(closing_age)

    def sample(noise: Noise) -> Iterator[Floats]:
        return map(partial(prospect.path_grid.onto, grid), prospect.paths(noise))

    future = prospect.grid.onto(grid, projection.rates_of(variant))
    random = None if variant else Random(prospect.years, sample, prospect.index)
    rates = Source(_joined(prospect.observed, grid, prospect.years, future), random)
    notes = (projection.variant_notes if variant else ()) + _alignment(prospect.grid, grid)
    return MortalitySource(grid, rates, notes, int(prospect.years[0]), _given_until(prospect.grid))


def stand_in(data: MortalityData, years: Ints, closing_age: int | None = None) -> MortalitySource:
    """With the ages and years of a projection that is yet to be made, so that a lack of either shows before it is."""
    grid = data.grid.closing_at(closing_age)
    return MortalitySource(grid, Source(_joined(data, grid, years, np.ones((len(grid.ages), len(years))))))


def _joined(data: MortalityData, grid: AgeGrid, years: Ints, future: Floats) -> Surface:
    past = observed_rates(data, grid)
    return Surface(grid.ages, np.append(past.times, years), np.hstack([past.values, future]), last_age="open")
