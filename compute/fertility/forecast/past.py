"""From fertility on any grid to single ages and years: as it was observed, and as the forecast reads it."""

from dataclasses import dataclass

import numpy as np

from compute.evidence import MISFIT, Evidence, apparent_size, mean_seen
from compute.fertility.forecast import course
from compute.fertility.forecast.record import Record
from compute.fertility.forecast.surface import YEARS_READ, middle_year, smoothed
from compute.fertility.observed.data import FertilityData
from compute.splitting import members, split_means
from compute.tables import Floats, Ints, Surface, usual_step, widths

_LARGE_NATION = 5e5
_FASTER_THAN_DEATHS, _WIDEST_TELLING_CELL = 2, 5
"""Births shift between ages so fast that in cells of more years of age times years, scatter says nothing of size."""


@dataclass(frozen=True)
class Footing:
    """What the forecast sets out from. Its `year` is the data's last, or the middle of their last period.

    `rates` (single ages, `YEARS_READ`) are smooth. `bumps` are the shares that the last year surely has beyond them,
    and `women` are those of each age, or as many as the rates' scatter shows.
    """

    ages: Ints
    year: int
    rates: Floats
    bumps: Floats
    women: Floats
    years_known: int
    level_doubt: float
    pace_doubt: float

    @property
    def surface(self) -> Surface:
        return Surface(self.ages, np.arange(self.year - YEARS_READ, self.year) + 1, self.rates)

    @property
    def main(self) -> Floats:
        """The rates at `course.AGES`. Beyond the data's ages, they fall off as usual."""
        nearest = course.AGES.clip(self.ages[0], self.ages[-1])
        falling = course.usual_schedule(course.AGES) / course.usual_schedule(nearest)
        return np.asarray(self.rates[nearest - self.ages[0]] * falling[:, None])


def footing(record: Record, constants: course.Constants) -> Footing:
    year = middle_year(record.data.grid)
    data = record.data.in_columns(record.data.grid.times > year - YEARS_READ)
    grid, rates, exposures = data.grid, data.total, _exposures(data)
    wider = footing(record.wider, constants).surface if record.wider else None
    found = Evidence.of(rates * exposures, exposures, suppressed_below=1)
    surface = smoothed(grid, found, lambda log_tfr: course.usual_pace(log_tfr, constants), wider)

    # What a cell has beyond the smooth rate is real as far as its births are too many for it to be chance.
    (ages, belongs), women = single_ages(grid.ages), mean_seen(exposures[:, -5:]) / grid.period
    births = women * surface.rates[:, -1]
    bumps = np.nan_to_num(rates[:, -1] / surface.in_columns[:, -1] - 1) * births / (births + MISFIT**-2)
    return Footing(
        ages=ages,
        year=year,
        rates=_split(grid.ages, surface.rates),
        bumps=bumps @ belongs,
        women=women / widths(grid.ages) @ belongs,
        years_known=year - int(grid.times[0]) + 1,
        level_doubt=surface.level_doubt,
        pace_doubt=surface.pace_doubt,
    )


def without_holes(data: FertilityData) -> tuple[Ints, Floats]:
    """Every year from the first to the last, and the observed rates in them: (orders, single ages, years)."""
    tables = list(data.in_single_years().rates.values())
    years = np.arange(tables[0].times[0], tables[0].times[-1] + 1)

    def bridged(table: Surface) -> Floats:
        rows = zip(table.values, ~np.isnan(table.values), strict=True)
        return np.array([np.interp(years, table.times[at], row[at]) if at.any() else 0.0 * years for row, at in rows])

    return years, np.array([_split(data.grid.ages, bridged(table)) for table in tables])


def single_ages(ages: Ints) -> tuple[Ints, Floats]:
    """All those in the groups, and (groups, ages) which belongs where."""
    single = np.arange(ages[0], ages[-1] + int(widths(ages)[-1]))
    return single, members(ages, widths(ages), single)


def _split(ages: Ints, rates: Floats) -> Floats:
    return rates if widths(ages).max() == 1 else split_means(rates, single_ages(ages)[1])


def _exposures(data: FertilityData) -> Floats:
    """Of whole periods. Without counts, as many women at each age as the rates' scatter shows, up to a large nation."""
    grid, span = data.grid, widths(data.grid.ages)
    if data.exposures:
        return grid.period * data.exposures.values
    women, cell = _LARGE_NATION * grid.period, span.max() * usual_step(grid.times)
    if cell <= _WIDEST_TELLING_CELL:
        women = apparent_size(data.total, span, women, _FASTER_THAN_DEATHS * cell)
    return np.outer(women * span, np.ones(len(grid.times)))
