"""Constants of the recommended forecasts that have not seen what they are scored on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from compute.fertility.forecast.course import Constants as OfBirths
from compute.mortality.forecast.course import Constants as OfDeaths
from compute.population.forecast.course import Constants as OfMigration
from learning import fertility, fertility_data, mortality, mortality_data, population, world

LEFT_OUT, BY_THEN = "left out", "by then"

_FOLDS = 4
_LEAST_YEARS = 5


@dataclass(frozen=True)
class Unseen:
    """`LEFT_OUT` constants were learned without a quarter of the countries, in any source and any year.

    Those `BY_THEN` were learned from the years up to the origin, in the first of the UN's revisions that has them.
    """

    folder: Path

    def of_deaths(self, country: str, origin: int) -> dict[str, OfDeaths]:
        return self._both(mortality.learn, mortality_data.load, country, origin)

    def of_births(self, country: str, origin: int) -> dict[str, OfBirths]:
        return self._both(fertility.learn, fertility_data.load, country, origin)

    def of_migration(self, country: str, origin: int) -> dict[str, OfMigration]:
        """Only the latest revision has yearly rates, so those by then are as it sees them now."""
        return {
            LEFT_OUT: _migration(self.folder, _fold(country), 9999),
            BY_THEN: _migration(self.folder, None, origin),
        }

    def by_then(self, origin: int) -> tuple[OfDeaths, OfBirths, OfMigration]:
        return (
            _until(mortality.learn, mortality_data.load, self.folder, origin),
            _until(fertility.learn, fertility_data.load, self.folder, origin),
            _migration(self.folder, None, origin),
        )

    def _both(self, learn: Callable[..., Any], load: Callable[..., Any], country: str, origin: int) -> dict[str, Any]:
        return {
            LEFT_OUT: _without(learn, load, self.folder, _fold(country)),
            BY_THEN: _until(learn, load, self.folder, origin),
        }


def _fold(country: str) -> int:
    """The UN's codes are mostly multiples of 4."""
    return int(country) // 4 % _FOLDS


@cache
def _without(learn: Callable[..., Any], load: Callable[..., Sequence[Any]], folder: Path, fold: int) -> Any:
    return learn([each for each in load(folder) if _fold(each.country) != fold])


@cache
def _until(learn: Callable[..., Any], load: Callable[..., Sequence[Any]], folder: Path, year: int) -> Any:
    revision = min(each for each, first in world.FIRST_PROJECTED.items() if first + 4 > year)
    return learn([each.until(year) for each in load(folder, revision) if each.began <= year - _LEAST_YEARS])


@cache
def _migration(folder: Path, without: int | None, year: int) -> OfMigration:
    others = [_fold(str(code)) != without for code in world.series(folder / "un", world.LATEST, "cnmr")]
    return population.learn(population.load(folder)[others, : year + 1 - population.FIRST_YEAR])
