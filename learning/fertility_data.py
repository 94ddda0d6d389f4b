"""The past forecasts of fertility that are learned from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from compute.fertility.forecast import course
from compute.fertility.forecast.past import without_holes
from compute.fertility.observed.data import from_rates
from compute.tables import Series, Surface
from learning import world
from service.files.reading.reader import read

_OF_DATABASE, _OF_OLD_REVISION = 3.0, 6.0
_LEAST_PAST = 10


@dataclass(frozen=True)
class Population:
    """What a forecaster `saw`; and what is known now, of its `rates` at `course.AGES` and of its `tfr`.

    An old revision of the UN's has one origin, and no rates. It weighs most, since its last years are as unsure as
    those of real users.
    """

    country: str
    saw: Surface
    rates: Surface | None
    tfr: Series
    weight: float = 1.0

    @property
    def began(self) -> int:
        return int(self.saw.times[0])

    @property
    def origins(self) -> list[int]:
        ends = self.saw.times + self.saw.period - 1
        if self.rates is None:
            ends = ends[-1:]
        elif self.saw.period == 1:
            ends = ends[np.isin(ends % 5, (0, 3))]
        return [
            int(end)
            for end in ends
            if max(1970, self.saw.times[0] + _LEAST_PAST) <= end < self.tfr.labels[-1] + self.tfr.period - 1
        ]

    def until(self, year: int) -> "Population":
        known = self.tfr.labels + self.tfr.period - 1 <= year
        saw, rates = (each and each.cut_times((0, year - each.period + 1)) for each in (self.saw, self.rates))
        assert saw
        return replace(
            self,
            saw=saw,
            rates=rates,
            tfr=replace(self.tfr, labels=self.tfr.labels[known], values=self.tfr.values[known]),
        )


def load(folder: Path, revision: int = world.LATEST) -> list[Population]:
    """From `hfd` and `un` in the folder, with the UN's revisions up to that one."""
    found = []
    for name, table in database(folder / "hfd").items():
        main = table.cut_ages((course.AGES[0], course.AGES[-1]))
        found.append(
            Population(world.country_of(name), table, main, Series(table.times, table.values.sum(axis=0)), _OF_DATABASE)
        )
    return [*found, *_countries(folder / "un", revision)]


def database(folder: Path) -> dict[str, Surface]:
    """The Human Fertility Database: asfrRR.txt for all countries, in one file or in several whose names start so."""
    tables = {
        name: table for file in sorted(folder.glob("asfrRR*.txt")) for name, table in read(file.read_bytes())[0].items()
    }
    return {
        name.removesuffix(".all"): Surface(np.array(t["ages"]), np.array(t["years"]), t["values"])
        for name, t in tables.items()
    }


def _countries(folder: Path, revision: int) -> Iterator[Population]:
    totals = world.series(folder, revision, "tfr")
    for code, table in world.birth_rates(folder, revision).items():
        if world.is_large(folder, code):
            single = without_holes(from_rates({"all": replace(table, period=1)}))[1][0, : len(course.AGES), ::5]
            yield Population(str(code), table, Surface(course.AGES, table.times, single, period=5), totals[code])
    for old in (each for each in world.FIRST_PROJECTED if each < revision):
        for code, table in world.birth_rates(folder, old).items():
            if code in totals:
                yield Population(str(code), table, None, totals[code], _OF_OLD_REVISION)
