"""Present values of annuities of 1 a year, by age and year of valuation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.paths import Noise, bands_of
from compute.pensions.flows import Pensioners
from compute.pensions.lives import Lives, paths_in
from compute.pensions.terms import Annuity as Annuity
from compute.problems import DataError, spans
from compute.tables import Floats, Ints, Progress, Surface, ignore_progress

ONE_IN_200 = 0.995
_USUAL_YEARS = 60


@dataclass(frozen=True)
class Factors:
    """Of `pensioners` who are each of `ages` in each of `years`, in that order."""

    pensioners: Pensioners
    ages: Ints
    years: Ints

    def values(self, noises: Sequence[Noise | None], progress: Progress = ignore_progress) -> Floats:
        """(ages, years, paths)."""
        found = np.zeros((len(self.ages) * len(self.years), paths_in(noises) or 1))
        for n, flow in enumerate(self.pensioners.flows(noises)):
            found[flow.who] += flow.values[0]
            progress(n / (n + _USUAL_YEARS))
        return found.reshape(len(self.ages), len(self.years), -1)


def on_a_grid(mortality: MortalitySource, ages: Ints, years: Ints, older_by: float = 0, selected: int = 0) -> Lives:
    if len(absent := np.setdiff1d(ages, own := mortality.grid.ages)):
        raise DataError("too_few_ages", f"The table has the ages {spans(own)}, and not {spans(absent)}.", "ages")
    every = np.tile(years, len(ages))
    return Lives(mortality, np.repeat(ages + older_by, len(years)).astype(float), every, 0 * every + selected)


def years_needed(mortality: MortalitySource, annuity: Annuity, ages: Ints, years: Ints, paths: int = 0) -> Ints:
    """For one life. Refuses what cannot be valued."""
    return Pensioners(annuity, [on_a_grid(mortality, ages, years)]).years_needed(paths)[0]


def annuity_factors(
    mortality: MortalitySource,
    annuity: Annuity,
    ages: Ints,
    years: Ints,
    noise: Noise | None = None,
    levels: tuple[int, ...] = (),
    progress: Progress = ignore_progress,
) -> Surface:
    """For one life, of exact `ages` on 1 January of `years`. With `noise`, the source's paths give bands."""
    factors = Factors(Pensioners(annuity, [on_a_grid(mortality, ages, years)]), ages, years)
    bands = bands_of(factors.values([noise], progress), levels) if noise else {}
    return Surface(ages, years, factors.values([None])[..., 0], bands=bands)
