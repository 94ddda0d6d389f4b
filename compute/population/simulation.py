"""What sample paths say of a population: its bands, the chances of events, and where its doubt comes from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from compute.paths import KeptPaths, bands_of
from compute.population.engine import Assumptions, Combination, run
from compute.population.indicators import Measures
from compute.population.step import SEXES, Step, deaths_by_age
from compute.tables import Band, Floats, Progress, ratio

_PATHS_FOR_SHARES = 500
_SHARED_OUT = ("total", "support_ratio")


class Event(NamedTuple):
    """A measure lies strictly between two bounds, of which one is infinite."""

    measure: str
    above: float = -np.inf
    below: float = np.inf


@dataclass(frozen=True)
class Wanted:
    """Beside the bands of the indicators. `by_age` names the tables by age that get bands too."""

    by_age: Sequence[str] = ()
    events: Mapping[str, Event] = field(default_factory=dict)
    keep_paths: int = 0


def observations(
    assumed: Assumptions,
    measures: Measures,
    each: Combination,
    t: int,
    before: Floats,
    taken: Step,
    by_age: Sequence[str],
) -> Iterator[dict[str, Floats]]:
    """Those of one step, after those of the base year if it is the first. Events are per year."""

    def stocks(people: Floats, date: int) -> dict[str, Floats]:
        by_sex = {f"population.{sex}": own for sex, own in zip(SEXES, people, strict=True)}
        return measures.of(people, date) | (by_sex if "population" in by_age else {})

    if t == 0:
        yield stocks(before, 0)
    now, mothers, n = stocks(taken.population, t + 1), assumed.fertility[each.fertility].mothers, assumed.clock.step
    births = taken.births_by_age.sum(axis=0)
    women = (before[0, mothers] + taken.population[0, mothers]) / 2
    change = births - taken.deaths + taken.net_migration
    growth = ratio(change, now["total"] - change)
    if "deaths" in by_age:
        now |= {f"deaths_by_age.{sex}": own / n for sex, own in zip(SEXES, deaths_by_age(taken), strict=True)}
    if "births" in by_age:
        now["births_by_age"] = taken.births_by_age / n
    yield now | {
        "births": births / n,
        "deaths": taken.deaths / n,
        "net_migration": taken.net_migration / n,
        "growth_rate": growth if n == 1 else np.maximum(1 + growth, 0) ** (1 / n) - 1,
        "tfr": ratio(taken.births_by_age, women).sum(axis=0),
    }


class Gathered:
    """Of one combination, date by date. A chance is that of the date itself, and that of it or any before."""

    def __init__(
        self, assumed: Assumptions, measures: Measures, wanted: Wanted, paths: int, levels: Sequence[int]
    ) -> None:
        self._wanted, self._levels, self._dates = wanted, levels, iter(enumerate(dates := assumed.clock.dates))
        self._highest, self.peak = np.full(paths, -np.inf), np.zeros(paths)
        self._happened = {name: np.zeros(paths, bool) for name in wanted.events}
        self.bands: dict[str, list[dict[int, Band]]] = defaultdict(list)
        self.chances: dict[str, list[tuple[float, float]]] = defaultdict(list)
        rows = {"age_groups": measures.age_groups} | {f"population.{sex}": assumed.ages for sex in SEXES}
        self.kept = {n: KeptPaths.empty(wanted.keep_paths, rows[n], dates) for n in rows if wanted.keep_paths}

    def add(self, outcomes: Mapping[str, Floats], people: Floats) -> None:
        """All measures are sorted in one call."""
        found, row = bands_of(np.vstack(list(outcomes.values())), self._levels), 0
        for name, each in outcomes.items():
            rows: int | slice = row if each.ndim == 1 else slice(row, row + len(each))
            self.bands[name].append({level: Band(low[rows], high[rows]) for level, (low, high) in found.items()})
            row += 1 if each.ndim == 1 else len(each)
        column, year = next(self._dates)
        self.peak = np.where(outcomes["total"] > self._highest, year, self.peak)
        self._highest = np.maximum(self._highest, outcomes["total"])
        for name, event in self._wanted.events.items():
            if (value := outcomes.get(event.measure)) is not None:
                self._happened[name] |= (now := (value > event.above) & (value < event.below))
                self.chances[name].append((float(now.mean()), float(self._happened[name].mean())))
        for kept, paths in zip(self.kept.values(), (outcomes["age_groups"], *people), strict=False):
            kept.keep(column, paths)


def shares_of_doubt(
    assumed: Assumptions, measures: Measures, each: Combination, seed: int, paths: int, progress: Progress
) -> dict[str, dict[str, Floats]]:
    """By measure and component: the variance that it brings alone, as a share of the three's, or null."""
    noises, random = assumed.noises(seed, min(paths, _PATHS_FOR_SHARES)), assumed.random_parts(each)
    variances = np.zeros((len(_SHARED_OUT), len(Combination._fields), assumed.clock.steps))
    for n, part in enumerate(Combination._fields):
        if random == [part]:
            variances[:, n] = 1
        elif part in random:
            for _, t, _, taken in run(assumed, [each], noises, varying=[part]):
                seen = measures.of(taken.population, t + 1)
                variances[:, n, t] = [np.var(seen[name]) for name in _SHARED_OUT]
                progress((n + (t + 1) / assumed.clock.steps) / len(Combination._fields))
    shares = ratio(variances, variances.sum(axis=1, keepdims=True))
    return {
        name: dict(zip(Combination._fields, own, strict=True)) for name, own in zip(_SHARED_OUT, shares, strict=True)
    }
