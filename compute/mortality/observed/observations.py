"""From a caller's counts, rates or probabilities to checked `MortalityData`: pooled first, then cut."""

from dataclasses import dataclass, replace

import numpy as np

from compute.caller import impossible, ways_out
from compute.mortality.life_tables import kannisto
from compute.mortality.life_tables.grid import Counts
from compute.mortality.life_tables.intervals import WIDE_FIRST_GROUP_YEARS, InfantRule, rates_from_probabilities
from compute.mortality.life_tables.life_table import life_table
from compute.mortality.observed.closure import closed_rates
from compute.mortality.observed.data import MortalityData
from compute.problems import DataError, Note, Notes, spans
from compute.screens import mortality as screens
from compute.screens.counts import total_as_last_row
from compute.tables import (
    Floats,
    Ints,
    LastAge,
    Mask,
    Range,
    Surface,
    ages_within,
    last_marked,
    require_same_grid,
    widths,
)

_WIDEST_GROUP = 25
_USUAL_OPEN_AGE, _OLDEST_AGE = 100, 110


@dataclass(frozen=True)
class Cut:
    """Pool the ages from `open_age` up, then keep these ranges, both ends included.

    `excluded` years are kept, but the screens pass over them, as the model will.
    """

    open_age: int | None = None
    ages: Range | None = None
    years: Range | None = None
    excluded: tuple[int, ...] = ()


WHOLE = Cut()


def from_counts(deaths: Surface, exposures: Surface, rule: InfantRule, cut: Cut = WHOLE) -> MortalityData:
    """Zero deaths are data. A cell with no exposure and no deaths is unobserved."""
    deaths, exposures = _checked(deaths, "deaths", cut), _checked(exposures, "exposures", cut)
    if deaths.last_age and exposures.last_age and deaths.last_age != exposures.last_age:
        message = f"The last age is {deaths.last_age} in `deaths` but {exposures.last_age} in `exposures`."
        raise DataError("grids_differ", message, "exposures/last_age")
    cut_off = cut.ages is not None and cut.ages[1] < exposures.ages[-1]
    totals = () if cut_off else total_as_last_row(exposures, "`exposures`", "exposures")
    last_given, stated = deaths.ages[-1], deaths.last_age or exposures.last_age
    deaths, exposures = (replace(table, last_age=stated or "open") for table in (deaths, exposures))
    (deaths, notes), (exposures, more) = (
        _pooled_counts(deaths, exposures, "deaths", cut),
        _pooled_counts(exposures, deaths, "exposures", cut),
    )
    require_same_grid({"deaths": deaths, "exposures": exposures})

    exposed = exposures.values > 0
    message = (
        "There are deaths but no exposure at {cells}. Correct the counts, set both to null, "
        "or pool the oldest ages with `open_age`."
    )
    deaths.refuse((deaths.values > 0) & ~exposed, "deaths_without_exposure", message, "exposures")
    seen = exposed & ~np.isnan(deaths.values)
    period = deaths.period
    counts = Counts(*(np.where(seen, period * table.values, np.nan) for table in (deaths, exposures)))
    uncounted = np.where(exposed & ~seen, period * exposures.values, 0)
    uncounted[-1] *= deaths.last_age == "closed" or deaths.ages[-1] == last_given  # a null sum may hide many deaths
    with np.errstate(over="ignore"):
        rates = counts.deaths / counts.exposures
    last_age = deaths.last_age or "open"
    data = MortalityData(
        deaths.ages, deaths.times, rates, last_age, rule, counts, "deaths", totals + notes + more, period, uncounted
    )
    return _finished(data, cut, assumed_open=stated is None and cut.open_age != data.ages[-1])


def from_rates(rates: Surface, rule: InfantRule, cut: Cut = WHOLE) -> MortalityData:
    rates = _checked(rates, "rates", cut)
    data = MortalityData(rates.ages, rates.times, rates.values, rates.last_age or "open", rule, period=rates.period)
    data = data.noting(*_of_wrong_unit(data, cut))
    if len(data.ages) > 1 and (data.rates[-1] == 1).all() and not (data.rates > 1).any():
        message = "The last rate is exactly 1 in every year, as in a table of q. If it is one, give `probabilities`."
        data = data.noting(Note("probabilities_suspected", message))
    data = _pooled_rates(data, cut)
    return _finished(data, cut, assumed_open=rates.last_age is None and cut.open_age != data.ages[-1])


