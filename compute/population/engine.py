"""Runs combinations of assumptions side by side, so that each assumption's rates are made once a year."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.paths import Noise
from compute.population.assumptions import Fertility, Migration, Mortality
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
    """The rates of each of `years` carry the population from that year to the next. `base` is (sexes, ages)."""

    base: Floats
    years: Ints
    sex_ratios_at_birth: Floats
    timing: Timing
    fertility: Mapping[str, Fertility]
    mortality: Mapping[str, Mortality]
    migration: Mapping[str, Migration]

    def noises(self, seed: int, paths: int) -> tuple[Noise | None, ...]:
        """Of fertility, women's mortality and men's. All variants share them, so that their paths are comparable."""
        sources = [each.source for each in self.fertility.values()]
        sources += [sex.source for each in self.mortality.values() for sex in each.sexes]
        years = [source.random.years for source in sources if source.random]
        if not (paths and years):
            return None, None, None
        return tuple(Noise.drawn([seed, role], np.unique(np.concatenate(years)), paths) for role in (1, 2, 3))


def run(
    assumed: Assumptions, combinations: Sequence[Combination], noises: Sequence[Noise | None] = (None, None, None)
) -> Iterator[tuple[Combination, int, Floats, Step]]:
    """Yields each combination's step of each year: the year's position, the population before it, and the step."""
    years, paths = assumed.years, noises[0].paths if noises[0] else 1
    fertility = {c.fertility: assumed.fertility[c.fertility].by_year(years, noises[0]) for c in combinations}
    mortality = {c.mortality: assumed.mortality[c.mortality].by_year(years, noises[1], noises[2]) for c in combinations}
    populations = dict.fromkeys(combinations, np.repeat(assumed.base[..., None], paths, axis=2))
    for t, sex_ratio in enumerate(assumed.sex_ratios_at_birth):
        rates = {name: next(each) for name, each in fertility.items()}
        survival = {name: next(each) for name, each in mortality.items()}
        for each, before in populations.items():
            migrants = None if each.migration == CLOSED else assumed.migration[each.migration].migrants(t, before)
            mothers = assumed.fertility[each.fertility].mothers
            year = Year(survival[each.mortality], mothers, rates[each.fertility], sex_ratio, migrants)
            taken = step(before, year, assumed.timing)
            if not (np.abs(taken.deaths) < _MOST_PEOPLE).all():
                raise DataError("projection_diverges", f"`{each}` passes all bounds in {years[t]}.", "horizon")
            populations[each] = taken.population
            yield each, t, before, taken
