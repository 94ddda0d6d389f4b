"""Ishii's age-shifting model: Lee-Carter on an age scale that moves with the mortality curve."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from compute.mortality.lee_carter.estimators import fit_svd
from compute.mortality.lee_carter.index_model import (
    Estimate,
    IndexModel,
    IndexOptions,
    Prepared,
    check_outlook,
    prepare,
    project_index,
    set_out,
)
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.shift.age_transformation import (
    AgeTransformation,
    Form,
    given_transformation,
    logistic_transformation,
)
from compute.mortality.shift.room import extended_log_rates, require_shiftable, shifted_grid
from compute.mortality.shift.shift_course import ShiftCourse, Steadiness, shift_course, steadiness
from compute.mortality.shift.shifting_logistic import ShiftingLogistic, fit_shifting_logistic
from compute.problems import DataError, Notes, spans
from compute.tables import (
    Floats,
    Ints,
    Progress,
    Range,
    Series,
    Surface,
    ignore_progress,
    mid_ages,
)
from compute.timeseries.komatsu import Komatsu


@dataclass(frozen=True)
class AgeShiftOptions:
    """`transformation` is one of the papers' two forms, or the caller's own map of ages z by years to ages x."""

    index: IndexOptions = field(default_factory=lambda: IndexOptions(trend=Komatsu(), baseline_years=5))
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

    model: IndexModel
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


@dataclass(frozen=True)
class _Shifting:
    """What an estimate of this model has besides. `future` is the transformation along paths of k."""

    logistic: ShiftingLogistic
    course: ShiftCourse
    past: AgeTransformation
    future: Callable[[Floats, slice], AgeTransformation]


def check(data: MortalityData, outlook: ProjectionOptions, options: AgeShiftOptions) -> Prepared:
    """Everything that can be refused without fitting."""
    if options.index.estimator != "svd":
        raise DataError("counts_needed", "Transformed rates have no counts, so only `svd` can fit them.", "estimator")
    if options.index.adjust != "none":
        raise DataError("invalid_value", "The shift, and not k, governs old ages, so k cannot be adjusted.", "adjust")
    require_shiftable(data, options.blend_ages[0])
    if len(_logistic_rows(data, options)) < 10:
        raise DataError("too_few_ages", "`logistic_ages` must take in at least 10 of the data's ages.", "logistic_ages")
    prepared = _prepare(data, options)
    check_outlook(data, shifted_grid(data), outlook, options.index)
    if isinstance(options.transformation, Surface):
        given_transformation(
            options.transformation, np.append(prepared.sample.data.years + data.period // 2, outlook.years(data))
        )
    return prepared


def _prepare(data: MortalityData, options: AgeShiftOptions) -> Prepared:
    return prepare(data, options.index, offer_poisson=False)


def age_shift(
    data: MortalityData,
    outlook: ProjectionOptions,
    options: AgeShiftOptions | None = None,
    progress: Progress = ignore_progress,
) -> AgeShift:
    options = options or AgeShiftOptions()
    return fit_age_shift(check(data, outlook, options), data, options, outlook, progress)


def fit_age_shift(
    prepared: Prepared, data: MortalityData, options: AgeShiftOptions, outlook: ProjectionOptions, progress: Progress
) -> AgeShift:
    """`prepared` is what `check` gave."""
    future = outlook.years(data)
    main, shifting = _estimate(prepared, future, options)
    model = project_index(
        data,
        main,
        lambda each: _estimate(_prepare(each, options), future, options)[0],
        outlook,
        options.index,
        progress,
    )

    k, years, z = model.forecast.central, main.index.labels, main.grid.ages.astype(float)
    mapped = np.hstack([shifting.past.forward(z), shifting.future(k[None], slice(None)).forward(z)[:, 0]])
    logistic, in_fit = shifting.logistic, main.prepared.sample.in_fit
    shift, slope, background = (values[in_fit] for values in (logistic.shift, logistic.slope, logistic.background))
    known, given = np.where(logistic.converged[in_fit], 1.0, np.nan), isinstance(options.transformation, Surface)
    regress_slope = options.slope_trend == "regression"
    return AgeShift(
        model,
        age_map=Surface(main.grid.ages, np.append(years + data.period // 2, future), mapped),
        shift=main.prepared.sample.fitted.series(shift * known),
        slope=main.prepared.sample.fitted.series(slope * known),
        background=main.prepared.sample.fitted.series(background * known),
        shift_forecast=None if given else Series(future, shifting.course.shift(k)),
        slope_forecast=None if given else Series(future, shifting.course.slope(k)),
        steadiness=None if given else steadiness(years, shift, slope, options.shift_years, regress_slope),
    )


def _estimate(prepared: Prepared, future: Ints, options: AgeShiftOptions) -> tuple[Estimate, _Shifting]:
    """Transforms the rates, fits Lee-Carter, and transforms its rates back: A⁻¹ L A."""
    sample, data, in_fit = prepared.sample, prepared.sample.data, prepared.sample.in_fit
    ages, log_rates, notes = extended_log_rates(sample.data, prepared.log_rates)
    x, long_grid = mid_ages(ages), AgeGrid(ages, "open", data.rule)

    rows = _logistic_rows(data, options)
    logistic = fit_shifting_logistic(x[rows], log_rates[rows])
    shift, slope = logistic.shift[in_fit], logistic.slope[in_fit]
    observed = _observed_transformation(sample.data, logistic, (shift[-1], slope[-1]), options)
    transformed = observed.to_base(x, log_rates)
    past = replace(observed, x=observed.x[:, in_fit])

    # The ages that were only extrapolated follow k, and have no say in it.
    n, baseline = len(data.ages), options.index.baseline_years
    model = fit_svd(transformed[:n, in_fit], baseline)
    whole, k = model.with_more_ages(transformed[n:, in_fit], baseline), model.kt
    fitted = np.exp(past.from_base(x, whole.log_rates(k)))
    fitted = long_grid.onto(data.grid, fitted) if data.last_age == "open" else fitted[:n]
    start = sample.jump_off_column
    ahead, origin = set_out(whole, sample, transformed[:, start], options.index)

    course = shift_course(
        k, shift, slope, options.shift_years, options.slope_years, options.slope_trend == "regression"
    )
    if options.index.jump_off == "observed":
        course = course.through(origin.value, logistic.shift[start], logistic.slope[start])
    transformation, grid = _future_transformation(options, course, (shift[-1], slope[-1]), future), shifted_grid(data)

    def rates(k: Floats, years: slice) -> Floats:
        return long_grid.onto(grid, np.exp(transformation(k, years).from_base(x, ahead.log_rates(k))))

    estimate = Estimate(prepared, transformed[:n, in_fit], model, k, fitted, origin, grid, rates, notes)
    return estimate, _Shifting(logistic, course, past, transformation)


def _observed_transformation(
    data: MortalityData, logistic: ShiftingLogistic, base: tuple[float, float], options: AgeShiftOptions
) -> AgeTransformation:
    if isinstance(options.transformation, Surface):
        return given_transformation(options.transformation, data.years + data.period // 2)
    if not logistic.converged.all():
        message = (
            f"No logistic curve fits the rates of {spans(data.years[~logistic.converged])}. "
            "Leave those years out, change `logistic_ages`, or use `lee-carter`."
        )
        raise DataError("logistic_failed", message, data.source)
    return logistic_transformation(logistic.shift, logistic.slope, base, options.transformation, options.blend_ages)


def _future_transformation(
    options: AgeShiftOptions, course: ShiftCourse, base: tuple[float, float], years: Ints
) -> Callable[[Floats, slice], AgeTransformation]:
    form = options.transformation
    if isinstance(form, Surface):
        given = given_transformation(form, years)
        return lambda _, columns: replace(given, x=given.x[:, None, columns])
    return lambda k, _: logistic_transformation(course.shift(k), course.slope(k), base, form, options.blend_ages)


def _logistic_rows(data: MortalityData, options: AgeShiftOptions) -> Ints:
    ages = data.closed_groups.ages
    return np.flatnonzero((ages >= options.logistic_ages[0]) & (ages <= options.logistic_ages[1]))
