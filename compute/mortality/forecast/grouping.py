"""The forecast works on single ages from 0 to 110 and over, whatever the data have. This joins the two."""

from dataclasses import dataclass

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid, Tail
from compute.mortality.life_tables.kannisto import longer_ages
from compute.splitting import members
from compute.tables import Floats, widths

_OPEN_AGE = 110


@dataclass(frozen=True)
class Grouping:
    """`x` has the middles of the single ages, and `belongs` (groups, ages) marks those of each of the data's groups.

    A group's rate is that of a life table: its deaths over its years lived. So as more people survive, an open group
    grows older, and its rate falls more slowly than that of any age in it.
    """

    x: Floats
    belongs: Floats

    @classmethod
    def of(cls, grid: AgeGrid) -> "Grouping":
        spans = widths(grid.ages)
        if grid.last_age == "open":
            spans[-1] = np.inf
        ages = np.arange(max(_OPEN_AGE, grid.ages[-1] + int(widths(grid.ages)[-1])) + 1)
        return cls(ages + 0.5, members(grid.ages, spans, ages))

    def pooled(self, log_rates: Floats) -> Floats:
        """The groups' log rates from those of single ages, which run along the first axis."""
        rates, lived = _years_lived(log_rates)
        return np.asarray(np.log((self.belongs @ (rates * lived)) / (self.belongs @ lived)))

    def response(self, log_rates: Floats) -> Floats:
        """(groups, ages): the derivative of `pooled`."""
        rates, lived = _years_lived(log_rates)
        within, deaths = self.belongs * lived, self.belongs @ (rates * lived)
        lost = np.cumsum(within[:, ::-1], axis=1)[:, ::-1] - within * _in_first_half(rates)
        survivors = np.append(np.exp(-np.cumsum(rates[:-1])), 0)[(self.belongs * self.x).argmax(axis=1)]
        return np.asarray(self.belongs * rates * ((survivors / deaths)[:, None] + lost / within.sum(axis=1)[:, None]))

    def tail(self, grid: AgeGrid, level: Floats, decline: Floats) -> Tail:
        """What lies above a closed last group, from the log rates of single ages and a `decline` that they may take."""
        longer = Grouping.of(AgeGrid(longer_ages(grid.ages), "open", grid.rule))
        course = np.column_stack([np.interp(longer.x, self.x, each) for each in (level, level - decline)])
        return Tail(len(grid.ages), longer.pooled(course))


def years_left(log_rates: Floats) -> Floats:
    """Life expectancy at each single age."""
    rates, lived = _years_lived(log_rates)
    return np.asarray(np.cumsum(lived[::-1])[::-1] / np.cumsum((rates * lived)[::-1])[::-1])


def _years_lived(log_rates: Floats) -> tuple[Floats, Floats]:
    """The rates, and L with a constant hazard in each age. The last age is open."""
    rates = np.exp(log_rates)
    alive, dying = np.exp(rates - np.cumsum(rates, axis=0)), -np.expm1(-rates)
    dying[-1] = 1
    return rates, alive * dying / rates


def _in_first_half(rates: Floats) -> Floats:
    """The share of an age's years lived that its own rate does not shorten."""
    return np.append(0.5 + rates[:-1] / 12, 0)