def from_probabilities(
    probabilities: Surface, rule: InfantRule, cut: Cut = WHOLE, nobody_survives: bool = False
) -> MortalityData:
    """A final q of 1 marks an open interval and hides its rate, which is then estimated.

    In an actuary's table it means instead that `nobody_survives` that year of age, unless the table is open.
    """
    table = _checked(probabilities, "probabilities", cut)
    q = table.values
    if (q > 1).any():
        advice = screens.unit_advice(screens.Deaths(replace(table, last_age="closed"), None, "probabilities"))
        if not (q[table.ages < _USUAL_OPEN_AGE - 10] > 1).any() and np.nanmax(q) <= 6:
            advice = "If these are central rates m, give them as `rates`. Otherwise check `per`."
        message = f"A probability of dying is above 1 at {{cells}} (the first is {{value}}). {advice}"
        table.refuse(q > 1, "probability_above_one", message, "probabilities")

    rows = np.arange(len(q))[:, None]
    final_ones = (q == 1) & (rows > last_marked(q < 1)) & (table.last_age == "open" or not nobody_survives)
    last_age: LastAge = table.last_age or ("closed" if (q[-1] < 1).any() else "open")
    rates = np.where(final_ones, np.nan, rates_from_probabilities(table.ages, q, rule))
    data = MortalityData(table.ages, table.times, rates, last_age, rule, source="probabilities", period=table.period)
    if final_ones.any():
        data = _with_open_rates(data, final_ones & (np.cumsum(final_ones, axis=0) == 1))
    elif len(q) > 1 and _USUAL_OPEN_AGE <= table.ages[-1] < _OLDEST_AGE and ((q[-1] == 1) & (q[-2] < 0.6)).any():
        message = (
            f"q jumps to 1 at age {table.ages[-1]}, which was taken to mean that nobody survives it. That understates "
            f'the lives of the old. If that row stands for {table.ages[-1]} and over, set `last_age` to "open".'
        )
        data = data.noting(Note("table_ends_abruptly", message))
    return _finished(_pooled_rates(data.noting(*screens.of_probabilities(table)), cut), cut, assumed_open=False)


def _with_open_rates(data: MortalityData, is_open: Mask) -> MortalityData:
    """The rate of an open interval is 1 / e there, from the Kannisto extension; failing that, the rate before."""
    ages, longer = kannisto.extend(data.ages, data.rates)
    extended = 1 / np.where(np.isnan(longer[-1]), np.nan, life_table(ages, longer, data.rule).ex[: len(data.ages)])
    before = data.rates[last_marked(~np.isnan(data.rates)), np.arange(len(data.years))]
    estimate = np.where(np.isnan(extended), before, extended)
    message = f"q = 1 at {data.surface(data.rates).cells(is_open)} does not say how long people live on. "
    message += "The rate there was estimated by Kannisto's law"
    if (failed := (is_open & np.isnan(extended)).any(axis=0)).any():
        message += f", or in {spans(data.years[failed])}, where that failed, taken from the age before"
    note = Note("open_rate_estimated", message + ". Give `rates` to set it yourself.")
    return replace(data, rates=np.where(is_open, estimate, data.rates)).noting(note)


def _checked(table: Surface, name: str, cut: Cut) -> Surface:
    if table.axis != "years":
        raise DataError("years_needed", f"`{name}` is by cohorts, but mortality data go by `years`.", name)
    table = table.cut_times(cut.years)
    message = f"`{name}` is negative at {{cells}} (the first is {{value}}). Use null for an unobserved cell."
    table.refuse(table.values < 0, "negative_value", message, name)
    if (wide := widths(table.ages) > _WIDEST_GROUP).any():
        message = f"The group from age {table.ages[wide][0]} spans over {_WIDEST_GROUP} years. Give narrower groups."
        raise DataError("age_group_too_wide", message, f"{name}/ages")
    return table


def _open_row(ages: Ints, open_age: int | None) -> int | None:
    """The row from which ages are pooled, or None if there is nothing to pool."""
    if open_age is None or open_age >= ages[-1]:
        return None
    if open_age not in ages:
        message = f"No age group starts at {open_age}. Set `open_age` to one of {spans(ages[::-1][:6][::-1])}, or null."
        raise DataError("open_age_not_found", message, "open_age")
    return int(np.searchsorted(ages, open_age))


