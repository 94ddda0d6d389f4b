"""The net migration that takes each observed population to the next, under given fertility and mortality."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.population.assumptions.fertility import Fertility
from compute.population.assumptions.mortality import Mortality
from compute.population.people import People
from compute.population.step import SEXES, Year, step
from compute.problems import DataError, Notes, spans
from compute.screens.population import of_implied_migration
from compute.tables import Floats, Ints, Series, Surface, ratio

_LONGEST_GAP = 12
_MOST_ROUNDS = 1000


@dataclass(frozen=True)
class ImpliedMigration:
    """By sex, for a step that adds migrants at the end of the year. `rates` are per person of that age on 1 January."""

    migrants: dict[str, Surface]
    rates: dict[str, Surface]
    total: Series
    notes: Notes = ()


def years_between(observed: People) -> Ints:
    if len(observed.years) < 2 or np.diff(observed.years).max() > _LONGEST_GAP:
        message = f"Give two years or more, at most {_LONGEST_GAP} apart. The population has {spans(observed.years)}."
        raise DataError("too_few_years", message, "population")
    return np.arange(observed.years[0], observed.years[-1])


def implied_migration(
    observed: People, fertility: Fertility, mortality: Mortality, sex_ratios_at_birth: Floats
) -> ImpliedMigration:
    years = years_between(observed)
    each_year = zip(
        mortality.by_year(years, None, None), fertility.by_year(years, None), sex_ratios_at_birth, strict=True
    )
    closed = [Year(survival, fertility.mothers, rates, sex_ratio, None) for survival, rates, sex_ratio in each_year]
    spells = [
        _bridge(observed.counts[..., n, None], observed.counts[..., n + 1, None], closed[first:last])
        for n, (first, last) in enumerate(pairwise(observed.years - years[0]))
    ]
    migrants, people = (np.concatenate(parts, axis=2) for parts in zip(*spells, strict=True))

    def by_sex(values: Floats) -> dict[str, Surface]:
        return {
            sex: Surface(observed.ages, years, own, last_age="open") for sex, own in zip(SEXES, values, strict=True)
        }

    total, notes = Series(years, migrants.sum(axis=(0, 1))), of_implied_migration(migrants, people, years)
    return ImpliedMigration(by_sex(migrants), by_sex(ratio(migrants, people)), total, notes)


def _bridge(start: Floats, goal: Floats, years: list[Year]) -> tuple[Floats, Floats]:
    """Migrants and populations (sexes, ages, years). Each cohort has as many migrants in each year of the spell.

    Migrants die and have children too, so what is still missing at the end is shared out again until nothing is.
    """
    n, last = len(years), start.shape[1] - 1
    ages = np.arange(last + 1)[:, None]
    # Those who end in the open group are given their migrants there.
    final_age = np.where(ages == last, last, ages + np.arange(n - 1, -1, -1))
    share = np.where((final_age < last) | (ages == last), 1 / np.minimum(final_age + 1, n), 0)
    migrants = np.zeros((*start.shape[:2], n))
    for _ in range(_MOST_ROUNDS):
        people = [start]
        for t, year in enumerate(years):
            people.append(step(people[-1], year, "end").population + migrants[..., t, None])
        missing = (goal - people[-1])[..., 0]
        if np.abs(missing).max() <= 1e-12 * max(goal.max(), start.max()):
            return migrants, np.concatenate(people[:-1], axis=2)
        migrants += missing[:, final_age.clip(max=last)] * share
    raise DataError("projection_diverges", "No migration joins these populations under these rates.", "population")
