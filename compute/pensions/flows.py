"""The payments that one life or two can expect, year by year."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from compute.caller import unlikely
from compute.mortality.projection.survival import early_closing_notes
from compute.paths import Noise
from compute.pensions.lives import Lives, Survival, paths_in
from compute.pensions.terms import Annuity, Instalments
from compute.problems import DataError, Notes, about
from compute.screens.humans import HIGHEST_INTEREST
from compute.tables import Floats, Ints

MOST_VALUES = 10_000_000
_NOBODY = 1e-16
_OF_THE_OLDEST = (
    *("old_ages_extended", "extension_uncertain", "extension_failed", "ages_aligned", "table_ends_abruptly"),
    *("open_age_assumed", "open_rate_estimated", "open_interval_large", "unlikely_open_group"),
)


class Flow(NamedTuple):
    """What those `who` expect in one year, as (measures, people, paths): its present value, and if that is asked for,
    the payments themselves and the present value times its date.
    """

    who: Ints
    durations: Ints
    values: Floats


@dataclass(frozen=True)
class Pensioners:
    """`lives` has the members, and their spouses if the annuity is a couple's. Each member is paid 1 a year."""

    annuity: Annuity
    lives: Sequence[Lives]

    def years_needed(self, paths: int = 0) -> list[Ints]:
        """Of each of `lives`. Refuses what cannot be valued."""
        if len(self.lives[0].ages) * paths > MOST_VALUES:
            message = f"Ages times years of valuation times paths may be {MOST_VALUES:,} at most. Ask for fewer."
            raise DataError("out_of_range", message, "simulations")
        return [each.years_needed(self._last_dates, self.annuity.basis == "cohort") for each in self.lives]

    def notes(self) -> Notes:
        """The tables' own, without those about ages that nobody is followed to. The cells that count were checked."""
        notes: Notes = ()
        for n, each in enumerate(self.lives):
            table = each.mortality
            own = [
                note for note in (*table.notes, *early_closing_notes(table.grid)) if note.code != "years_without_table"
            ]
            if table.grid.ages[each.oldest_rows(self._last_dates).max()] <= table.given_until:
                own = [note for note in own if note.code not in _OF_THE_OLDEST]
            notes += about("The spouse", (note for note in own if note not in notes)) if n else tuple(own)
        if (highest := max(self.annuity.spot_rates.max(), self.annuity.indexation)) > HIGHEST_INTEREST:
            message = f"A rate of {highest:g} is {highest:.0%} a year. For {highest:g}%, write {highest / 100:g}."
            notes += (unlikely("unlikely_interest", message),)
        return notes

    def flows(self, noises: Sequence[Noise | None], in_full: bool = False) -> Iterator[Flow]:
        """`noises` are by life. On the period basis each year of valuation is followed by itself."""
        paths, years = paths_in(noises) or 1, self.lives[0].years
        tables = zip(*map(_tables, self.lives, self.years_needed(), noises), strict=False)
        if self.annuity.basis == "cohort":
            yield from self._followed(np.arange(len(years)), tables, paths, in_full)
            return
        for year, own in zip(range(years.min(), years.max() + 1), tables, strict=False):
            if len(chosen := np.flatnonzero(years == year)):
                yield from self._followed(chosen, repeat(own), paths, in_full)

    @property
    def _last_dates(self) -> Floats:
        return self.annuity.last_dates(self.lives[0].ages)

    def _followed(self, chosen: Ints, tables: Iterable[Sequence[Floats]], paths: int, in_full: bool) -> Iterator[Flow]:
        annuity, last_dates = self.annuity, self._last_dates[chosen]
        lives = [
            replace(own, ages=own.ages[chosen], years=own.years[chosen], since_selection=own.since_selection[chosen])
            for own in self.lives
        ]
        living, (ages, years) = (
            [Survival(own, annuity.within_year, paths) for own in lives],
            (lives[0].ages, lives[0].years),
        )
        waits, at_start = annuity.waits(ages), [np.ones_like(own.alive) for own in living]
        for year, of_year in zip(count(years.min()), tables, strict=False):
            anyone = np.any([(own.alive > _NOBODY).any(axis=1) for own in living], axis=0)
            unfinished = (year - years <= last_dates) & (anyone | (year - years <= waits + annuity.guarantee))
            if not unfinished.any():
                return
            who = np.flatnonzero(unfinished & (years <= year))
            durations = year - years[who]
            starting = who[np.floor(waits[who]) == durations]
            for own, table, then in zip(living, of_year, at_start, strict=True):
                own.meet(who, durations, table)
                then[starting] = own.at(starting, waits[starting, None] % 1)
            due = annuity.instalments(ages[who], durations)
            dates = durations[:, None] + due.within
            present = due.amounts * annuity.discount(dates)
            weights = np.array([present, due.amounts, present * dates] if in_full else [present])
            yield Flow(
                chosen[who], durations, self._expected(weights, due, who, living, [each[who] for each in at_start])
            )
            for own in living:
                own.alive[who] = own.at(who, np.ones((len(who), 1)))

    def _expected(
        self, weights: Floats, due: Instalments, who: Ints, living: Sequence[Survival], at_start: Sequence[Floats]
    ) -> Floats:
        couple, member = self.annuity.couple, living[0]
        if not couple and member.is_straight and not due.guaranteed.any():  # the dates can be added up first
            full, lost = (each.sum(axis=2, keepdims=True) for each in (weights, weights * due.within))
            return np.asarray(member.alive[who] * (full - lost * member.q[who] if lost.any() else full))
        found = np.zeros((*weights.shape[:2], member.alive.shape[1]))
        for n in np.flatnonzero(due.amounts.any(axis=0)):
            alive = [own.at(who, due.within[:, n, None]) for own in living]
            for life in range(1 if not couple or couple.pays == "reversion" else 2):
                alive[life] = np.where(due.guaranteed[:, n, None], at_start[life], alive[life])
            found += weights[..., n, None] * (couple.paid(alive[0], alive[1], at_start[0]) if couple else alive[0])
        return found


def _tables(lives: Lives, needed: Ints, noise: Noise | None) -> Iterator[Floats]:
    """q for each year from the first that is needed. In a year that nobody needs, the one before stands in."""
    rates = lives.mortality.source.by_year(needed, noise)
    for year in count(needed[0]):
        if year in needed:
            q = lives.mortality.yearly(next(rates))
            q[np.isnan(q)] = 0
        yield q
