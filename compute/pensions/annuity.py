"""Present values of life annuities of 1 a year. Deaths are spread evenly over each year of age."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.caller import unlikely
from compute.mortality.projection.source import MortalitySource
from compute.mortality.projection.survival import (
    DURATIONS,
    Followed,
    Payments,
    early_closing_notes,
    yearly_probabilities,
)
from compute.paths import Noise, bands_of
from compute.problems import DataError, Notes, spans
from compute.screens.humans import HIGHEST_INTEREST
from compute.tables import Floats, Ints, Progress, Surface, ignore_progress, require_single_ages

_MOST_VALUES = 10_000_000
_OF_THE_OLDEST = (
    *("old_ages_extended", "extension_uncertain", "extension_failed", "ages_aligned", "table_ends_abruptly"),
    *("open_age_assumed", "open_rate_estimated", "open_interval_large", "unlikely_open_group"),
)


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

    def oldest_ages(self, ages: Ints) -> Ints:
        """The last at which a death can cost a payment. One in the year of a single payment that is due cannot."""
        paid_at_once = self.timing == "due" and self.payments_per_year == 1
        return ages + np.maximum(self.waits(ages) + (self.term or DURATIONS) - 1 - paid_at_once, 0)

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
    oldest = np.minimum(annuity.oldest_ages(ages), grid.ages[-1])
    person, duration = np.nonzero(np.arange(DURATIONS) <= (oldest - ages)[:, None])
    by_cohort = annuity.basis == "cohort"
    needed, columns = np.unique(years[:, None] + duration * by_cohort, return_inverse=True)
    cells = np.zeros((len(grid.ages), len(needed)), dtype=bool)
    cells[ages[person] + duration - grid.ages[0], columns.reshape(len(years), -1)] = True
    also = f' A cohort is followed to age {oldest.max()}. For the table of one year, set `basis` to "period".'
    mortality.source.require(needed, "mortality", also * by_cohort, cells=cells)
    return needed


def valuation_notes(mortality: MortalitySource, annuity: Annuity, ages: Ints) -> Notes:
    """The table's own, without those about ages that nobody is followed to. The cells that count have been checked."""
    notes = tuple(note for note in mortality.notes if note.code != "years_without_table")
    if (highest := max(annuity.spot_rates.max(), annuity.indexation)) > HIGHEST_INTEREST:
        message = f"A rate of {highest:g} is {highest:.0%} a year. For {highest:g}%, write {highest / 100:g}."
        notes += (unlikely("unlikely_interest", message),)
    if annuity.oldest_ages(ages).max() <= mortality.given_until:
        return tuple(note for note in notes if note.code not in _OF_THE_OLDEST)
    return notes + early_closing_notes(mortality.grid)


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
            q = np.nan_to_num(yearly_probabilities(mortality.grid.probabilities(rates), rates))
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
