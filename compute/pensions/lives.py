"""People of any exact age, followed through a table a year at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.mortality.projection.survival import DURATIONS
from compute.mortality.standards.adjusting import times
from compute.paths import Noise, correlation_of_changes
from compute.pensions.terms import WithinYear
from compute.problems import DataError, spans
from compute.tables import Floats, Ints, require_single_ages

_SAME_AGE = 1e-9


@dataclass(frozen=True)
class Lives:
    """Of exact `ages` on 1 January of `years`, and selected so many years before. `field` names their mortality."""

    mortality: MortalitySource
    ages: Floats
    years: Ints
    since_selection: Ints
    field: str = "mortality"

    def __post_init__(self) -> None:
        ages = self.mortality.grid.ages
        require_single_ages(ages, "An annuity", self.field, "Give single ages.")
        if (young := self._on_table < -_SAME_AGE).any():
            first = ages[0] + self.mortality.older_by
            message = f"The table starts at age {first:g}, and someone is {self.ages[young][0]:.4g}."
            raise DataError("too_few_ages", message, self.field)
        for duration in range(0 if self.mortality.select is None else len(self.mortality.select)):
            if (unknown := np.isnan(self.selection(np.arange(len(self.ages)), 0 * self.years + duration))).any():
                message = (
                    f"The select table lacks those selected at age {spans(np.unique(self._selected_at[unknown]))}."
                )
                raise DataError("missing_cells", message, f"{self.field}/select_probabilities")

    @property
    def _on_table(self) -> Floats:
        return np.asarray(self.ages - self.mortality.older_by - self.mortality.grid.ages[0])

    @property
    def rows(self) -> Ints:
        """Those who are older than the table are in its last row."""
        return np.minimum(self._on_table + _SAME_AGE, len(self.mortality.grid.ages) - 1).astype(np.int64)

    @property
    def parts(self) -> Floats:
        """How much of their year of age has passed."""
        part = self._on_table - self.rows
        return np.where((part > _SAME_AGE) & (part < 1), part, 0)

    @property
    def _selected_at(self) -> Ints:
        return np.asarray(self.rows + self.mortality.grid.ages[0] - self.since_selection)

    def selection(self, who: Ints, durations: Ints) -> Floats:
        """The factor on q."""
        if (select := self.mortality.select) is None:
            return np.ones(len(who))
        since = self.since_selection[who] + durations
        return np.where(since < len(select), select[since.clip(max=len(select) - 1), self._selected_at[who].clip(0)], 1)

    def oldest_rows(self, last_dates: Floats) -> Ints:
        """The last in which a death can cost a payment."""
        further = np.maximum(np.ceil(self.parts + last_dates - _SAME_AGE) - 1, 0).astype(np.int64)
        return np.asarray(np.minimum(self.rows + further, len(self.mortality.grid.ages) - 1))

    def years_needed(self, last_dates: Floats, by_cohort: bool) -> Ints:
        """Refuses a table that lacks a cell that someone meets."""
        ages, oldest = self.mortality.grid.ages, self.oldest_rows(last_dates)
        last = np.minimum(oldest - self.rows, np.maximum(np.ceil(last_dates - _SAME_AGE) - 1, 0))
        person, duration = np.nonzero(np.arange(DURATIONS) <= last[:, None])
        needed, columns = np.unique(self.years[person] + duration * by_cohort, return_inverse=True)
        cells = np.zeros((len(ages), len(needed)), dtype=bool)
        for birthday in (0, self.parts[person] > 0):
            cells[np.minimum(self.rows[person] + duration + birthday, oldest[person]), columns] = True
        also = f' A cohort is followed to age {ages[oldest.max()]}. For the table of one year, set `basis` to "period".'
        self.mortality.source.require(needed, self.field, also * by_cohort, cells=cells)
        return needed


class Survival:
    """The chances (people, paths) of being alive. In the table's last row, people keep the q that they met there."""

    def __init__(self, lives: Lives, within_year: WithinYear, paths: int) -> None:
        self._lives, self._within_year = lives, within_year
        self._rows, self._parts = lives.rows, lives.parts[:, None]
        self.alive = np.ones((len(lives.ages), paths))
        self.q, self._next_q = np.zeros_like(self.alive), np.zeros_like(self.alive if self._parts.any() else [])
        self.is_straight = within_year == "uniform" and not self._parts.any()

    def meet(self, who: Ints, durations: Ints, table: Floats) -> None:
        """Takes a year's q (ages, paths or 1), up to their birthday and after it."""
        rows, last = self._rows[who] + durations, len(table) - 1
        who, durations, rows = (each[rows <= last] for each in (who, durations, rows))
        for own, row in ((self.q, rows), (self._next_q, np.minimum(rows + 1, last)))[: 1 + bool(self._next_q.size)]:
            select = self._lives.mortality.select is not None
            own[who] = times(table[row], self._lives.selection(who, durations)[:, None]) if select else table[row]

    def at(self, who: Ints, within: Floats) -> Floats:
        """When that share (people, 1) of the year has passed."""
        if not self._next_q.size:
            return np.asarray(self.alive[who] * self._left(self.q[who], within))
        part, q = self._parts[who], self.q[who]
        reached = np.round(part + within, 12)  # a payment on the birthday is not after it
        before = self._left(q, np.minimum(reached, 1)) / np.maximum(self._left(q, part), 1e-300)
        after = self._left(self._next_q[who], np.maximum(reached - 1, 0))
        return np.where(within > 0, before * after, 1) * self.alive[who]

    def _left(self, q: Floats, part: Floats) -> Floats:
        """l(x + part) / l(x)."""
        if self._within_year == "uniform":
            return 1 - part * q
        if self._within_year == "constant-force":
            return np.asarray((1 - q) ** part)
        return np.where(part > 0, (1 - q) / np.maximum(1 - (1 - part) * q, 1e-300), 1)


def noises_for(tables: Sequence[MortalitySource], seed: int, paths: int) -> list[Noise | None]:
    """Those of one forecast share theirs. Any other follows the first, as the past changes of their indices did."""
    randoms = [each.source.random for each in tables if each.source.random]
    if not (paths and randoms):
        return [None] * len(tables)
    years = np.unique(np.concatenate([each.years for each in randoms]))
    found = [Noise.drawn([seed], years, paths)]
    for n, own in enumerate(randoms[1:], start=1):
        together = np.array([correlation_of_changes([other.index, own.index])[0, 1] for other in randoms[:n]])
        if together.max() > 1 - 1e-9:
            found.append(found[int(together.argmax())])
        else:
            found.append(Noise.drawn([seed, n], years, paths).following(found[0], float(together[0])))
    own_noises = iter(found)
    return [next(own_noises) if each.source.random else None for each in tables]


def paths_in(noises: Sequence[Noise | None]) -> int:
    """0 if no table has any."""
    return max((noise.paths for noise in noises if noise), default=0)
