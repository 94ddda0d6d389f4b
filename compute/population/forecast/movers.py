"""Who moves: those who come and those who go, by sex and age."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from compute.grids.single_ages import in_groups
from compute.population.step import SEXES
from compute.tables import Floats, Ints, Surface

AGES = np.arange(101)

# The Western standard of the United Nations (1992): a1, alpha1, a2, alpha2, mu2, lambda2, c.
_STANDARD = {
    "female": (0.0233, 0.107, 0.0766, 0.1436, 20.632, 0.4003, 0.0036),
    "male": (0.0215, 0.105, 0.0694, 0.112, 20.04, 0.391, 0.0028),
}
_RECENT_YEARS = 10


def rogers_castro(
    ages: Floats, a1: float, alpha1: float, a2: float, alpha2: float, mu2: float, lambda2: float, c: float
) -> Floats:
    """Rates of moving: children with their parents, the young for work, and a constant."""
    labour = a2 * np.exp(-alpha2 * (ages - mu2) - np.exp(-lambda2 * (ages - mu2)))
    return np.asarray(a1 * np.exp(-alpha1 * ages) + labour + c)


@dataclass(frozen=True)
class Movers:
    """`arriving` and `leaving` (sexes, ages) each add up to 1. `product` is the rate of inflow times that of outflow.

    It is kept, so that a higher net rate means both more who come and fewer who go. Leavers are `per_person` in a
    model schedule, and otherwise shares of the people of the base year. These ages hold for flows up to the rates
    `known`, and any more have the standard's.
    """

    arriving: Floats
    leaving: Floats
    product: float = 0.0
    per_person: bool = False
    known: tuple[float, float] | None = None

    def flows(self, net: Floats) -> tuple[Floats, Floats]:
        inflow = net / 2 + np.sqrt(net**2 / 4 + self.product)
        return inflow, inflow - net

    def among(self, ages: Ints, base: Floats) -> tuple[Floats, Floats]:
        """On a population's ages: the shares of those who come, and the rates, to a factor, at which people go."""
        own = ages[ages <= AGES[-1]]
        arriving, leaving, years = (
            np.pad(in_groups(AGES, each.T, own).T, ((0, 0), (0, len(ages) - len(own))))
            for each in (self.arriving, self.leaving, np.ones_like(self.leaving))
        )
        among = np.maximum(years, 1) if self.per_person else np.maximum(base, 1e-3 * base.mean() + 1e-100)
        return arriving, leaving / among


def standard() -> Movers:
    """Immigrants come from a population that thins with age, as the world's does."""
    rates = np.array([rogers_castro(np.asarray(AGES + 0.5), *_STANDARD[sex]) for sex in SEXES])
    arriving = rates * np.exp(-0.012 * AGES - np.exp((AGES - 80) / 10))
    return Movers(arriving / arriving.sum(), rates / rates.sum(), per_person=True)


def of_flows(arriving: Floats, leaving: Floats, people: float | None) -> Movers:
    """From migrants a year (sexes, AGES). An empty flow has the other's ages. Without `people` they are shares."""
    arriving, leaving, product = (
        arriving if arriving.any() else leaving,
        leaving if leaving.any() else arriving,
        float(arriving.sum() * leaving.sum() / people**2) if people else 0.0,
    )
    return Movers(arriving / arriving.sum(), leaving / leaving.sum(), product) if arriving.any() else standard()


def of_net(net: Floats, people: float | None) -> Movers:
    """The ages that gain are one flow, and those that lose the other."""
    return of_flows(np.maximum(net, 0), np.maximum(-net, 0), people)


def of_observed_net(net: Floats, people: float) -> Movers:
    """The same, but only up to the size that was seen.

    Where the young come and the middle-aged go, a slump still sends the young away, which net counts cannot show.
    """
    gains, losses = (float(np.maximum(side * net, 0).sum() / people) for side in (1, -1))
    return replace(of_net(net, people), known=(gains, losses))


def recent_mean(tables: Mapping[str, Surface]) -> Floats:
    """(sexes, AGES), from tables by single ages. Older ones are pooled."""
    found = np.zeros((len(SEXES), len(AGES)))
    for own, table in zip(found, (tables[sex] for sex in SEXES), strict=True):
        recent = table.values[:, table.times + table.period > table.times[-1] + table.period - _RECENT_YEARS]
        np.add.at(own, np.minimum(table.ages, AGES[-1]), recent.mean(axis=1))
    return found
