"""Life tables of observed data, year by year, with whatever their oldest ages need."""

from dataclasses import dataclass, fields, replace

import numpy as np

from compute.mortality.life_tables.intervals import probabilities_from_rates, years_lived_by_the_dying
from compute.mortality.life_tables.kannisto import Kannisto
from compute.mortality.life_tables.life_table import LifeTable, life_table
from compute.mortality.observed.closure import OldAge, closed_rates
from compute.mortality.observed.data import MortalityData
from compute.problems import Note, Notes, spans
from compute.tables import Floats, Ints, LastAge, Series, Surface, last_marked, widths


@dataclass(frozen=True)
class PeriodTables:
    """`table` runs on to the end of life. `surface` cuts a column of it to the ages of the result."""

    table: LifeTable
    ages: Ints
    years: Ints
    last_age: LastAge
    kannisto: Kannisto | None
    smoothed_from: Floats | None
    notes: Notes
    period: int = 1

    @property
    def empty(self) -> bool:
        """True if no year has a table."""
        return bool(np.isnan(self.table.mx).all())

    def surface(self, column: Floats) -> Surface:
        return Surface(self.ages, self.years, column[: len(self.ages)], last_age=self.last_age, period=self.period)

    def series(self, values: Floats) -> Series:
        return Series(self.years, values, period=self.period)


def period_tables(data: MortalityData, old_age: OldAge = "none") -> PeriodTables:
    closed = closed_rates(data, old_age)
    table = life_table(closed.ages, closed.rates, data.rule)
    if closed.unfinished.any():
        stopped = _stopped_short(table, data)
        names = [column.name for column in fields(table) if column.name != "ages"]
        merged = {name: np.where(closed.unfinished, getattr(stopped, name), getattr(table, name)) for name in names}
        table = LifeTable(ages=table.ages, **merged)

    notes = closed.notes
    if (extinct := (table.lx[: closed.shown] == 0).any(axis=0)).any():
        message = f"In {spans(data.years[extinct])} q reaches 1 before the last age. Above that, lx is 0 and ex null."
        notes += (Note("no_survivors", message),)
    last_age = "open" if old_age == "kannisto" else data.last_age
    ages = closed.ages[: closed.shown]
    return PeriodTables(table, ages, data.years, last_age, closed.curve, closed.smoothed_from, notes, data.period)


def _stopped_short(table: LifeTable, data: MortalityData) -> LifeTable:
    """The same tables if their last group is closed and nothing is known above it: no T and no e."""
    last = np.arange(len(table.ages))[:, None] == last_marked(~np.isnan(table.mx))
    a = years_lived_by_the_dying(table.ages, table.mx, data.rule)
    q = probabilities_from_rates(table.ages, table.mx, a)
    deaths = table.lx * q
    lived = np.where(last, widths(table.ages)[:, None] * (table.lx - deaths) + a * deaths, table.nLx)
    unknown = np.full_like(q, np.nan)
    return replace(table, qx=q, ax=a, dx=deaths, nLx=lived, Tx=unknown, ex=unknown)
