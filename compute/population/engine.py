"""Runs combinations of assumptions side by side, so that each assumption's rates are made once a year."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from compute.paths import Noise
from compute.population.assumptions.fertility import Fertility
from compute.population.assumptions.migrants import ForecastMigration, Migration, Movement
from compute.population.assumptions.mortality import Mortality
from compute.population.clock import Clock
from compute.population.step import Step, Timing, Year, step
from compute.problems import DataError
from compute.tables import Floats, Ints

CLOSED = "none"
"""The name of no migration."""

_MOST_PEOPLE = 1e100


class Combination(NamedTuple):
    fertility: str
    mortality: str
    migration: str

    def __str__(self) -> str:
        return "-".join(self)


@dataclass(frozen=True)
class Assumptions:
    """The rates of each of `years` carry the population from that year to the next, unless it has other `steps`.

    `base` is (sexes, ages).
    """

    base: Floats
    years: Ints
    sex_ratios_at_birth: Floats
    timing: Timing
    fertility: Mapping[str, Fertility]
    mortality: Mapping[str, Mortality]
    migration: Mapping[str, Migration | ForecastMigration]
    steps: Clock | None = None

    @property
    def clock(self) -> Clock:
        return self.steps or Clock(int(self.years[0]), len(self.years))

    @property
    def ages(self) -> Ints:
        return self.clock.step * np.arange(self.base.shape[1])

    def random_parts(self, each: Combination) -> list[str]:
        """Those of a combination that have sample paths."""
        return [
            part
            for part, random in {
                "fertility": self.fertility[each.fertility].source.random,
                "mortality": any(sex.source.random for sex in self.mortality[each.mortality].sexes),
                "migration": isinstance(self.migration.get(each.migration), ForecastMigration),
            }.items()
            if random
        ]

    def noises(self, seed: int, paths: int) -> tuple[Noise | None, ...]:
        """Of fertility, women's mortality and men's. All variants share them, so that their paths are comparable."""
        sources = [each.source for each in self.fertility.values()]
        sources += [sex.source for each in self.mortality.values() for sex in each.sexes]
        sources += [each.source for each in self.migration.values() if isinstance(each, ForecastMigration)]
        years = [source.random.years for source in sources if source.random]
        if not (paths and years):
            return None, None, None
        return tuple(Noise.drawn([seed, role], np.unique(np.concatenate(years)), paths) for role in (1, 2, 3))


def run(
    assumed: Assumptions,
    combinations: Sequence[Combination],
    noises: Sequence[Noise | None] = (None, None, None),
    varying: Container[str] = Combination._fields,
) -> Iterator[tuple[Combination, int, Floats, Step]]:
    """Yields each combination's steps: the step's position, the population before it, and the step.

    Only the `varying` components follow their paths.
    """
    populations = dict.fromkeys(combinations, np.repeat(assumed.base[..., None], paths_in(noises), axis=2))
    for t, year_of in enumerate(each_step(assumed, combinations, noises, varying)):
        for each, before in populations.items():
            taken = step(before, year_of(each, before), assumed.timing)
            require_bounded(taken, str(each), int(assumed.clock.dates[t]))
            populations[each] = taken.population
            yield each, t, before, taken


def paths_in(noises: Sequence[Noise | None]) -> int:
    return noises[0].paths if noises[0] else 1


def require_bounded(taken: Step, name: str, year: int) -> None:
    if not (np.abs(taken.deaths) < _MOST_PEOPLE).all():
        raise DataError("projection_diverges", f"`{name}` passes all bounds in {year}.", "horizon")


def each_step(
    assumed: Assumptions,
    combinations: Sequence[Combination],
    noises: Sequence[Noise | None],
    varying: Container[str] = Combination._fields,
) -> Iterator[Callable[[Combination, Floats], Year]]:
    """For each step, what a combination assumes in it, given its people."""
    years, clock = assumed.years, assumed.clock
    of_births = noises[0] if "fertility" in varying else None
    women, men = noises[1:] if "mortality" in varying else (None, None)
    of_moves = replace(noises[0], seed=(*noises[0].seed, 4)) if noises[0] and "migration" in varying else None
    fertility = {
        c.fertility: clock.means(assumed.fertility[c.fertility].by_year(years, of_births)) for c in combinations
    }
    mortality = {c.mortality: assumed.mortality[c.mortality].by_year(years, women, men, clock) for c in combinations}
    moving = (c.migration for c in combinations if c.migration != CLOSED)
    migration = {name: assumed.migration[name].by_step(years, clock, of_moves) for name in moving}
    for sex_ratio in clock.means(assumed.sex_ratios_at_birth):
        yield _Now(
            assumed,
            {name: clock.step * next(each) for name, each in fertility.items()},
            {name: next(each) for name, each in mortality.items()},
            {name: next(each) for name, each in migration.items()},
            float(sex_ratio),
        ).year


class _Now(NamedTuple):
    assumed: Assumptions
    fertility: Mapping[str, Floats]
    survival: Mapping[str, tuple[Floats, ...]]
    movements: Mapping[str, Movement]
    sex_ratio: float

    def year(self, each: Combination, people: Floats) -> Year:
        return Year(
            self.survival[each.mortality],
            self.assumed.fertility[each.fertility].mothers,
            self.fertility[each.fertility],
            self.sex_ratio,
            None if each.migration == CLOSED else self.movements[each.migration](people),
            self.assumed.clock.step > 1,
        )
