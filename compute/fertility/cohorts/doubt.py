"""Sample paths about a cohort projection. The papers have none, so these are the recommended forecast's errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.fertility.cohorts.completion import Completion
from compute.fertility.forecast import errors
from compute.fertility.forecast.births import Bands, Timeline
from compute.fertility.forecast.learned import CONSTANTS
from compute.paths import KeptPaths, Noise
from compute.sources import Random
from compute.tables import Band, Floats, Ints, Series

_WIDTH = 0.88
"""Set so that, from 1990, the 95% band of a cohort aged 25-35 is under 0.2 children wide."""


@dataclass(frozen=True)
class Doubt:
    """About one variant, in its projected `years`."""

    completion: Completion
    years: Ints

    @property
    def random(self) -> Random:
        past = self.completion.lexis.observed_years
        return Random(self.years, self._errors(self.years).sample, Series(past, self._rates(past).sum(axis=0)))

    def bands(self, paths: int, seed: int, levels: tuple[int, ...], kept: KeptPaths) -> Bands:
        """For all cohorts of the grid. Paths run on beyond the horizon, until the youngest is done."""
        grid = self.completion.lexis
        had = np.where(grid.years <= grid.last_year, self._total, 0).sum(axis=0)
        lifetimes = np.arange(self.years[0], grid.years.max() + 1)
        sampled = self._errors(lifetimes).sample(Noise.drawn([seed], lifetimes, paths))
        timeline = Timeline(grid.ages, grid.ages, int(grid.observed_years[0]), self.years, grid.cohorts)
        return timeline.bands(had, sampled, levels, kept)

    def _errors(self, years: Ints) -> errors.Errors:
        grid = self.completion.lexis
        past = self._rates(np.arange(grid.observed_years[0], grid.last_year + 1))
        width = _WIDTH * errors.width_for(past, past.shape[1], 1, CONSTANTS)
        return errors.Errors(grid.ages, years, self._rates(years) + 1e-12, width, CONSTANTS)

    def _rates(self, years: Ints) -> Floats:
        """Cohorts beyond the grid repeat its ends."""
        grid = self.completion.lexis
        columns = (years - grid.ages[:, None] - grid.cohorts[0]).clip(0, len(grid.cohorts) - 1)
        return np.take_along_axis(self._total, columns, axis=1)

    @cached_property
    def _total(self) -> Floats:
        return np.asarray(self.completion.rates.sum(axis=0))


def in_columns(series: Series, cohorts: Ints, bands: dict[int, Band]) -> Series:
    """The series with those of the bands, by `cohorts`, that it has labels for."""
    keep = np.isin(cohorts, series.labels)
    return replace(series, bands={level: Band(band.lower[keep], band.upper[keep]) for level, band in bands.items()})
