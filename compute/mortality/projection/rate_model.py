"""What a fitted model says of the future, in the one form from which all outputs are made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.observed.closure import closed_rates
from compute.mortality.observed.data import MortalityData
from compute.paths import Noise, Sampler
from compute.problems import DataError
from compute.tables import Floats, Ints, Series, Surface, covered, last_marked
from compute.timeseries.forecast import IndexForecast

_HIGHEST_CENTRAL_RATE = 1e3
_LOWEST_RATE, _HIGHEST_RATE = 1e-100, 1e100

RatesOfPaths = Callable[[Floats, slice], Floats]
"""From k (paths, years) and where those years lie in the horizon, to rates (ages, paths, years)."""


@dataclass(frozen=True)
class SingleIndex:
    """A model whose rates follow from one index, so that its bands need no simulation."""

    rates: RatesOfPaths
    forecast: IndexForecast

    def sample(self, noise: Noise) -> Iterator[Floats]:
        for t, k in enumerate(self.forecast.paths(noise.shocks(self.forecast.years))):
            yield self.rates(k[:, None], slice(t, t + 1))[..., 0]


@dataclass(frozen=True)
class RateModel:
    """`central` has the rates of `years` on `grid`. `index` is the history of what the leading shocks move.

    A model that works `by_single_ages` lets the people in an open group grow older.
    """

    observed: MortalityData
    grid: AgeGrid
    years: Ints
    central: Floats
    index: Series
    sampler: Sampler
    single_index: SingleIndex | None = None
    by_single_ages: bool = False

    def __post_init__(self) -> None:
        self.require_real(self.central[:, None], self.years, _HIGHEST_CENTRAL_RATE)

    @property
    def path_grid(self) -> AgeGrid:
        return replace(self.grid, for_paths=True)

    def paths(self, noise: Noise) -> Iterator[Floats]:
        running = self.sampler(noise)
        for year in self.years[:, None]:
            with np.errstate(all="ignore"):
                rates = next(running)
            self.require_real(rates[..., None], year)
            yield rates

    def require_real(self, paths: Floats, years: Ints, limit: float = _HIGHEST_RATE) -> None:
        """`paths` are rates (ages, paths, years)."""
        if not _LOWEST_RATE < paths.min() <= paths.max() < limit:
            wild = ~((paths.min(axis=1) > _LOWEST_RATE) & (paths.max(axis=1) < limit))
            row, column = min(np.argwhere(wild), key=lambda cell: cell[1])
            message = (
                f"The projection or its bands leave the range of real rates at age {self.grid.ages[row]} in "
                f"{years[column]}. Shorten `horizon`, pool sparse ages with `open_age`, or leave out years of crisis "
                "with `exclude_years`."
            )
            raise DataError("projection_diverges", message, "horizon")


def observed_rates(data: MortalityData, target: AgeGrid) -> Surface:
    """The data on a grid from `closing_at`, for every year up to the last observed one. NaN in a year without a table.

    A year that closes early, for lack of deaths, is continued by Kannisto's law. A period's years share its rates.
    """
    closed = closed_rates(data)
    ends = np.where(closed.unfinished, -1, last_marked(~np.isnan(closed.rates)))
    years = np.arange(data.years[0], data.last_observed_year + 1)
    rates = np.full((len(target.ages), len(years)), np.nan)
    for end in np.unique(ends[ends >= (len(target.ages) > 1)]):
        own = AgeGrid(closed.ages[: end + 1], "open", data.rule)
        by_column = own.onto(target, closed.rates[: end + 1, ends == end])
        rates[:, covered(data.years[ends == end], data.period) - years[0]] = np.repeat(by_column, data.period, axis=1)
    return Surface(target.ages, years, rates, last_age="open")


def index_grid(ages: Ints) -> Floats:
    """Changes of k for `tabulated`, from a fall of 8 in the mean log rate to a rise of 3. 0 is among them."""
    return np.arange(-200, 76) * 0.04 * len(ages)


def tabulated(k: Floats, log_rates: Floats) -> RatesOfPaths:
    """For rates that cost much to find: straight lines between `log_rates` (ages, k) at evenly spaced k, and beyond."""

    def rates(paths: Floats, _: slice) -> Floats:
        position = (paths - k[0]) / (k[1] - k[0])
        column = position.astype(np.int64).clip(0, len(k) - 2)
        return np.asarray(np.exp(log_rates[:, column] + (position - column) * np.diff(log_rates)[:, column]))

    return rates
