"""The migration that a projection assumes: tables, totals with a pattern, or a forecast."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compute.grids.regridding import migration_by_single_ages, split_note
from compute.grids.single_ages import in_groups, is_grouped
from compute.paths import Noise
from compute.population import flows
from compute.population.clock import Clock
from compute.population.forecast.movers import Movers, standard
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, spans
from compute.screens.counts import total_as_last_row
from compute.sources import Source
from compute.tables import Floats, Ints, Series, Surface

Movement = Callable[[Floats], Floats]
"""From the people before a step to its net migrants."""


@dataclass(frozen=True)
class Migration:
    """`values` (sexes, ages, years) are net migrants, or their ratio to those of that age on 1 January."""

    values: Floats
    as_rates: bool
    notes: Notes

    def migrants(self, t: int, population: Floats) -> Floats:
        return self.values[:, :, t, None] * population if self.as_rates else self.values[:, :, t, None]

    def by_step(self, years: Ints, clock: Clock, noise: Noise | None) -> Iterator[Movement]:
        for mean in clock.means(np.moveaxis(self.values, 2, 0)[..., None]):
            yield partial(np.multiply, clock.step * mean) if self.as_rates else partial(_anyhow, clock.step * mean)


def _anyhow(migrants: Floats, population: Floats) -> Floats:
    return migrants


@dataclass(frozen=True)
class ForecastMigration:
    """`source` has the net rate of all ages. People come by fixed shares, and go in proportion to those there."""

    source: Source
    movers: Movers
    by_age: tuple[Floats, Floats]
    standard_by_age: tuple[Floats, Floats]
    notes: Notes

    @classmethod
    def of(cls, source: Source, movers: Movers, ages: Ints, base: Floats, notes: Notes) -> "ForecastMigration":
        return cls(source, movers, movers.among(ages, base), standard().among(ages, base), notes)

    def by_step(self, years: Ints, clock: Clock, noise: Noise | None) -> Iterator[Movement]:
        return (partial(self._migrants, rate[0], clock.step) for rate in clock.means(self.source.by_year(years, noise)))

    def _migrants(self, net: Floats, years: int, population: Floats) -> Floats:
        flows, person_years = np.array(self.movers.flows(net)), years * population.sum(axis=(0, 1))
        if self.movers.known is None:
            return _moved(self.by_age, flows * person_years, population)
        own = np.minimum(flows, np.array(self.movers.known)[:, None])
        migrants = _moved(self.by_age, own * person_years, population)
        return np.add(migrants, _moved(self.standard_by_age, (flows - own) * person_years, population), out=migrants)


def _moved(by_age: tuple[Floats, Floats], counts: Floats, population: Floats) -> Floats:
    """Net migrants by age, of so many who come and who go."""
    (arriving, leaving), (came, went) = by_age, counts
    going = leaving[..., None] * population
    going *= went / np.maximum(going.sum(axis=(0, 1)), 1e-300)
    return np.asarray(np.subtract(arriving[..., None] * came, going, out=going))


def migration(
    sources: Mapping[str, Source], as_rates: bool, ages: Ints, years: Ints, subject: str = "migration"
) -> Migration:
    """Ages are matched by label. Those that a table lacks have no migration, unless its last rate is open.

    Messages call the tables `subject`.
    """
    starts, ages = ages, np.arange(ages[-1] + 1)
    values = np.zeros((len(SEXES), len(ages), len(years)))
    notes: list[Note] = []
    for own, sex in zip(values, SEXES, strict=True):
        table = sources[sex].rates
        if table.axis != "years":
            raise DataError("years_needed", f"`{sex}` must go by `years`, and not by cohorts.", sex)
        sources[sex].require(years, sex)
        if not as_rates:
            notes += total_as_last_row(table, f"`{sex}`", sex)
        given, same_end = sources[sex].at(years), table.ages[[0, -1]].tolist() == [0, ages[-1]]
        if is_grouped(table.ages):
            within = starts[(starts >= table.ages[0]) & (starts <= table.ages[-1])]
            notes += [] if np.isin(within, table.ages).all() else [split_note(subject)]
            table = migration_by_single_ages(replace(table, times=years, values=given), as_rates)
            given = table.values
        if as_rates:
            message = "The rate of migration is below -1 or above 10 at {cells} (the first is {value}). "
            message += "If the rates are per 1,000, set `per` to 1000 in both tables, or to 100 for percent."
            table.refuse((table.values < -1) | (table.values > 10), "implausible_rates", message, sex)
            own[table.ages[table.ages <= ages[-1]]] = given[table.ages <= ages[-1]]
            own[ages > table.ages[-1]] = given[-1] * (table.last_age == "open")
        else:
            np.add.at(own, np.minimum(table.ages, ages[-1]), given)
        if not same_end:
            notes.append(Note("ages_aligned", _alignment(sources[sex].rates, table.ages, sex, as_rates, int(ages[-1]))))
    if len(starts) < len(ages):
        values = in_groups(ages, values.swapaxes(0, 1), starts).swapaxes(0, 1)
        values /= np.diff(starts, append=len(ages))[:, None] if as_rates else 1
    return Migration(values, as_rates, tuple(dict.fromkeys(notes)))


def _alignment(given: Surface, single_ages: Ints, sex: str, as_rates: bool, open_age: int) -> str:
    """A last group is split as if it were closed, but an open one's rate reaches beyond those `single_ages`."""
    goes_on = as_rates and given.last_age == "open"
    ages = f"{spans(single_ages[single_ages <= given.ages[-1]])}+" if goes_on else spans(single_ages)
    start = f"`{sex}` has the ages {ages}, and the population 0-{open_age}+."
    if single_ages[-1] > open_age:
        return f"{start} " + (f"The open group takes the rate of {open_age}." if as_rates else "Older ones are pooled.")
    if goes_on:
        return f"{start} The last rate goes on." + " Younger ages have none." * bool(single_ages[0])
    return f"{start} Others have none."


def migration_by_total(
    total: Source, pattern: Mapping[str, Series], turnover: float | None = None
) -> dict[str, Source]:
    """The `pattern` by sex and age, made to meet each year's total as `flows` says. Without `turnover` it is shares."""
    both, totals = np.concatenate([each.values for each in pattern.values()]), total.rates.values[0]
    of_shares, _ = flows.turnover_of(both, totals, None)
    ends = np.cumsum([len(each.labels) for each in pattern.values()])
    moved = np.split(flows.meeting(both, turnover or of_shares, totals), ends[:-1])
    return {
        sex: replace(total, rates=Surface(each.labels, total.rates.times, own))
        for (sex, each), own in zip(pattern.items(), moved, strict=True)
    }
