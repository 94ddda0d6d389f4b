"""The tangent vector field model: Lee-Carter at young ages, and the linear difference model at old ones.

IPSS has used it since 2012. We have no paper on it, so this is our reconstruction. As k changes, each point (x, y) of
the log mortality curve moves along

    dx = w(x) tau(x) dk        dy = (1 - w(x)) b(x) dk

where tau is the linear difference model's change of age per unit of k, and w rises from 0 to 1 over `blend_ages`.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from compute.mortality.lee_carter.index_model import (
    Estimate,
    IndexModel,
    IndexOptions,
    Prepared,
    check_outlook,
    prepare,
    project_index,
)
from compute.mortality.lee_carter.model import estimate_prepared
from compute.mortality.life_tables.graduation import nominal_counts, smooth_log_rates
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.rate_model import index_grid, tabulated
from compute.mortality.shift.inverse_surface import LinearDifference, adult_part, fit_linear_difference, inverse_surface
from compute.mortality.shift.room import extended_log_rates, require_shiftable, shifted_grid
from compute.optimize import fit_lines
from compute.tables import Floats, Progress, Range, Series, ignore_progress, mid_ages
from compute.timeseries.easing import smoothstep
from compute.timeseries.komatsu import Komatsu


@dataclass(frozen=True)
class TvfOptions:
    index: IndexOptions = field(default_factory=lambda: IndexOptions(trend=Komatsu(), baseline_years=5))
    blend_ages: Range = (40, 70)
    adult_ages: Range = (50, 99)
    shift_years: int | None = None


@dataclass(frozen=True)
class Tvf:
    """`shift` and `stretch` are the linear difference model's. `age_response` is tau, and `weight` is w."""

    model: IndexModel
    shift: Series
    stretch: Series
    age_response: Series
    weight: Series


@dataclass(frozen=True)
class _Field:
    """The three functions of the equations above, at the ages x."""

    x: Floats
    b: Floats
    tau: Floats
    weight: Floats

    def flow(self, log_rates: Floats, changes: Floats) -> Floats:
        """The curve (ages, changes) after each of the `changes` of k, which start at 0, by the midpoint rule."""
        sideways, down = self.weight * self.tau, (1 - self.weight) * self.b
        x, y, curves = self.x, log_rates, [log_rates]
        for step in np.diff(changes):
            halfway = x + step / 2 * np.interp(x, self.x, sideways)
            x, y = x + step * np.interp(halfway, self.x, sideways), y + step * np.interp(halfway, self.x, down)
            curves.append(np.interp(self.x, np.maximum.accumulate(x), y))
        return np.column_stack(curves)


def check(data: MortalityData, outlook: ProjectionOptions, options: TvfOptions) -> Prepared:
    """Everything that can be refused without fitting."""
    require_shiftable(data, options.blend_ages[0])
    prepared = prepare(data, options.index)
    adult_part(prepared.sample.fitted, options.adult_ages)
    check_outlook(data, shifted_grid(data), outlook, options.index)
    return prepared


def tvf(
    data: MortalityData,
    outlook: ProjectionOptions,
    options: TvfOptions | None = None,
    progress: Progress = ignore_progress,
) -> Tvf:
    options = options or TvfOptions()
    return fit_tvf(check(data, outlook, options), data, options, outlook, progress)


def fit_tvf(
    prepared: Prepared, data: MortalityData, options: TvfOptions, outlook: ProjectionOptions, progress: Progress
) -> Tvf:
    """`prepared` is what `check` gave."""
    main, old, vectors = _estimate(prepared, options)
    model = project_index(
        data, main, lambda each: _estimate(prepare(each, options.index), options)[0], outlook, options.index, progress
    )
    fitted, ages = main.prepared.sample.fitted, main.grid.ages
    by_age = (Series(ages, values[: len(ages)], "ages") for values in (vectors.tau, vectors.weight))
    return Tvf(model, fitted.series(old.shift), fitted.series(old.stretch), *by_age)


def _estimate(prepared: Prepared, options: TvfOptions) -> tuple[Estimate, LinearDifference, _Field]:
    (young, ahead), data = estimate_prepared(prepared, options.index), prepared.sample.data
    sample, k, origin = young.prepared.sample, young.k, young.origin
    surface = inverse_surface(adult_part(sample.fitted, options.adult_ages))
    old = fit_linear_difference(surface)
    recent = slice(-(options.shift_years or 0), None)
    lines = np.column_stack([old.shift, old.stretch])[recent]
    of_shift, of_stretch = np.nan_to_num(fit_lines(k[recent, None], lines, np.ones((len(lines), 1)))[1])

    # A point carries its noise along, so the part of the curve that moves sideways is graduated first.
    closed = data.closed_groups.ages
    start, moving = ahead.log_rates(np.array([origin.value]))[: len(closed)], closed >= options.blend_ages[0]
    start[moving] = smooth_log_rates(closed[moving], nominal_counts(np.exp(start[moving])))
    ages, start, notes = extended_log_rates(sample.data.in_years(sample.data.years == origin.year), start)

    x = mid_ages(ages)
    way = np.interp(x, options.blend_ages, (0, 1))
    tau = of_shift + of_stretch * x
    # A line in age changes sign somewhere. Beyond that the curve would move backward, and we hold it still.
    tau = np.where(tau * np.interp(options.blend_ages[1], x, tau) > 0, tau, 0)
    vectors = _Field(x, np.interp(ages, data.ages, ahead.bx), tau, smoothstep(way))
    changes = index_grid(data.ages)
    falling, rising = (vectors.flow(start[:, 0], part) for part in (changes[changes <= 0][::-1], changes[changes >= 0]))
    grid, long_grid = shifted_grid(data), AgeGrid(ages, "open", data.rule)
    curves = np.exp(np.hstack([falling[:, ::-1], rising[:, 1:]]).clip(-100, 100))
    rates = tabulated(origin.value + changes, np.log(long_grid.onto(grid, curves)))
    return replace(young, grid=grid, rates=rates, notes=young.notes + surface.notes + notes), old, vectors
