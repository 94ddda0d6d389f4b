"""Follows people from year to year, and adds up what they receive while they live."""

from dataclasses import dataclass

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.problems import Note, Notes
from compute.tables import Floats, Ints

_SAFE_CLOSING_AGE = 100

DURATIONS = 400
"""People are followed for this many years at most. Only an open group with a very low rate keeps any so long."""


@dataclass(frozen=True)
class Payments:
    """In each year of duration, one who starts it receives `full` - `lost` q on average. Both are (people, years).

    That is exact for any dates of payment if deaths are spread evenly over a year of age.
    """

    full: Floats
    lost: Floats


class Followed:
    """People who set out from `rows` of a table of q in `years`. In its last row, they keep the q that they met."""

    def __init__(self, rows: Ints, years: Ints, payments: Payments, paths: int) -> None:
        self._rows, self._years, self._payments = rows, years, payments
        self._alive, self._received = np.ones((len(rows), paths)), np.zeros((len(rows), paths))
        self._last_q = np.zeros((len(rows), paths))
        self._lived = np.zeros(len(rows), dtype=np.int64)

    def live(self, year: int, q: Floats) -> None:
        """`q` is (ages, paths), or has one column for all paths. Years come in turn."""
        rows = self._rows + year - self._years
        who = np.flatnonzero((year >= self._years) & (rows < len(q)))
        self._last_q[who] = q[rows[who]]
        self._step(who)

    def total(self) -> Floats:
        """(people, paths), once each has reached the last row or the end of their payments."""
        paid_until = DURATIONS - (self._payments.full[:, ::-1] > 0).argmax(axis=1)
        while len(who := np.flatnonzero((self._lived < paid_until) & (self._alive > 1e-16).any(axis=1))):
            self._step(who)
        return self._received

    def _step(self, who: Ints) -> None:
        q, at = self._last_q[who], (who, self._lived[who])
        full, lost = self._payments.full[at][:, None], self._payments.lost[at][:, None]
        self._received[who] += np.where(full > 0, self._alive[who] * (full - lost * q), 0)
        self._alive[who] *= 1 - q
        self._lived[who] += 1


def yearly_probabilities(q: Floats, rates: Floats) -> Floats:
    """A life table's q, with that of one year in the open group, which keeps its life expectancy of 1 / m."""
    return np.concatenate([q[:-1], np.minimum(rates[-1:] / (1 + rates[-1:] / 2), 1)])


def early_closing_notes(grid: AgeGrid) -> Notes:
    message = (
        f"The table closes at age {grid.ages[-1]}. Those who reach it keep that year's rate for good, or all die if "
        f"its q is 1, which can misstate their lives by years. Give ages up to {_SAFE_CLOSING_AGE} or more."
    )
    return (Note("open_interval_large", message),) if grid.ages[-1] < _SAFE_CLOSING_AGE else ()
