"""A caller's migration, in any of its forms, as a checked yearly net rate and the ages of those who move."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from compute.caller import impossible, unlikely
from compute.grids.regridding import migration_by_single_ages, split_note
from compute.grids.single_ages import is_grouped
from compute.population.forecast import movers
from compute.population.forecast.movers import Movers
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, spans
from compute.screens import humans
from compute.screens.counts import total_as_last_row
from compute.tables import Floats, Series, Surface, require_same_grid, usual_step

Flow = Series | Mapping[str, Surface]
"""Migrants of each year: all together, or by sex and age."""

_FEWEST_YEARS, _SHORT = 3, 10
_PEOPLE_KNOWN_WITHIN = 5
_STANDARD = Note(
    "standard_ages",
    "Migrants have the ages of Rogers and Castro's Western standard. Students and the retired move otherwise: give "
    "your own, by age or as `pattern`.",
)


@dataclass(frozen=True)
class History:
    """`rate` has every year, and `observed` is as it was given. `people` are those of the last, if they are known.

    `spacing` is the usual number of years from one observation to the next.
    """

    rate: Series
    observed: Series
    movers: Movers
    people: float | None = None
    notes: Notes = ()
    spacing: int = 1

    def with_pattern(self, pattern: Mapping[str, Surface]) -> "History":
        """Net migrants by age. They count as people if the population is known, and else as shares."""
        net, notes = _by_age(pattern, "pattern")
        kept = tuple(note for note in self.notes if note != _STANDARD)
        return replace(self, movers=movers.of_net(net, self.people), notes=kept + notes)


def from_rate(rate: Series, field: str = "rate", people: float | None = None, own: Movers | None = None) -> History:
    seen = ~np.isnan(rate.values)
    given = (observed := replace(rate, labels=rate.labels[seen], values=rate.values[seen])).by_year()
    if len(given.labels) < _FEWEST_YEARS:
        raise DataError("too_few_years", f"A forecast needs {_FEWEST_YEARS} years of migration or more.", field)
    years, notes = np.arange(given.labels[0], given.labels[-1] + 1), list(_of_size(given, field))
    if len(gaps := np.setdiff1d(years, given.labels)):
        notes.append(Note("years_bridged", f"There is no value for {spans(gaps)}. Straight lines bridge those years."))
    if len(years) < _SHORT:
        notes.append(
            Note("short_history", f"With {len(years)} years, little is known of what lasts. The bands are wide.")
        )
    yearly = Series(years, np.interp(years, given.labels, given.values))
    notes += [_STANDARD] * (own is None)
    return History(yearly, observed, own or movers.standard(), people, tuple(notes), usual_step(observed.labels))


def from_counts(arriving: Flow, leaving: Flow | None, population: Series | float) -> History:
    """Without `leaving`, those `arriving` are net migrants."""
    field = "migrants" if leaving is None else "inflows"
    net = _total(arriving, field)
    if leaving is not None:
        out = _total(leaving, "outflows")
        if not np.array_equal(net.labels, out.labels) or net.period != out.period:
            message = f"`inflows` has the years {spans(net.labels)}, and `outflows` {spans(out.labels)}. Give the same."
            raise DataError("grids_differ", message, "outflows")
        for name, flow in {"inflows": net, "outflows": out}.items():
            if (negative := flow.values < 0).any():
                raise DataError("negative_value", f"`{name}` is negative in {spans(flow.labels[negative])}.", name)
        net = replace(net, values=net.values - out.values)
    people = _people(population, net)
    own: Movers | None = None
    notes: Notes = ()
    if not isinstance(arriving, Series) and not isinstance(leaving, Series):
        came, notes = _by_age(arriving, field)
        own = (
            movers.of_flows(came, _by_age(leaving, "outflows")[0], people[-1])
            if leaving
            else movers.of_observed_net(came, people[-1])
        )
    found = from_rate(replace(net, values=net.values / people), field, float(people[-1]), own)
    if own is None and isinstance(leaving, Series) and isinstance(arriving, Series):
        product = np.nanmean(arriving.values[-_SHORT:]) * np.nanmean(leaving.values[-_SHORT:]) / people[-1] ** 2
        found = replace(found, movers=replace(found.movers, product=float(product)))
    return replace(found, notes=found.notes + notes)


def _total(flow: Flow, field: str) -> Series:
    if isinstance(flow, Series):
        return flow
    require_same_grid({f"{field}/{sex}": flow[sex] for sex in SEXES})
    first = flow[SEXES[0]]
    if first.axis != "years":
        raise DataError("years_needed", "Migration goes by `years`, and not by cohorts.", field)
    for sex in SEXES:
        table, message = flow[sex], "There is no value at {cells}. Give 0 for none."
        table.refuse(
            np.isnan(table.values) & ~np.isnan(table.values).all(axis=0), "missing_cells", message, f"{field}/{sex}"
        )
    return Series(first.times, np.sum([flow[sex].values.sum(axis=0) for sex in SEXES], axis=0), period=first.period)


def _by_age(tables: Mapping[str, Surface], field: str) -> tuple[Floats, Notes]:
    notes: list[Note] = []
    single: dict[str, Surface] = {}
    for sex in SEXES:
        seen = ~np.isnan(tables[sex].values).any(axis=0)
        if not seen.any():
            raise DataError("missing_cells", "It needs a value at each of its ages.", f"{field}/{sex}")
        table = replace(tables[sex], times=tables[sex].times[seen], values=tables[sex].values[:, seen])
        notes += [
            *total_as_last_row(table, f"`{sex}`", f"{field}/{sex}"),
            *[split_note("migrants")] * is_grouped(table.ages),
        ]
        single[sex] = migration_by_single_ages(table, as_rates=False) if is_grouped(table.ages) else table
    return movers.recent_mean(single), tuple(notes)


def _people(population: Series | float, net: Series) -> Floats:
    """In the middle of each year or period, on straight lines between the counts."""
    if not isinstance(population, Series):
        population = Series(np.array([net.labels[0], net.labels[-1] + net.period]), np.full(2, float(population)))
    seen = ~np.isnan(population.values)
    if not seen.any() or (population.values[seen] <= 0).any():
        raise DataError("out_of_range", "`population` must be above 0.", "population")
    counted, years = population.labels[seen] + (population.period - 1) / 2, net.labels + (net.period - 1) / 2
    if (far := (years < counted[0] - _PEOPLE_KNOWN_WITHIN) | (years > counted[-1] + _PEOPLE_KNOWN_WITHIN)).any():
        message = (
            f"`population` has no count near {spans(net.labels[far])}. Add one, or leave those years of migrants out."
        )
        raise DataError("year_not_found", message, "population")
    return np.asarray(np.interp(years, counted, population.values[seen]))


def _of_size(rate: Series, field: str) -> Notes:
    """One year may bring anything, so the usual size counts."""
    usual = float(np.median(np.abs(rate.values)))
    advice = (
        "If it is per 1,000, set `per` to 1000, or to 100 for percent."
        if field == "rate"
        else ('If `population` is in thousands, give it `"per": 0.001`.')
    )
    message = f"Net migration is about {usual:.2g} of the population in a usual year."
    if usual > humans.POSSIBLE_MIGRATION or np.abs(rate.values).max() > 1:
        return (impossible("implausible_rates", f"{message} {advice}", field),)
    if usual > humans.LIKELY_MIGRATION[1]:
        return (unlikely("unlikely_migration", f"{message} {advice}"),)
    if 0 < np.abs(rate.values).max() < humans.LIKELY_MIGRATION[0]:
        return (unlikely("unlikely_migration", f"{message} Check the units, and `per`."),)
    return ()
