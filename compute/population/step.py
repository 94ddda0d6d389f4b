"""One step of the cohort-component method, as the UN Population Division takes it.

Populations are (sexes, ages, paths), with women first and an open last age. Ages are as wide as the step is long.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.intervals import entries_per_year_lived
from compute.tables import Floats

SEXES: tuple[Literal["female"], Literal["male"]] = ("female", "male")
Timing = Literal["even", "end"]


@dataclass(frozen=True)
class Year:
    """`survival` is by sex, from `survival_ratios`. `fertility` is (ages, paths) at the rows `mothers`.

    Births and migrants are those of the whole step. Over several years, even `late_migrants_bear` children.
    """

    survival: tuple[Floats, ...]
    mothers: slice
    fertility: Floats
    sex_ratio_at_birth: float
    migrants: Floats | None
    late_migrants_bear: bool = False


@dataclass(frozen=True)
class Step:
    """Events are by paths. `births_by_age` is by the mother's age, and `unmet` is emigration that found nobody."""

    population: Floats
    births_by_age: Floats
    deaths: Floats
    net_migration: Floats
    unmet: Floats | None
    ageing: "Ageing | None" = None


class Ageing(NamedTuple):
    """The people before and after deaths, without the late migrants, and the newborn (sexes, paths)."""

    start: Floats
    born: Floats
    end: Floats


def survival_ratios(grid: AgeGrid, rates: Floats) -> Floats:
    """Share of each age group alive a year later, indexed by the age that it reaches.

    S(x) = L(x) / L(x-1), and S(0) = L(0) / l(0). The open group keeps its own survivors too, so its
    denominator is L(w-1) + L(w). Ages run along the first axis; others broadcast.
    """
    entries = entries_per_year_lived(grid.ages, rates, grid.rule)
    ratios = np.empty_like(entries)
    ratios[0] = 1
    np.subtract(entries[:-1], rates[:-1], out=ratios[1:])  # l(x) / L(x-1)
    ratios /= entries
    ratios[-1] /= 1 + ratios[-1]
    return ratios


def grouped_survival_ratios(grid: AgeGrid, rates: Floats, width: int) -> Floats:
    """The same over `width` years, for groups of that width. Each must start at one of the grid's ages."""
    entries = entries_per_year_lived(grid.ages, rates, grid.rule)
    alive = np.cumprod(np.vstack([np.ones((1, rates.shape[1])), 1 - (rates / entries)[:-1]]), axis=0)
    lived = np.add.reduceat(alive / entries, np.flatnonzero(grid.ages % width == 0), axis=0)
    before = np.vstack([np.full((1, rates.shape[1]), width), lived[:-1]])
    before[-1] += lived[-1]
    return np.asarray(lived / np.maximum(before, 1e-300))


def deaths_by_age(taken: Step) -> Floats:
    """(sexes, ages, paths), by the age that would have been reached at the end of the step."""
    assert taken.ageing
    start, born, end = taken.ageing
    at_risk = np.concatenate([born[:, None], start[:, :-1]], axis=1)
    at_risk[:, -1] += start[:, -1]
    return np.asarray(at_risk - end)


def step(population: Floats, year: Year, timing: Timing) -> Step:
    """`even` adds half the migrants before the year and half after it. `end` adds all after it."""
    living = survivors(population, year, timing)
    return living.with_newborn(living.births_by_age.sum(axis=0))


@dataclass(frozen=True)
class Survivors:
    """A step up to its births, some of which may belong to another group. `end` has no newborn yet."""

    year: Year
    start: Floats
    end: Floats
    births_by_age: Floats
    late: Floats | None
    early_unmet: Floats | None

    def with_newborn(self, births: Floats) -> Step:
        """Ends the step, and can do so only once."""
        year, end = self.year, self.end
        born = np.outer(np.array([1, year.sex_ratio_at_birth]) / (1 + year.sex_ratio_at_birth), births)
        for sex, ratios in enumerate(year.survival):
            end[sex, 0] = born[sex] * ratios[0]
        deaths, ageing = _total(self.start) + births - _total(end), Ageing(self.start, born, end)
        end, unmet = _migrated(end, self.late)
        if year.migrants is None or unmet is None:
            return Step(end, self.births_by_age, deaths, np.zeros_like(deaths), None, ageing)
        unmet = unmet if self.early_unmet is None else unmet + self.early_unmet
        moved = year.migrants.sum(axis=(0, 1)) + unmet.sum(axis=(0, 1))
        return Step(end, self.births_by_age, deaths, moved, unmet, ageing)


def survivors(population: Floats, year: Year, timing: Timing) -> Survivors:
    late = None if year.migrants is None else year.migrants / 2 if timing == "even" else year.migrants
    start, early_unmet = _migrated(population, late if timing == "even" else None)
    end = np.empty_like(start)
    for sex, ratios in enumerate(year.survival):
        np.multiply(start[sex, :-1], ratios[1:], out=end[sex, 1:])
        end[sex, -1] += start[sex, -1] * ratios[-1]
    women = end[0, year.mothers]
    if year.late_migrants_bear and timing == "end" and late is not None:
        women = np.maximum(women + late[0, year.mothers], 0)
    return Survivors(year, start, end, year.fertility * (start[0, year.mothers] + women) / 2, late, early_unmet)


def _total(population: Floats) -> Floats:
    """By paths. A product is quicker than a sum down the columns."""
    rows = population.reshape(-1, population.shape[-1])
    return np.asarray(np.ones(len(rows)) @ rows)


def _migrated(population: Floats, migrants: Floats | None) -> tuple[Floats, Floats | None]:
    """No more can leave than there are."""
    if migrants is None:
        return population, None
    wanted = population + migrants
    left = np.maximum(wanted, 0)
    return left, np.subtract(left, wanted, out=wanted)
