"""The tables of a forecast: rates at the data's ages, their moments, and the cohorts that join past and future."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from compute.fertility.observed.indices import moments
from compute.paths import KeptPaths, bands_of, stacked
from compute.splitting import members
from compute.tables import Band, Floats, Ints, Progress, Series, Surface, ignore_progress, widths

_MOST_GUESSED = 0.005


@dataclass(frozen=True)
class Births:
    rates: Surface
    tfr: Series
    mean_age: Series
    completed: Series


@dataclass(frozen=True)
class Bands:
    """Those of each of the `Births`, by level."""

    rates: dict[int, Band]
    tfr: dict[int, Band]
    mean_age: dict[int, Band]
    completed: dict[int, Band]


@dataclass(frozen=True)
class Timeline:
    """The single `ages` of the data's `groups`, from the first observed year to the last forecast one."""

    groups: Ints
    ages: Ints
    first_year: int
    years: Ints
    cohorts: Ints

    @classmethod
    def of(cls, groups: Ints, ages: Ints, first_year: int, first_rates: Floats, years: Ints) -> "Timeline":
        """With the cohorts that had hardly any births before the data, and reach the last age within the horizon."""
        row = np.searchsorted(np.cumsum(first_rates), _MOST_GUESSED * first_rates.sum(), "right")
        oldest = first_year - ages[min(row, len(ages) - 1)]
        return cls(groups, ages, first_year, years, np.arange(oldest, max(years[-1] - ages[-1], oldest) + 1))

    def grouped(self, rates: Floats) -> Floats:
        if len(self.groups) == len(self.ages):
            return rates
        return np.asarray(members(self.groups, widths(self.groups), self.ages) @ rates / widths(self.groups)[:, None])

    def completed(self, observed: Floats, future: Floats) -> Floats:
        rates = np.hstack([observed, future, np.full((len(future), 1), np.nan)])
        columns = (self.cohorts + self.ages[:, None] - self.first_year).clip(0, rates.shape[1] - 1)
        return np.asarray(np.take_along_axis(rates, columns, axis=1).sum(axis=0))

    def births(self, observed: Floats, future: Floats) -> Births:
        about = moments(self.groups, rates := self.grouped(future))
        return Births(
            Surface(self.groups, self.years, rates),
            Series(self.years, about.total),
            Series(self.years, about.mean_age),
            Series(self.cohorts, self.completed(observed, future), "cohorts"),
        )

    def bands(
        self,
        had: Floats,
        paths: Iterable[Floats],
        levels: tuple[int, ...],
        kept: KeptPaths,
        progress: Progress = ignore_progress,
    ) -> Bands:
        """`had` are the births of the `cohorts` so far. Any `paths` beyond the `years` only complete those."""
        completed, by_year = had[:, None], []
        for t, single in enumerate(paths):
            if not t:
                completed = np.repeat(completed, single.shape[1], axis=1)
            rows = self.years[0] + t - self.ages - self.cohorts[0]
            shown = (rows >= 0) & (rows < len(completed))
            completed[rows[shown]] += single[shown]
            if t < len(self.years):
                about = moments(self.groups, rates := self.grouped(single))
                by_year.append([bands_of(outcomes, levels) for outcomes in (rates, about.total, about.mean_age)])
                kept.keep(t, rates)
                progress((t + 1) / len(self.years))
        of_rates, of_tfr, of_age = map(stacked, zip(*by_year, strict=True))
        return Bands(of_rates, of_tfr, of_age, bands_of(completed, levels))

    def with_bands(
        self,
        observed: Floats,
        future: Floats,
        paths: Iterable[Floats],
        levels: tuple[int, ...],
        kept: KeptPaths,
        progress: Progress,
    ) -> Births:
        """`paths` has each year's rates (single ages, paths) in turn."""
        central = self.births(observed, future)
        bands = self.bands(self.completed(observed, 0 * future), paths, levels, kept, progress)
        return Births(
            replace(central.rates, bands=bands.rates),
            replace(central.tfr, bands=bands.tfr),
            replace(central.mean_age, bands=bands.mean_age),
            replace(central.completed, bands=bands.completed),
        )
