"""Which years a projection learns from, which it sets out from, and what is done about empty cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.mortality.observed.data import MortalityData
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Mask

Repair = Literal["none", "half-death", "interpolate"]

_NEAR_YEARS, _FEW_DEATHS = 3, 12


@dataclass(frozen=True)
class FittingWindow:
    """`data` holds the fitted years and the jump-off year, which need not be one of them."""

    data: MortalityData
    in_fit: Mask
    jump_off_column: int

    @property
    def fitted(self) -> MortalityData:
        return self.data.in_years(self.in_fit)

    @property
    def jump_off_year(self) -> int:
        return int(self.data.years[self.jump_off_column])


def choose_years(data: MortalityData, exclude: Sequence[int], jump_off_year: int | None, fewest: int) -> FittingWindow:
    """Leaves out the years asked for, and those without any data. The jump-off defaults to the last one left."""
    if unknown := sorted(set(exclude) - set(data.years.tolist())):
        message = f"{spans(unknown)} cannot be left out: the data have the years {spans(data.years)}."
        raise DataError("year_not_found", message, "exclude_years")
    empty = np.isnan(data.rates).all(axis=0)
    in_fit = ~empty & ~np.isin(data.years, exclude)
    if in_fit.sum() < fewest:
        message = (
            f"This trend needs at least {fewest} years, and {in_fit.sum()} can be fitted. "
            "Give more years, or use the kind `life-table` to describe the ones that you have."
        )
        raise DataError("too_few_years", message, data.source)
    if jump_off_year is None:
        jump_off_year = int(data.years[in_fit][-1])
    if jump_off_year not in data.years[~empty]:
        message = f"There are no data for {jump_off_year}. The observed years are {spans(data.years[~empty])}."
        raise DataError("year_not_found", message, "jump_off_year")

    if empty.any():
        data = data.noting(Note("years_without_data", f"Left out for lack of data: {spans(data.years[empty])}."))
    keep = in_fit | (data.years == jump_off_year)
    column = int(np.searchsorted(data.years[keep], jump_off_year))
    return FittingWindow(data.in_years(keep), in_fit[keep], column)


def require_deaths_at_every_age(data: MortalityData, among: str = "any fitted year") -> None:
    if (none := ~(data.rates > 0).any(axis=1)).any():
        message = (
            f"There are no deaths at age {spans(data.ages[none])} in {among}, so no model can tell the rate there. "
            "Pool old ages with `open_age`, cut ages with `select`, or give wider age groups or more years."
        )
        raise DataError("age_without_deaths", message, data.source)


def complete_log_rates(data: MortalityData, repair: Repair, also: str = "") -> tuple[Floats, Mask]:
    """Log rates with no empty cell, and the cells that were repaired. `also` names another way out.

    `interpolate` draws a line through the log rates of the nearest years at the same age; as it passes over zeros,
    it overstates small rates. `half-death` counts 0.5 deaths where there were none, and interpolates where nobody was.
    """
    rates = data.rates
    if repair == "half-death":
        counts = data.require_counts("The repair `half-death`", "repair")
        rates = np.where(counts.deaths == 0, 0.5 / counts.exposures, rates)
    empty = ~(rates > 0)
    if repair == "none":
        ways_out = f"{also}pool old ages with `open_age`, or leave cells out with `select` or `exclude_years`."
        half = '"half-death" or ' if data.counts else ""
        cells = data.surface(rates)
        message = f'There are no deaths at {{cells}}, and 0 has no logarithm. Set `repair` to {half}"interpolate", '
        cells.refuse(rates == 0, "zero_deaths", message + ways_out, data.source)
        message = 'There are no data at {cells}, and the SVD needs every cell. Set `repair` to "interpolate", '
        cells.refuse(empty, "missing_cells", message + ways_out, data.source)

    log_rates = np.log(np.where(empty, 1.0, rates))
    for row in np.flatnonzero(empty.any(axis=1)):
        log_rates[row] = np.interp(data.years, data.years[~empty[row]], log_rates[row, ~empty[row]])
    return log_rates, ~(data.rates > 0)


def zeros_by_chance(data: MortalityData, exclude: Sequence[int]) -> Notes:
    """A note, if some cells have no deaths, and the years around each lead one to expect few. Else they are errors."""
    data = data.in_years(~np.isin(data.years, exclude))
    if not data.counts or not (zeros := data.rates == 0).any():
        return ()
    near = np.abs(np.subtract.outer(data.years, data.years)) <= _NEAR_YEARS * data.period
    deaths, exposures = (np.nan_to_num(each) @ near for each in data.counts)
    if (deaths[zeros] / exposures[zeros] * data.counts.exposures[zeros] > _FEW_DEATHS).any():
        return ()
    message = f"There are no deaths at {data.surface(data.rates).cells(zeros)}, and 0 has no logarithm."
    return (Note("poisson_used", f"{message} So the fit is by Poisson likelihood, and not by the SVD."),)


def repair_note(data: MortalityData, repair: Repair, repaired: Mask) -> Note:
    cells = data.surface(data.rates).cells(repaired)
    return Note("cells_repaired", f"`{repair}` filled {repaired.sum()} empty cell(s): {cells}.")


def missing_cell_notes(data: MortalityData) -> Notes:
    """For a fit by likelihood."""
    if not (missing := np.isnan(data.rates)).any():
        return ()
    cells = data.surface(data.rates).cells(missing)
    return (Note("missing_cells", f"{missing.sum()} cell(s) have no data, and weight 0: {cells}."),)


def unobserved_jump_off_notes(sample: FittingWindow, empty: Mask) -> Notes:
    """`empty` marks the ages that an observed jump-off lacks."""
    cells = sample.data.surface(sample.data.rates).cells(np.outer(empty, sample.data.years == sample.jump_off_year))
    message = f"No deaths at {cells}, so these set out from their fitted rates."
    return (Note("jump_off_cells_fitted", message),) if empty.any() else ()
