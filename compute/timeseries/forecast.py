"""What every trend gives: the distribution of an index in each future year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from compute.paths import square_root, tails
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
    """Its errors are normal with a `covariance` between years, or are given as `deviations` (samples, years).

    `uncertainty` says what they allow for. `settled` is the trend with its choices made, for a bootstrap to refit.
    """

    years: Ints
    central: Floats
    description: str
    uncertainty: str
    parameters: Mapping[str, float]
    covariance: Floats | None = None
    deviations: Floats | None = None
    settled: "Trend | None" = None
    notes: Notes = ()

    def quantiles(self, probabilities: Floats) -> Floats:
        """A row per probability, a column per year."""
        if self.deviations is not None:
            return np.asarray(self.central + np.quantile(self.deviations, probabilities, axis=0))
        assert self.covariance is not None
        return np.asarray(self.central + ndtri(probabilities)[:, None] * np.sqrt(np.diag(self.covariance)))

    def paths(self, shocks: Floats) -> Floats:
        """From standard normal shocks, both (years, paths). Higher shocks give a higher index."""
        if self.deviations is not None:
            ranked = self.deviations[np.argsort(self.deviations[:, 0])]
            return np.asarray((self.central + ranked[(ndtr(shocks[0]) * (len(ranked) - 1)).round().astype(int)]).T)
        assert self.covariance is not None
        return self.central[:, None] + square_root(self.covariance) @ shocks

    def series(self, levels: Sequence[int]) -> Series:
        bands = {level: Band(*self.quantiles(tails(level))) for level in levels}
        return Series(self.years, self.central, bands=bands)


class Trend(Protocol):
    @property
    def fewest_years(self) -> int:
        """How many fitted years the trend needs to give a forecast with bands."""

    def forecast(self, index: Series, origin: Origin, years: Ints) -> IndexForecast:
        """Learns from all of `index`, and goes on from `origin`."""


def in_single_years(trend: Trend, index: Series, origin: Origin, years: Ints) -> IndexForecast:
    """The trend's forecast of an index that may be by periods, each of which stands for its middle.

    In a period of even length the middle lies between two years, and so each forecast is the mean of two.
    """
    lag, between = divmod(index.period - 1, 2)
    found = trend.forecast(index, origin, np.arange(years[0] - between, years[-1] + 1) - lag)
    if not between:
        return replace(found, years=years)
    mean = (np.eye(len(years), len(years) + 1) + np.eye(len(years), len(years) + 1, 1)) / 2
    return replace(
        found,
        years=years,
        central=mean @ found.central,
        covariance=None if found.covariance is None else mean @ found.covariance @ mean.T,
        deviations=None if found.deviations is None else found.deviations @ mean.T,
    )
