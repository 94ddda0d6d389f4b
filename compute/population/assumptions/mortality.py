"""The mortality that a projection assumes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from compute.mortality.projection.plausibility import crossing_notes
from compute.mortality.projection.source import MortalitySource
from compute.paths import Noise, correlation_of_changes
from compute.population.clock import Clock
from compute.population.step import SEXES, grouped_survival_ratios, survival_ratios
from compute.problems import DataError, Notes
from compute.screens.mortality import Deaths, of_sexes
from compute.tables import Floats, Ints, Surface


@dataclass(frozen=True)
class Mortality:
    """Women's and men's, on the population's ages."""

    sexes: tuple[MortalitySource, MortalitySource]

    @property
    def correlation(self) -> float | None:
        """Of the yearly changes in the two sexes' indices, if both have paths."""
        indices = [each.source.random.index for each in self.sexes if each.source.random]
        return float(correlation_of_changes(indices)[0, 1]) if len(indices) == len(SEXES) else None

    def require(self, years: Ints) -> None:
        for sex, each in zip(SEXES, self.sexes, strict=True):
            if each.grid.ages[0] != 0:
                message = f"The rates start at age {each.grid.ages[0]}, and a population needs them from 0."
                raise DataError("too_few_ages", message, sex)
            each.source.require(years, sex)

    def crossing_notes(self, years: Ints) -> Notes:
        """A projection's observed years are passed over: children's rates cross there by chance."""
        if not len(years := years[years >= max(each.projected_from for each in self.sexes)]):
            return ()
        female, male = (Surface(each.grid.ages, years, each.source.at(years)) for each in self.sexes)
        return crossing_notes(female, male, "this assumption")

    def swap_notes(self, years: Ints) -> Notes:
        female, male = (
            Deaths(Surface(each.grid.ages, years[:1], each.source.at(years[:1])), None, "") for each in self.sexes
        )
        return of_sexes(female, male, "this assumption")

    def by_year(
        self, years: Ints, women: Noise | None, men: Noise | None, clock: Clock | None = None
    ) -> Iterator[tuple[Floats, ...]]:
        """Survival ratios, for each step of the `clock` if there is one.

        Sexes of one joint model have one index, and must then share all their noise.
        """
        if women and men and (correlation := self.correlation) is not None:
            men = women if correlation > 1 - 1e-9 else men.following(women, correlation)
        female, male = (each.source.by_year(years, n) for each, n in zip(self.sexes, (women, men), strict=True))
        ratios = partial(grouped_survival_ratios, width=clock.step) if clock and clock.step > 1 else survival_ratios
        for rates in zip(*(map(clock.means, (female, male)) if clock else (female, male)), strict=True):
            yield tuple(ratios(each.grid, m) for each, m in zip(self.sexes, rates, strict=True))
