"""What every trend gives: the distribution of an index in each future year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from compute.problems import Notes
from compute.tables import Band, Floats, Ints, Series


@dataclass(frozen=True)
class Origin:
    """The year from which a forecast sets out, and the index in that year. A curve must meet it if it is `binding`."""

    year: int
    value: float
    binding: bool = False


@dataclass(frozen=True)
class IndexForecast:
    """`spread` is a normal standard error per year, or sample paths with a row each. `uncertainty` says what of."""

    years: Ints
    central: Floats
    spread: Floats
    description: str
    uncertainty: str
    parameters: Mapping[str, float]
    notes: Notes = ()

    def quantiles(self, probabilities: Floats) -> Floats:
        """A row per probability, a column per year."""
        if self.spread.ndim == 2:
            return np.quantile(self.spread, probabilities, axis=0)
        return np.asarray(self.central + ndtri(probabilities)[:, None] * self.spread)

    def series(self, levels: Sequence[int]) -> Series:
        bands = {level: Band(*self.quantiles(tails(level))) for level in levels}
        return Series(self.years, self.central, bands=bands)


class Trend(Protocol):
    @property
    def fewest_years(self) -> int:
        """How many fitted years the trend needs to give a forecast with bands."""

    def forecast(self, index: Series, origin: Origin, years: Ints) -> IndexForecast:
        """Learns from all of `index`, and goes on from `origin`."""


def tails(level: int) -> Floats:
    """The probabilities at the ends of a central interval of `level` percent."""
    return np.array([(100 - level) / 200, (100 + level) / 200])
