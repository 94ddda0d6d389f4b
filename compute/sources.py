"""Rates as an assumption: given or observed in some years, projected in later ones, and perhaps with sample paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from compute.paths import Noise, Sampler
from compute.problems import DataError, Notes, spans
from compute.tables import Floats, Ints, Mask, Series, Surface


@dataclass(frozen=True)
class Random:
    """The paths of the projected `years`. `index` is the history of what their leading shocks move.

    `notes` are for whoever makes bands of them.
    """

    years: Ints
    sample: Sampler
    index: Series
    notes: Notes = ()


@dataclass(frozen=True)
class Source:
    """With `hold_last_year`, the rates of the last year go on for ever."""

    rates: Surface
    random: Random | None = None
    hold_last_year: bool = False
    for_gaps: str = "Give 0 where you mean none."

    def require(self, years: Ints, field: str, also: str = "", way_out: str = "", cells: Mask | None = None) -> None:
        """Refuses to go on if any of `years` lacks a cell, or one of the `cells` (ages, years) if only those count."""
        table, wanted = self.rates, self._held(years)
        known = table.times[~np.isnan(table.values).all(axis=0)]
        if len(lacking := np.setdiff1d(wanted, known)):
            message = f"There are no values for {lacking[0]}. The years {spans(years)} are needed."
            if lacking[0] > table.times[-1]:
                more = years[-1] - table.times[-1]
                usual = f"Give {more} more year(s), in a spec by its horizon, or set `hold_last_year`."
                message += f" {way_out or usual}"
            raise DataError("year_not_found", message + also, field)
        used = np.zeros(table.values.shape, dtype=bool)
        np.logical_or.at(used.T, np.searchsorted(table.times, wanted), True if cells is None else cells.T)
        table.refuse(
            np.isnan(table.values) & used, "missing_cells", f"There is no value at {{cells}}. {self.for_gaps}", field
        )

    def at(self, years: Ints) -> Floats:
        return self.rates.values[:, np.searchsorted(self.rates.times, self._held(years))]

    def by_year(self, years: Ints, noise: Noise | None = None) -> Iterator[Floats]:
        """(ages, paths) for each of `years`, which increase. A year without paths has one column."""
        central = self.at(years)
        running = zip(self.random.years, self.random.sample(noise), strict=True) if self.random and noise else None
        reached, paths = -1, central
        for t, year in enumerate(self._held(years)):
            if not (running and self.random and year >= self.random.years[0]):
                yield central[:, t : t + 1]
                continue
            while reached < year:
                reached, paths = next(running)
            yield paths

    def mapped(self, ages: Ints, change: Callable[[Floats], Floats]) -> "Source":
        """With `change` made to the rates (ages, columns) of every year and path."""
        rates, random = replace(self.rates, ages=ages, values=change(self.rates.values), bands={}), self.random
        if random is None:
            return replace(self, rates=rates)
        return replace(
            self, rates=rates, random=replace(random, sample=lambda noise: map(change, random.sample(noise)))
        )

    def _held(self, years: Ints) -> Ints:
        return np.minimum(years, self.rates.times[-1]) if self.hold_last_year else years
