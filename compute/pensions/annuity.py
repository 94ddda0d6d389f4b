"""Present values of life annuities of 1 a year. Deaths are spread evenly over each year of age."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.mortality.projection.survival import DURATIONS, Followed, Payments, yearly_probabilities
from compute.paths import Noise, bands_of
from compute.problems import DataError, spans
from compute.tables import Floats, Ints, Progress, Surface, ignore_progress, require_single_ages

_MOST_VALUES = 10_000_000


@dataclass(frozen=True)
class Annuity:
    """`spot_rates` are yearly effective rates at the `maturities`. Payments begin after both `deferral` and `from_age`.

    They rise by `indexation` once a year, counted from the valuation, or from the first payment.
    """

    maturities: Floats
    spot_rates: Floats
    basis: Literal["cohort", "period"] = "cohort"
    timing: Literal["due", "arrears"] = "due"
    payments_per_year: int = 1
    deferral: int = 0
    from_age: int = 0
    term: int | None = None
    indexation: float = 0.0
    indexed_in_deferral: bool = True

    def discount(self, times: Floats) -> Floats:
        """Forward rates are level between maturities. After the last, its spot rate holds."""
        at_maturities = np.append(0, self.maturities * np.log1p(self.spot_rates))
        growth = np.interp(times, np.append(0, self.maturities), at_maturities)
        return np.asarray(np.exp(-np.where(times > self.maturities[-1], times * np.log1p(self.spot_rates[-1]), growth)))

    def waits(self, ages: Ints) -> Ints:
        return np.maximum(self.deferral, self.from_age - ages)

    def payments(self, ages: Ints) -> Payments:
        n, years, wait = self.payments_per_year, np.arange(DURATIONS), self.waits(ages)[:, None]
        within = (np.arange(n) + (self.timing == "arrears")) / n
        discounted = self.discount(years[:, None] + within) / n
        paying = (years >= wait) & (years < wait + (self.term or DURATIONS))
        amount = paying * (1 + self.indexation) ** (years - wait * (not self.indexed_in_deferral))
        return Payments(amount * discounted.sum(axis=1), amount * (discounted @ within))


def years_needed(mortality: MortalitySource, annuity: Annuity, ages: Ints, years: Ints, paths: int = 0) -> Ints:
    """Refuses what cannot be valued."""
    grid = mortality.grid
    require_single_ages(grid.ages, "An annuity", "mortality", "Give single ages.")
    if len(absent := np.setdiff1d(ages, grid.ages)):
        raise DataError("too_few_ages", f"The table has the ages {spans(grid.ages)}, and not {spans(absent)}.", "ages")
    if len(ages) * len(years) * paths > _MOST_VALUES:
        message = f"`ages` times `years` times paths may be {_MOST_VALUES:,} at most. Ask for fewer."
        raise DataError("out_of_range", message, "simulations")
    if annuity.basis == "period":
        mortality.source.require(years, "mortality")
        return years
    longest = np.minimum(grid.ages[-1] - ages, annuity.waits(ages) + (annuity.term or DURATIONS) - 1).max()
    needed = np.unique(years[:, None] + np.arange(longest + 1))
    also = f' A cohort is followed to age {grid.ages[-1]}. For the table of one year, set `basis` to "period".'
    mortality.source.require(needed, "mortality", also)
    return needed


def annuity_factors(
    mortality: MortalitySource,
    annuity: Annuity,
    ages: Ints,
    years: Ints,
    noise: Noise | None = None,
    levels: tuple[int, ...] = (),
    progress: Progress = ignore_progress,
) -> Surface:
    """For people of exact `ages` on 1 January of `years`. With `noise`, the source's paths give bands."""
    needed = years_needed(mortality, annuity, ages, years, noise.paths if noise else 0)
    rows, payments = ages - mortality.grid.ages[0], annuity.payments(ages)

    def values(noise: Noise | None) -> Floats:
        """(ages, years, paths)."""
        paths, found = noise.paths if noise else 1, []
        cohorts = Followed(
            np.tile(rows, len(years)), np.repeat(years, len(ages)), annuity.payments(np.tile(ages, len(years))), paths
        )
        for n, (year, rates) in enumerate(zip(needed, mortality.source.by_year(needed, noise), strict=True)):
            q = yearly_probabilities(mortality.grid.probabilities(rates), rates)
            if annuity.basis == "cohort":
                cohorts.live(year, q)
            else:
                people = Followed(rows, 0 * rows, payments, paths)
                for duration in range(len(q) - rows.min()):
                    people.live(duration, q)
                found.append(people.total())
            progress((n + 1) / len(needed) * bool(noise))
        return (np.array(found) if found else cohorts.total().reshape(len(years), len(ages), -1)).swapaxes(0, 1)

    return Surface(ages, years, values(None)[..., 0], bands=bands_of(values(noise), levels) if noise else {})
