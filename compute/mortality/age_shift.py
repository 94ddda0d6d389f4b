"""Ishii's age-shifting model: Lee-Carter on an age scale that moves with the mortality curve."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from compute.mortality import kannisto, lee_carter
from compute.mortality.age_transformation import (
    AgeTransformation,
    Form,
    given_transformation,
    logistic_transformation,
)
from compute.mortality.closure import early_extension_notes, failed_extension_note
from compute.mortality.data import AgeGrid, MortalityData
from compute.mortality.estimators import fit_svd
from compute.mortality.lee_carter import LeeCarter, LeeCarterOptions, Prepared
from compute.mortality.life_table import life_table
from compute.mortality.projection import Outlook, project
from compute.mortality.shift_course import ShiftCourse, Steadiness, shift_course, steadiness
from compute.mortality.shifting_logistic import fit_shifting_logistic
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Ints, Range, Series, Surface, mid_ages, widths
from compute.timeseries.komatsu import Komatsu

_LOWEST_LAST_AGE = 84
_RESULT_OPEN_AGE = 110


@dataclass(frozen=True)
class AgeShiftOptions:
    """`transformation` is one of the papers' two forms, or the caller's own map of ages z by years to ages x."""

    lee_carter: LeeCarterOptions = field(default_factory=lambda: LeeCarterOptions(trend=Komatsu(), baseline_years=5))
    transformation: Form | Surface = "four-piece"
    blend_ages: Range = (25, 50)
    logistic_ages: Range = (25, 99)
    shift_years: int = 15
    slope_years: int = 5
    slope_trend: Literal["constant", "regression"] = "constant"


@dataclass(frozen=True)
class AgeShift:
    """`model` has a and b on the transformed scale. `age_map` is the iso-transformed-age map, past and projected.

    With a map of the caller's, S and beta only describe the past, and have no forecast.
    """

    model: LeeCarter
    age_map: Surface
    shift: Series
    slope: Series
    background: Series
    shift_forecast: Series | None
    slope_forecast: Series | None
    steadiness: Steadiness | None

    @property
    def notes(self) -> Notes:
        return self.model.notes + (self.steadiness.notes if self.steadiness else ())


def prepare(data: MortalityData, outlook: Outlook, options: AgeShiftOptions) -> Prepared:
    """Everything that can be refused without fitting."""
    if options.lee_carter.estimator != "svd":
        raise DataError("counts_needed", "Transformed rates have no counts, so only `svd` can fit them.", "estimator")
    if options.lee_carter.adjust != "none":
        raise DataError("invalid_value", "The shift, and not k, governs old ages, so k cannot be adjusted.", "adjust")
    if (wide := widths(data.ages) > 1).any():
        message = f"The model needs single ages, but the group from {data.ages[wide][0]} is wider. Use `lee-carter`."
        raise DataError("single_ages_needed", message, data.source)
    if data.ages[0] > options.blend_ages[0] or data.ages[-1] < _LOWEST_LAST_AGE:
        message = (
            f"The model needs the ages {options.blend_ages[0]}-{_LOWEST_LAST_AGE} at least, and the data have "
            f"{spans(data.ages)}. Give more ages, or use `lee-carter`."
        )
        raise DataError("too_few_ages", message, data.source)
    if len(_logistic_rows(data, options)) < 10:
        raise DataError("too_few_ages", "`logistic_ages` must take in at least 10 of the data's ages.", "logistic_ages")
    prepared = lee_carter.prepare(data, options.lee_carter, offer_poisson=False)
    if isinstance(options.transformation, Surface):
        years = np.append(prepared.sample.data.years, prepared.sample.future_years(outlook.horizon))
        given_transformation(options.transformation, years)
    return prepared


def age_shift(data: MortalityData, outlook: Outlook, options: AgeShiftOptions | None = None) -> AgeShift:
    """Transforms the rates, fits and projects Lee-Carter, and transforms back: A⁻¹ L A."""
    options = options or AgeShiftOptions()
    prepared = prepare(data, outlook, options)
    sample, in_fit = prepared.sample, prepared.sample.in_fit
    years, future = sample.fitted.years, sample.future_years(outlook.horizon)
    ages, log_rates, notes = _extended(sample.data, prepared.log_rates)
    x = mid_ages(ages)

    rows = _logistic_rows(data, options)
    logistic = fit_shifting_logistic(x[rows], log_rates[rows])
    shift, slope = logistic.shift[in_fit], logistic.slope[in_fit]
    if isinstance(options.transformation, Surface):
        observed = given_transformation(options.transformation, sample.data.years)
    elif not logistic.converged.all():
        message = (
            f"No logistic curve fits the rates of {spans(sample.data.years[~logistic.converged])}. "
            "Leave those years out, change `logistic_ages`, or use `lee-carter`."
        )
        raise DataError("logistic_failed", message, data.source)
    else:
        base = (shift[-1], slope[-1])
        observed = logistic_transformation(
            logistic.shift, logistic.slope, base, options.transformation, options.blend_ages
        )
    transformed = observed.to_base(x, log_rates)
    past = replace(observed, x=observed.x[:, in_fit])

    # The ages that were only extrapolated follow k, and have no say in it.
    n, baseline = len(data.ages), options.lee_carter.baseline_years
    model = fit_svd(transformed[:n, in_fit], baseline)
    whole, k = model.with_more_ages(transformed[n:, in_fit], baseline), model.kt
    fitted_rates = _on_ages_of(data.grid, ages, np.exp(past.from_base(x, whole.log_rates(k))))
    fit = lee_carter.assess(prepared, options.lee_carter, transformed[:n, in_fit], model, k, fitted_rates, notes)
    start = sample.jump_off_column
    ahead, forecast = lee_carter.set_out(fit, whole, sample, transformed[:, start], outlook, options.lee_carter)

    given = isinstance(options.transformation, Surface)
    regress_slope = options.slope_trend == "regression"
    course = shift_course(k, shift, slope, options.shift_years, options.slope_years, regress_slope)
    if options.lee_carter.jump_off == "observed":
        course = course.through(
            ahead.nearest_index(transformed[:, start]), logistic.shift[start], logistic.slope[start]
        )
    transformation = _future_transformation(options, course, (shift[-1], slope[-1]), future)
    result = AgeGrid(ages[ages <= max(_RESULT_OPEN_AGE, data.ages[-1])], "open", data.rule)

    def rates(k: Floats) -> Floats:
        return _on_ages_of(result, ages, np.exp(transformation(k).from_base(x, ahead.log_rates(k))))

    z = result.ages.astype(float)
    mapped = np.hstack([past.forward(z), transformation(forecast.central[None]).forward(z)[:, 0]])
    known = np.where(logistic.converged[in_fit], 1.0, np.nan)
    return AgeShift(
        LeeCarter(fit, sample.jump_off_year, forecast, project(result, rates, forecast, outlook)),
        age_map=Surface(result.ages, np.append(years, future), mapped),
        shift=Series(years, shift * known),
        slope=Series(years, slope * known),
        background=Series(years, logistic.background[in_fit] * known),
        shift_forecast=None if given else Series(future, course.shift(forecast.central)),
        slope_forecast=None if given else Series(future, course.slope(forecast.central)),
        steadiness=None if given else steadiness(years, shift, slope, options.shift_years, regress_slope),
    )


def _future_transformation(
    options: AgeShiftOptions, course: ShiftCourse, base: tuple[float, float], years: Ints
) -> Callable[[Floats], AgeTransformation]:
    """The transformation of each of the paths (paths, years) of k."""
    form = options.transformation
    if isinstance(form, Surface):
        given = given_transformation(form, years)
        return lambda k: replace(given, x=given.x[:, None])
    return lambda k: logistic_transformation(course.shift(k), course.slope(k), base, form, options.blend_ages)


def _closed_groups(data: MortalityData) -> int:
    return len(data.ages) - (data.last_age == "open")


def _logistic_rows(data: MortalityData, options: AgeShiftOptions) -> Ints:
    ages = data.ages[: _closed_groups(data)]
    return np.flatnonzero((ages >= options.logistic_ages[0]) & (ages <= options.logistic_ages[1]))


def _extended(data: MortalityData, log_rates: Floats) -> tuple[Ints, Floats, Notes]:
    """The transformation reads beyond the data, and an open group has no mid-age, so Kannisto's law takes over."""
    n = _closed_groups(data)
    ages, rates = kannisto.extend(data.ages[:n], np.exp(log_rates[:n]))
    if (failed := np.isnan(rates[-1])).any():
        note = failed_extension_note(data.years[failed], "Leave those years out, or use `lee-carter`.")
        raise DataError(note.code, note.message, data.source)
    message = f"The data end with age {data.ages[n - 1]}. Rates above it come from Kannisto's law."
    notes = (Note("old_ages_extended", message), *early_extension_notes(data.ages[:n]))
    return ages, np.log(rates), notes if data.ages[n - 1] < 99 else ()


def _on_ages_of(grid: AgeGrid, ages: Ints, rates: Floats) -> Floats:
    """Cuts rates that run to 130 down to the ages of `grid`. An open group gets the life table's l / T."""
    last = len(grid.ages) - 1
    if grid.last_age == "closed":
        return rates[: last + 1]
    return np.concatenate([rates[:last], 1 / life_table(ages[last:], rates[last:], grid.rule).ex[:1]])
