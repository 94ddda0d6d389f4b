"""The steps of a projection, and the calendar years that each lies in."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from compute.tables import Band, Floats, Ints, LastAge, Series, Surface


@dataclass(frozen=True)
class Clock:
    """`steps` of `step` years each, from the day on which the share `elapsed` of `base_year` has passed."""

    base_year: int
    steps: int
    step: int = 1
    elapsed: float = 0.0

    @property
    def dates(self) -> Ints:
        """The years of the base and of the end of each step."""
        return self.base_year + self.step * np.arange(self.steps + 1)

    @property
    def years(self) -> Ints:
        """Those whose rates are met."""
        return self.base_year + np.arange(self.steps * self.step + (self.elapsed > 0))

    def means(self, by_year: Iterable[Floats]) -> Iterator[Floats]:
        """Each step's, with the years weighted by the time spent in them. The last year goes on if one is lacking."""
        years = iter(by_year)
        if self.step == 1 and not self.elapsed:
            yield from years
            return
        now = next(years)
        for _ in range(self.steps):
            total = (1 - self.elapsed) * now
            for _ in range(self.step - 1):
                total = total + (now := next(years))
            now = next(years, now)
            yield (total + self.elapsed * now) / self.step

    def series(self, values: Floats, bands: Mapping[int, Band]) -> Series:
        """Events have one value fewer than the dates, and are yearly means over their step."""
        period = self.step if len(values) == self.steps else 1
        return Series(self.dates[: len(values)], values, bands=bands, period=period)

    def surface(self, ages: Ints, values: Floats, bands: Mapping[int, Band], last_age: LastAge = "open") -> Surface:
        along = self.series(values[0], {})
        return Surface(ages, along.labels, values, "years", last_age, bands, along.period)
