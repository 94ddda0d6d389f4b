"""Ishii's shift models as projections: the age v(y,t) at which the log hazard is y moves by b(y) k(t).

His paper breaks off before it projects them, so all that follows their forms is ours.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from compute.mortality.lee_carter.estimators import Parameters
from compute.mortality.lee_carter.index_model import (
    Estimate,
    IndexModel,
    IndexOptions,
    Prepared,
    check_outlook,
    project_index,
)
from compute.mortality.life_tables.graduation import nominal_counts, smooth_log_rates
from compute.mortality.life_tables.grid import AgeGrid, Counts
from compute.mortality.life_tables.kannisto import YOUNGEST_END
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.window import choose_years, missing_cell_notes, require_deaths_at_every_age
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.rate_model import tabulated
from compute.mortality.shift.inverse_surface import InverseSurface, adult_part, inverse_surface
from compute.mortality.shift.room import extended_log_rates, shifted_grid
from compute.problems import DataError
from compute.tables import Floats, Mask, Progress, Range, Series, ignore_progress, mid_ages, widths
from compute.timeseries.easing import smoothstep
from compute.timeseries.forecast import Origin
from compute.timeseries.wandering import nearness

ShiftModel = Literal["horizontal_shift", "horizontal_lee_carter", "linear_difference"]

_SHIFTS = np.arange(-120, 241) / 4
_BLEND_YEARS, _MOST_RESPONSE, _LEAST_SHIFT = 15, 3.0, 0.05
_USUAL_DECLINE, _DECLINES_DIFFER, _LEVEL_HALF_LIFE = 0.15, 0.1, 2.0
_ALIKE_WITHIN, _AS_DEATHS, _SMOOTH_FROM_AGE = 0.3, 5, 20


@dataclass(frozen=True)
class HorizontalOptions:
    """Of `index`, only the trend, the target and the choice of years count."""

    model: ShiftModel = "horizontal_shift"
    adult_ages: Range = (50, 99)
    index: IndexOptions = field(default_factory=IndexOptions)


@dataclass(frozen=True)
class Horizontal:
    """The index of `model` is the shift k, in years of age. `age_response` is b, and `weight` the share that shifts."""

    model: IndexModel
    age_response: Series
    weight: Series


def check(data: MortalityData, outlook: ProjectionOptions, options: HorizontalOptions) -> Prepared:
    """Everything that can be refused without fitting."""
    prepared = _prepare(data, options)
    check_outlook(data, shifted_grid(data), outlook, options.index)
    return prepared


def horizontal(
    data: MortalityData,
    outlook: ProjectionOptions,
    options: HorizontalOptions | None = None,
    progress: Progress = ignore_progress,
) -> Horizontal:
    options = options or HorizontalOptions()
    return fit_horizontal(check(data, outlook, options), data, options, outlook, progress)


def fit_horizontal(
    prepared: Prepared, data: MortalityData, options: HorizontalOptions, outlook: ProjectionOptions, progress: Progress
) -> Horizontal:
    """`prepared` is what `check` gave."""
    main, response, weight = _estimate(prepared, options)
    index = replace(options.index, estimator="svd", jump_off="observed")
    model = project_index(
        data, main, lambda each: _estimate(_prepare(each, options), options)[0], outlook, index, progress
    )
    notes = tuple(note for note in model.notes if note.code != "poor_fit")  # that is said of a singular term
    return Horizontal(replace(model, notes=notes), response, weight)


def _prepare(data: MortalityData, options: HorizontalOptions) -> Prepared:
    index = options.index
    sample = choose_years(data, index.exclude_years, index.jump_off_year, index.trend.fewest_years)
    adults = adult_part(sample.data, options.adult_ages)
    if (end := adults.ages[-1] + widths(adults.ages)[-1]) < YOUNGEST_END:
        message = f"A curve that shifts needs the ages up to {YOUNGEST_END} at least, and these end at {end:g}."
        raise DataError("too_few_ages", message, "adult_ages")
    if (young := data.ages < adults.ages[0]).any():
        require_deaths_at_every_age(sample.fitted.at_ages(young))
    return Prepared.unrepaired(sample)


def _estimate(prepared: Prepared, options: HorizontalOptions) -> tuple[Estimate, Series, Series]:
    sample, data, now = prepared.sample, prepared.sample.data, prepared.sample.jump_off_column
    surface = inverse_surface(adult_part(data, options.adult_ages))
    moved = surface.ages_at - surface.ages_at[:, now, None]
    k = surface.weights @ moved / surface.weights.sum()
    response = _response(surface, options.model, moved[:, sample.in_fit], k[sample.in_fit])
    lines = _declines(data, k, sample.in_fit, sample.jump_off_year)

    young, shorter = data.ages < surface.ages[0], data.at_ages(data.ages <= surface.ages[-1])
    start = np.append(lines.ax[young], surface.log_rates[:, now])[:, None]
    ages, start, notes = extended_log_rates(
        replace(shorter, last_age="closed").in_years(data.years == data.years[now]), start
    )
    x, start, first = mid_ages(ages), start[:, 0], surface.ages[0]
    by_age = np.interp(np.where(ages >= first, start, -np.inf), surface.levels, response)
    way = (
        np.interp(x, (first - _BLEND_YEARS, first), (0, 1))
        if ages[0] <= first - _BLEND_YEARS
        else (ages >= first) * 1.0
    )
    weight, declines = smoothstep(way), np.interp(ages, data.ages, lines.bx)

    def curves(shifts: Floats, grid: AgeGrid) -> Floats:
        sideways = np.column_stack([_read_off(x, np.maximum.accumulate(x + by_age * each), start) for each in shifts])
        down = start[:, None] + np.outer(declines, shifts)
        rates = np.exp(down + weight[:, None] * (sideways - down))
        return (
            AgeGrid(ages, "open", data.rule).onto(grid, rates) if grid.last_age == "open" else rates[: len(grid.ages)]
        )

    grid, fitted = shifted_grid(data), k[sample.in_fit]
    notes = surface.notes + missing_cell_notes(sample.fitted) + tuple(notes if surface.ages[-1] < 95 else ())
    estimate = Estimate(
        prepared=prepared,
        log_rates=prepared.log_rates[:, sample.in_fit],
        first=replace(lines, kt=fitted),
        k=fitted,
        fitted_rates=curves(fitted, data.grid),
        origin=Origin(sample.jump_off_year, 0.0, binding=True),
        grid=grid,
        rates=tabulated(_SHIFTS, np.log(curves(_SHIFTS, grid))),
        notes=notes,
    )
    shown = len(grid.ages)
    return estimate, Series(grid.ages, by_age[:shown], "ages"), Series(grid.ages, weight[:shown], "ages")


def _response(surface: InverseSurface, model: ShiftModel, moved: Floats, k: Floats) -> Floats:
    """b by level: 1, or each level's regression on k, or the line in age that is nearest to those. Its mean is 1.

    Where the curve has hardly moved, the regression says nothing, and b stays near 1.
    """
    if model == "horizontal_shift":
        return np.ones(len(moved))
    k = k - k.mean()
    response = (moved @ k + _LEAST_SHIFT**2) / (k @ k + _LEAST_SHIFT**2)
    if model == "linear_difference":
        x = surface.ages_at[:, -1]
        response = np.polyval(np.polyfit(x, response, 1, w=np.sqrt(surface.weights)), x)
    return np.asarray(response.clip(0, _MOST_RESPONSE))


def _declines(data: MortalityData, k: Floats, in_fit: Mask, year: int) -> Parameters:
    """ln m = a + b k at each age, by Poisson likelihood, with b smooth and near the usual. a suits the last years."""
    deaths, exposures = np.nan_to_num(data.counts or nominal_counts(data.rates))
    b = np.full(len(data.ages), -_USUAL_DECLINE)
    for _ in range(20):
        shares = in_fit * exposures * np.exp(np.outer(b, k))
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        total, mean = deaths @ in_fit, shares @ k
        slope = deaths @ (in_fit * k) - total * mean - (b + _USUAL_DECLINE) / _DECLINES_DIFFER**2
        b += (slope / (total * (shares @ k**2 - mean**2) + _DECLINES_DIFFER**-2)).clip(-0.1, 0.1)
    near = nearness(np.sqrt(mid_ages(data.ages)), _ALIKE_WITHIN) * (deaths @ in_fit + 1)
    b = near @ b / near.sum(axis=1)
    expected, recent = exposures * np.exp(np.outer(b, k)), 0.5 ** (np.abs(data.years - year) / _LEVEL_HALF_LIFE)
    overall = (deaths.sum(axis=1) + 1e-9) / (expected.sum(axis=1) + 1e-3)
    lately = Counts((deaths @ recent + _AS_DEATHS)[:, None], (expected @ recent + _AS_DEATHS / overall)[:, None])
    a, grown = np.log(lately.deaths / lately.exposures)[:, 0], data.ages >= _SMOOTH_FROM_AGE
    # A point carries its noise along as it moves, so adults are graduated.
    a[grown] = smooth_log_rates(data.ages[grown], Counts(*(each[grown] for each in lately)))[:, 0]
    return Parameters(a, b, k)


def _read_off(x: Floats, moved: Floats, log_rates: Floats) -> Floats:
    """The curve that has moved, at the ages x. Below its first point it goes on at the slope of its first ten years."""
    tenth = min(int(np.searchsorted(x, x[0] + 10)), len(x) - 1)
    slope = max((log_rates[tenth] - log_rates[0]) / (x[tenth] - x[0]), 0)
    return np.asarray(np.interp(x, moved, log_rates) - slope * np.maximum(moved[0] - x, 0))
