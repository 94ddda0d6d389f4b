"""The errors of our method, as standard deviations of a log count. They are those of past projections of real areas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from compute.paths import TAILS, tails
from compute.population.areas.pooled import PERIOD, Pooled
from compute.tables import Band, Floats, Ints, Mask

# Over one period.
_OF_AREA, _OF_CHANCE, _OF_LEVEL, _OF_NATION = 0.009, 0.6, 0.12, 0.003
_OF_SWING = 0.75
_OF_CELL, _OF_CELL_CHANCE, _OF_YOUNG_ADULTS, _OF_UNBORN, _OF_OLD = 0.010, 0.3, 0.03, 0.06, 0.012
_GROWTH = 0.85
"""Errors grow nearly in step with the horizon, since an area's level lasts."""
_A_NATION, _NEIGHBOURS = 1e6, 0.3
_CASES_TO_COUNT_HALF, _UNSEEN = 60, 1.4


@dataclass(frozen=True)
class Errors:
    """`local` is each area's in one period, beside the whole. `width` is what the caller's history scaled that by."""

    ages: Ints
    sizes: Floats
    local: Floats
    width: float
    swing: float

    @classmethod
    def of(cls, model: Pooled, base: Floats) -> "Errors":
        misses, sizes, levels = model.misses.T
        width = _UNSEEN
        if len(misses):  # the earliest periods were foretold from less than is known now
            seen = np.quantile(np.abs(misses) / _usual(sizes, levels), 0.75) / stdtrit(TAILS, 0.9)
            width *= max(seen / width, 0.5) ** (len(misses) / (len(misses) + _CASES_TO_COUNT_HALF))
        sizes = base.sum(axis=(1, 2))
        return cls(
            model.ages, sizes, width * _usual(sizes, model.weights @ np.array(model.levels)), float(width), model.swing
        )

    def of_areas(self, given: Sequence[Mask]) -> Floats:
        """`given` has the members of each total."""
        around, free = np.full(len(self.sizes), self.sizes.sum()), np.ones(len(self.sizes))
        for members in sorted(given, key=lambda each: -each.sum()):
            around[members], free[members] = self.sizes[members].sum(), 0
        others = (1 - self.sizes / np.maximum(around, 1e-100)).clip(0)
        return np.asarray(np.sqrt(others * self.local**2 + free * self._whole**2))

    def of_sum(self, members: Mask, given: Sequence[Mask]) -> float:
        """Neighbours err alike, in part. Members whose total is given do not err together."""
        within = [each for each in given if not (members & ~each).any()]
        loose = members & ~np.any([0 * members, *(each for each in given if not (each & ~members).any())], axis=0)
        size, around = self.sizes[members].sum(), min(self.sizes[each].sum() for each in [*within, self.sizes >= 0])
        parts = (self.sizes * self.local)[loose] / max(size, 1e-100)
        local = (_NEIGHBOURS * parts.sum() ** 2 + (1 - _NEIGHBOURS) * parts @ parts) * (1 - size / max(around, 1e-100))
        whole = 0 if within else self._whole * self.sizes[loose].sum() / max(size, 1e-100)
        return float(np.sqrt(max(local, 0) + whole**2))

    @property
    def _whole(self) -> float:
        """A town by itself is no surer than one among many."""
        size = max(self.sizes.sum(), 1)
        as_an_area = _usual(np.array(size), np.array(0)) ** 2 / (1 + size / _A_NATION)
        return float(np.sqrt(_OF_NATION**2 + (_OF_SWING * self.swing) ** 2 + as_an_area))

    def bands_of_totals(self, totals: Floats, spread: Floats, levels: Iterable[int]) -> dict[int, Band]:
        """`totals` is (dates, areas), from the base on."""
        return _bands(totals, np.outer(self._periods(len(totals)) ** _GROWTH, spread), levels, 0)

    def bands_of_cells(self, people: Floats, spread: Floats, levels: Iterable[int]) -> dict[int, Band]:
        """`people` is (dates, areas, sexes, ages). A cohort errs most while it is unborn, or in its twenties."""
        periods = self._periods(len(people))[:, None, None, None]
        then = self.ages - PERIOD * periods
        moving = (np.minimum(self.ages, 35) - np.maximum(then, 10)).clip(0) / PERIOD
        dying = (self.ages - np.maximum(then, 65)).clip(0) / PERIOD
        by_age = _OF_YOUNG_ADULTS**2 * moving + (_OF_OLD * dying) ** 2 + _OF_UNBORN**2 * (-then / PERIOD).clip(0) ** 1.5
        born = (then < 0) / _OF_CELL_CHANCE**2
        chance = _OF_CELL_CHANCE**2 * (periods + 2 * moving + born) / (people + 1)
        own = (spread[:, None, None] * periods**_GROWTH) ** 2 + self.width * (_OF_CELL**2 * periods + by_age) + chance
        return _bands(
            people, np.sqrt(own) * (spread > 0)[:, None, None], levels, people.sum(axis=(2, 3), keepdims=True) > 0
        )

    def _periods(self, dates: int) -> Floats:
        return np.asarray(np.arange(dates) * self.ages[1] / PERIOD)


def _usual(sizes: Floats, levels: Floats) -> Floats:
    return np.asarray(np.sqrt(_OF_AREA**2 + _OF_CHANCE**2 / np.maximum(sizes, 1) + (_OF_LEVEL * levels) ** 2))


def _bands(counts: Floats, spread: Floats, levels: Iterable[int], pad: Mask | int) -> dict[int, Band]:
    """Student's t on the log scale. A cell with nobody may get somebody, so it is padded by one."""
    reach = {level: np.minimum(stdtrit(TAILS, tails(level)[1]) * spread, 10) for level in levels}
    return {
        level: Band(*(np.maximum(counts + (counts + pad) * np.expm1(sign * far), 0) for sign in (-1, 1)))
        for level, far in reach.items()
    }
