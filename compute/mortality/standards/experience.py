"""A scheme's actual deaths beside those that a standard expects, and the standard adjusted to them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaincinv

from compute.caller import impossible, unlikely
from compute.mortality.projection.source import MortalitySource
from compute.mortality.standards.adjusting import CERTAIN
from compute.paths import Noise, tails
from compute.problems import DataError, Note, Notes, spans
from compute.sources import Random
from compute.tables import Band, Floats, Ints, Series, Surface, ratio

_BETWEEN_SCHEMES = 0.15
"""The standard deviation of a scheme's level about its standard, where its deaths say nothing."""
_LIKELY, _POSSIBLE, _SURPRISING = 3.0, 20.0, 0.01


class Ratios(NamedTuple):
    """Actual over expected. `deaths` is how many of equal weight would be as precise, were the standard right."""

    actual: Floats
    expected: Floats
    deaths: Floats

    @property
    def values(self) -> Floats:
        return ratio(self.actual, self.expected)

    def bands(self, levels: Iterable[int]) -> dict[int, Band]:
        """Garwood's, which are exact for counts of lives."""
        count, found = np.nan_to_num(self.values * self.deaths), {}
        for level in levels:
            low, high = tails(level)
            lower = np.where(count > 0, gammaincinv(np.maximum(count, 1e-9), low), 0)
            found[level] = Band(ratio(lower, self.deaths), ratio(gammaincinv(count + 1, high), self.deaths))
        return found


@dataclass(frozen=True)
class Experience:
    """By the data's ages and years, in lives or in amounts. `variance` is that of `actual`, were the standard right."""

    actual: Surface
    expected: Floats
    variance: Floats

    @classmethod
    def by_lives(cls, deaths: Surface, expected: Floats) -> "Experience":
        return cls(deaths, expected, expected)

    def by_amounts(self, ceased: Surface, mean_amounts: Floats, spread: float) -> "Experience":
        """`spread` is the standard deviation of the amounts in a cell, over their mean."""
        return Experience(ceased, self.expected * mean_amounts, self.expected * mean_amounts**2 * (1 + spread**2))

    def summed(self, rows: Ints | None = None, by_year: bool = False) -> Ratios:
        """In bands of ages that start at `rows`, or by year, or else all together."""
        cells = np.array([self.actual.values, self.expected, self.variance]) * self.actual.period
        sums = (
            cells.sum(axis=1) if by_year else np.add.reduceat(cells.sum(axis=2), [0] if rows is None else rows, axis=1)
        )
        return Ratios(sums[0], sums[1], ratio(sums[1] ** 2, sums[2]))

    def credibility(self, full: float) -> float:
        """By limited fluctuation: the root of the deaths, as a share of those that give `full` credibility."""
        whole = self.summed()
        return float(np.sqrt(min((whole.values * whole.deaths)[0] / full, 1)))

    def factor(self, full: float) -> tuple[float, float]:
        """The one on the standard's rates, and the standard deviation of its log."""
        whole, weight = self.summed(), self.credibility(full)
        found = weight * float(whole.values[0]) + 1 - weight
        chance = weight**2 * float(whole.values[0] / whole.deaths[0])
        return found, float(np.sqrt(chance + ((1 - weight) * _BETWEEN_SCHEMES) ** 2) / found)

    def size_notes(self) -> Notes:
        whole = self.summed()
        low, high = (float(end[0]) for end in whole.bands([99])[99])
        message = (
            f"There are {whole.actual[0]:,.4g} against {whole.expected[0]:,.4g} expected. Check the units, and that "
            "the tables are not swapped."
        )
        if max(low, 1 / high) > _POSSIBLE:
            return (impossible("implausible_rates", message, "deaths"),)
        return (unlikely("unlikely_rates", message),) * (max(low, 1 / high) > _LIKELY)

    def shape_notes(self, rows: Ints) -> Iterator[Note]:
        """One factor suits a scheme only if its ratio is the same at all ages and in all years."""
        level = self.summed().values[0]
        parts = {
            "ages": (self.summed(rows), self.actual.ages[rows]),
            "years": (self.summed(by_year=True), self.actual.times),
        }
        for what, (part, labels) in parts.items():
            if (enough := level * part.deaths >= 5).sum() > 1:
                scores = ((part.values - level) ** 2 * part.deaths / level)[enough]
                if chdtrc(enough.sum() - 1, scores.sum()) < _SURPRISING:
                    worst = np.flatnonzero(enough)[scores.argmax()]
                    yield Note(
                        "ratio_not_level",
                        f"The ratio differs between {what} by more than chance: {part.values[worst]:.2f} from "
                        f"{labels[worst]}, and {level:.2f} in all. Try another `standard`, or `select` fewer {what}.",
                    )


def expected_deaths(standard: MortalitySource, single: Surface, starts: Ints, initial: bool) -> Floats:
    """In the groups that begin at `starts`, from exposures by `single` ages. `initial` ones are people, not years."""
    yearly, ages = single.by_year(), standard.grid.ages
    if len(lacking := yearly.ages[(yearly.ages < ages[0]) & yearly.values.any(axis=1)]):
        message = f"The standard starts at age {ages[0]}, and the scheme has {spans(lacking)}. Cut those with `select`."
        raise DataError("too_few_ages", message, "standard")
    rows = (yearly.ages - ages[0]).clip(0, len(ages) - 1)
    cells = np.zeros((len(ages), len(yearly.times)), bool)
    np.logical_or.at(cells, rows, yearly.values > 0)
    standard.source.require(yearly.times, "standard", cells=cells)
    rates = standard.source.at(yearly.times)
    rates = standard.yearly(rates) if initial else rates
    if standard.older_by:
        rates = np.sqrt(rates * np.vstack([rates[:1], rates[:-1]]))
    found = np.add.reduceat(np.nan_to_num(rates[rows]) * yearly.values, np.searchsorted(yearly.ages, starts))
    return np.asarray(found.reshape(len(starts), -1, single.period).mean(axis=2))


def adjusted(standard: MortalitySource, factor: float, doubt: float, name: str) -> MortalitySource:
    """Each path has a factor of its own, drawn under that `name`, and the standard's own chance if it has any."""

    def by(rates: Floats, factors: Floats | float) -> Floats:
        return np.where(standard.yearly(rates) >= CERTAIN, rates, rates * factors)

    source = standard.source

    def sample(noise: Noise) -> Iterator[Floats]:
        factors = factor * np.exp(doubt * noise.stream(name).standard_normal(noise.paths))
        return (by(rates, factors) for rates in source.by_year(source.rates.times, noise))

    index = source.random.index if source.random else Series(source.rates.times[:1], np.zeros(1))
    central = replace(source.rates, values=by(source.rates.values, factor))
    return replace(standard, source=replace(source, rates=central, random=Random(source.rates.times, sample, index)))
