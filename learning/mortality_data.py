"""The populations whose past mortality is learned from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from compute.mortality.life_tables.intervals import InfantRule
from compute.mortality.observed import observations
from compute.mortality.observed.data import MortalityData
from compute.population.step import SEXES
from compute.tables import Surface
from learning import world
from service.files.reading.reader import read

FIRST_YEAR = 1950

Sexes = Mapping[str, MortalityData]

_OF_DATABASE, _OF_OLD_REVISION = 2.0, 4.0
_FEWEST_YEARLY_DEATHS = 5_000
_CUT = observations.Cut(open_age=100, years=(FIRST_YEAR, 9999))


@dataclass(frozen=True)
class Population:
    """What a forecaster `saw`, and what is known of it `now`. They differ where the UN has since revised the past.

    An old revision has one origin. It weighs most, since its last years are as unsure as those of real users.
    """

    country: str
    saw: Sexes
    now: Sexes
    weight: float = 1.0

    @property
    def began(self) -> int:
        return int(self.saw["female"].years[0])

    @property
    def origins(self) -> Sequence[int]:
        seen, last = self.saw["female"], self.now["female"].last_observed_year
        if self.saw is not self.now:
            return [seen.last_observed_year] * (seen.last_observed_year < last)
        return [year for year in range(1969 + 5 * (seen.period > 1), last, 5) if year >= seen.years[0] + 10]

    def until(self, year: int) -> "Population":
        saw, now = (until(each, year) for each in (self.saw, self.now))
        return replace(self, saw=now if self.saw is self.now else saw, now=now)


def until(sexes: Sexes, year: int) -> dict[str, MortalityData]:
    return {sex: data.in_years(data.years + data.period - 1 <= year) for sex, data in sexes.items()}


def load(folder: Path, revision: int = world.LATEST) -> list[Population]:
    """From `hmd` and `un` in the folder, with the UN's revisions up to that one. Small populations are left out."""
    found = [
        Population(world.country_of(name), sexes, sexes, _OF_DATABASE)
        for name, sexes in database(folder / "hmd").items()
        if is_large(sexes)
    ]
    for code, now in countries(folder / "un", revision).items():
        found += [Population(str(code), now, now)] * world.is_large(folder / "un", code)
    return [*found, *_revised(folder / "un", revision)]


def is_large(sexes: Sexes) -> bool:
    """A smaller population's errors are mostly chance."""
    return bool(np.nansum(sexes["female"].require_counts("", "").deaths[:, -1]) >= _FEWEST_YEARLY_DEATHS)


def database(folder: Path) -> dict[str, Sexes]:
    """The Human Mortality Database: a folder per population, with Deaths_1x1.txt and Exposures_1x1.txt."""
    found: dict[str, Sexes] = {}
    for path in sorted(folder.glob("*/Deaths_1x1.txt")):
        files = [read(each.read_bytes())[0] for each in (path, path.with_name("Exposures_1x1.txt"))]
        tables = {
            sex: [Surface(np.array(f[sex]["ages"]), np.array(f[sex]["years"]), f[sex]["values"]) for f in files]
            for sex in SEXES
        }
        found[path.parent.name] = {
            sex: observations.from_counts(d, e, InfantRule(sex), _CUT) for sex, (d, e) in tables.items()
        }
    return found


def countries(folder: Path, revision: int) -> dict[int, Sexes]:
    rates = {sex: world.death_rates(folder, revision, sex) for sex in SEXES}
    return {
        code: {sex: observations.from_rates(rates[sex][code], InfantRule(sex), _CUT) for sex in SEXES}
        for code in rates["female"]
    }


def _revised(folder: Path, revision: int) -> Iterator[Population]:
    now = countries(folder, revision)
    for old in (each for each, first in world.FIRST_PROJECTED.items() if first < world.FIRST_PROJECTED[revision]):
        yield from (
            Population(str(code), saw, now[code], _OF_OLD_REVISION)
            for code, saw in countries(folder, old).items()
            if code in now
        )
