"""The forecast of a net migration rate, with its paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.paths import KeptPaths, Noise, bands_of
from compute.population.forecast import course
from compute.population.forecast.history import History
from compute.population.forecast.learned import CONSTANTS
from compute.sources import Random, Source
from compute.tables import Floats, Ints, Series, Surface

_ALL_AGES = np.array([0])


@dataclass(frozen=True)
class MigrationTables:
    """`mean_rate` is that of the years from the first projected one, which is what a population feels."""

    rate: Series
    mean_rate: Series
    kept: KeptPaths | None


@dataclass(frozen=True)
class MigrationForecast:
    history: History
    horizon: int
    constants: course.Constants = CONSTANTS

    @property
    def years(self) -> Ints:
        return np.asarray(self.history.rate.labels[-1] + np.arange(1, self.horizon + 1))

    @cached_property
    def summary(self) -> course.Summary:
        return course.Summary.of(self.history.rate.values, self.history.spacing)

    @property
    def central(self) -> Floats:
        return self.summary.central(self.constants, self.horizon)

    def sample(self, noise: Noise) -> Iterator[Floats]:
        return course.paths(self.central, self.summary.scales(self.constants, self.horizon), self.constants, noise)

    def source(self) -> Source:
        """The observed years, and then the projected ones, in one row."""
        past = self.history.rate
        rates = Surface(_ALL_AGES, np.append(past.labels, self.years), np.append(past.values, self.central)[None])
        return Source(rates, Random(self.years, self.sample, past))

    def tables(self, simulations: int, seed: int, levels: Sequence[int], keep_paths: int = 0) -> MigrationTables:
        years, so_far = self.years, np.arange(1, self.horizon + 1)
        kept = KeptPaths.empty(min(keep_paths, simulations), _ALL_AGES, years) if keep_paths else None
        paths = np.vstack(list(self.sample(Noise.drawn([seed], years[:1], simulations))))
        if kept:
            kept.values[:, 0] = paths[:, : len(kept.values)].T
        means = bands_of(np.cumsum(paths, axis=0) / so_far[:, None], levels)
        rate = Series(years, self.central, bands=bands_of(paths, levels))
        return MigrationTables(rate, Series(years, np.cumsum(self.central) / so_far, bands=means), kept)
