"""Which of a caller's cells the forecast can use."""

from dataclasses import dataclass, replace

import numpy as np

from compute.evidence import Evidence, may_show_none, mean_seen
from compute.fertility.forecast.surface import YEARS_READ, middle_year, smoothed
from compute.fertility.observed.data import FertilityData
from compute.problems import DataError, Note, about, inside, spans
from compute.tables import covered, widths

_NEEDED_AGES = (20, 39)
_MOST_MISSING, _FEW = 0.1, 10


@dataclass(frozen=True)
class Record:
    """Orders that add up, in the years that have nearly all their births; and a population to borrow from."""

    data: FertilityData
    wider: "Record | None" = None


def record_of(data: FertilityData, suppressed_below: int | None = None, wider: FertilityData | None = None) -> Record:
    own = _usable(_unsuppressed(data.by_year(), suppressed_below).births_in_order())
    if wider is None:
        return Record(own)
    with inside("wider_population"):
        wider, last = wider.by_year(), int(own.grid.times[-1]) + own.grid.period - 1
        if not ((wider.grid.times <= last) & (wider.grid.times + wider.grid.period > last - 10)).any():
            raise DataError("year_not_found", f"It needs a year of {last - 9}-{last}, the last ten.", wider.source)
        lender = record_of(wider.in_columns(wider.grid.times <= last))
    return Record(replace(own, notes=own.notes + about("`wider_population`", lender.data.notes)), lender)


def _usable(data: FertilityData) -> FertilityData:
    grid, rates = data.grid, data.total
    if grid.ages[0] > _NEEDED_AGES[0] or grid.ages[-1] + widths(grid.ages)[-1] <= _NEEDED_AGES[1]:
        message = "The forecast needs the ages {}-{}. ".format(*_NEEDED_AGES) + f"These are {spans(grid.ages)}."
        raise DataError("too_few_ages", message, data.source)
    births = mean_seen(rates) * widths(grid.ages)
    women = mean_seen(data.exposures.values) if data.exposures else np.full(len(births), np.inf)
    missing = np.isnan(rates)
    if data.exposures and np.median(women) < _FEW:  # a village has ages without women, and years without births
        missing &= ~np.isnan(data.exposures.values) | missing.all(axis=0)
    used = births @ missing <= _MOST_MISSING * births.sum()
    if used.sum() * grid.period < 2:
        message = (
            f"The forecast needs two years with nearly every age. These have: {spans(grid.times[used]) or 'none'}."
        )
        raise DataError("too_few_years", message, data.source)
    if not births.any() or (not np.nansum(rates[:, used][:, -1]) and np.minimum(women, 1e9) @ mean_seen(rates) > _FEW):
        message = f"There are no births in {grid.times[used][-1]}. Write an unobserved cell as null, or cut that year."
        raise DataError("no_data", message, data.source)

    notes = list(data.notes)
    if (unused := ~used & ~np.isnan(rates).all(axis=0)).any():
        notes.append(Note("years_incomplete", f"{spans(grid.times[unused])} lack many ages, and are not used."))
    years = covered(grid.times[used], grid.period)
    if len(gaps := np.setdiff1d(np.arange(years[0], years[-1]), years)):
        notes.append(Note("years_bridged", f"{spans(gaps)} have no data, and were bridged from the years around them."))
    if (holes := np.isnan(rates) & used).any():
        message = f"These have no data, and take the rates of the years around them: {grid.cells(holes)}."
        notes.append(Note("missing_cells", message))
    return replace(data.in_columns(used), notes=tuple(notes))


def _unsuppressed(data: FertilityData, limit: int | None) -> FertilityData:
    """Each suppressed count is the mean of those that it may be. Only the years that are read are then kept."""
    published = np.any([~np.isnan(table.values).all(axis=0) for table in data.rates.values()], axis=0)
    if (
        limit
        and limit > 1
        and data.exposures
        and may_show_none(np.sum([t.values > 0 for t in data.rates.values()], axis=(0, 1)))
    ):
        published |= ~np.isnan(data.exposures.values).all(axis=0)
    recent = data.in_columns(data.grid.times <= data.grid.times[published][-1])
    recent = recent.in_columns(recent.grid.times > middle_year(recent.grid) - YEARS_READ)
    if recent.exposures is None:
        if limit and limit > 1:
            raise DataError("counts_needed", "`suppressed_below` needs `births` and `exposures`.", "suppressed_below")
        return data
    period, rates, notes = data.grid.period, dict(recent.rates), data.notes
    exposures = period * recent.exposures.values
    for order, table in recent.rates.items():
        found = Evidence.of((table.values * exposures).round(9), exposures, period, limit)
        if found.suppressed.any():
            births = found.given(smoothed(table, found).in_columns)[0]
            rates[order] = replace(table, values=np.where(found.suppressed, births / exposures, table.values))
            notes += found.notes(table.ages, f"births of order `{order}`")
    return data if notes == data.notes else replace(recent, rates=rates, notes=notes)