def _pooled_counts(table: Surface, partner: Surface, name: str, cut: Cut) -> tuple[Surface, Notes]:
    """Nulls above a year's last count, in either table, are ages that nobody reached. Others leave the sum unknown."""
    notes: Notes = ()
    if (row := _open_row(table.ages, cut.open_age)) is not None:
        top = table.values[row:]
        counted = table.values > 0
        _, ages, their_ages = np.intersect1d(table.ages, partner.ages, return_indices=True)
        if np.array_equal(table.times, partner.times):
            counted[ages] |= partner.values[their_ages] > 0
        holes = np.isnan(top) & (np.arange(len(top))[:, None] <= np.maximum(last_marked(counted[row:]), 0))
        total = np.where(holes.any(axis=0), np.nan, np.nansum(top, axis=0))
        if (lost := holes.any(axis=0) & counted[row:].any(axis=0)).any():
            message = f"`{name}` has a null among the ages pooled in {spans(table.times[lost])}, so their sum is null."
            notes = (Note("missing_cells", message),)
        values = np.vstack([table.values[:row], total])
        table = replace(table, ages=table.ages[: row + 1], values=values, last_age="open")
    return table.cut_ages(cut.ages), notes


def _pooled_rates(data: MortalityData, cut: Cut) -> MortalityData:
    """Without counts, the rate of an open group is that of the life table: l / T."""
    if (row := _open_row(data.ages, cut.open_age)) is not None:
        # Younger ages matter only to an extension, so a hole among them does not spoil the year.
        first = row if data.last_age == "open" else min(row, int(np.searchsorted(data.ages, kannisto.FIRST_AGE)))
        old = closed_rates(data.at_ages(np.arange(len(data.ages)) >= first))
        pooled = 1 / life_table(old.ages[row - first :], old.rates[row - first :], data.rule).ex[0]
        rates = np.vstack([data.rates[:row], np.where(np.isnan(pooled) & (data.rates[row] == 0), 0, pooled)])
        data = replace(data, ages=data.ages[: row + 1], rates=rates, last_age="open")
        data = data.noting(*(note for note in old.notes if note.code in ("closed_early", "extension_failed")))
    return data.at_ages(ages_within(data.ages, cut.ages))


def _used(data: MortalityData, cut: Cut) -> MortalityData:
    return data.in_years(~np.isin(data.years, cut.excluded)) if cut.excluded else data


def _of_wrong_unit(data: MortalityData, cut: Cut) -> Notes:
    """A few rates above 1 are normal among the oldest, or in a tiny population. Many are wrong in any shape."""
    data = _used(data, cut)
    high: Mask = data.rates > 2
    if high.sum() <= np.isfinite(data.rates).sum() / 4 or data.ages[0] >= _USUAL_OPEN_AGE:
        young: Floats = np.where((data.ages < 60)[:, None] & (data.counts is None), data.rates, 0.0)
        high = (young > 2) | (data.rates > 1e4)
    if not high.any():
        return ()
    advice = screens.unit_advice(data.in_years(np.asarray(high.any(axis=0))).screened)
    if screens.likely_unit(data.screened) == 1 and high.any(axis=1).mean() < 0.1:
        advice = "Check those cells and their unit."
    elif high.any(axis=0).mean() < 0.5:
        advice = "Give all years in one unit. " + ways_out(exclude_years="or name those in `exclude_years`")
    cells = f"{data.surface(data.rates).cells(high)} (the first is {data.rates[high][0]:g})"
    message = f"The death rate is too high to be real at {cells}. {advice}".strip()
    return (impossible("implausible_rates", message, data.source),)


def _finished(data: MortalityData, cut: Cut, assumed_open: bool) -> MortalityData:
    if np.isnan(data.rates).all():
        raise DataError("no_data", f"`{data.source}` has no observed cell.", data.source)
    if data.counts:
        data = data.noting(*_of_wrong_unit(data, cut))
    if all(note.code != "implausible_rates" for note in data.notes):
        data = data.noting(*screens.screen(_used(data, cut).screened))
    if assumed_open and data.last_age == "open" and data.ages[-1] < _USUAL_OPEN_AGE:
        message = (
            f"The last age, {data.ages[-1]}, was taken to mean {data.ages[-1]} and over. "
            'Set `last_age` to "open" to confirm that, or to "closed" if the data merely stop there.'
        )
        data = data.noting(Note("open_age_assumed", message))
    if data.ages[0] == 0 and widths(data.ages)[0] > 1:
        message = (
            f"Infants are grouped with ages up to {data.ages[1] - 1}. Those who die in that group are taken to live "
            f"{WIDE_FIRST_GROUP_YEARS} years. Give age 0 a row of its own for a better e0."
        )
        data = data.noting(Note("infants_not_separated", message))
    return data
