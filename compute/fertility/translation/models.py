"""From a base schedule and rates of change to one of Suzuki's models, with its surface and its indices."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.fertility.translation.closed_forms import closed_forms
from compute.fertility.translation.surface import Curve, FertilitySurface, Indices, Perspective
from compute.problems import DataError, Note, Notes, spans
from compute.screens.fertility import of_level, unit_advice
from compute.tables import Floats, Ints, Series, Surface, widths

ModelName = Literal[
    "horizontal-shift",
    "vertical-shift",
    "linear-quantum",
    "exponential-quantum",
    "independent-effects",
    "general-linear",
]

_OLDEST_AGE = 150


@dataclass(frozen=True)
class TranslationModel:
    """`schedule` is that of the cohort or year `origin`, by ages.

    `tempo_change` is that of the mean age, per year. `quantum_change` is children per year in the linear model, and
    a growth rate in the others. `slope` is Ryder's c1, for the general linear model.
    """

    name: ModelName
    perspective: Perspective
    schedule: Series
    origin: int
    horizon: int
    tempo_change: float = 0.0
    quantum_change: float = 0.0
    slope: Series | None = None


@dataclass(frozen=True)
class Translation:
    """Ryder's formula (I-3-7, I-4-7) predicts the other side's total one mean age away; `at_lag` is the surface's."""

    labels: Ints
    period_rates: Surface
    cohort_rates: Surface
    indices: Indices
    closed_forms: Indices
    by_ryders_formula: Floats
    at_lag: Floats
    notes: Notes


def prepare(model: TranslationModel) -> FertilitySurface:
    """Refuses a model that has no meaning over its horizon."""
    ages, rates = model.schedule.labels, model.schedule.values
    if np.isnan(rates).any():
        raise DataError("missing_cells", f"`schedule` has no value at age {spans(ages[np.isnan(rates)])}.", "schedule")
    if (bad := (rates < 0) | (rates > 1)).any():
        advice = unit_advice(Surface(ages, np.array([model.origin]), rates[:, None]), False) * bool(rates.max() > 1)
        message = f"`schedule` is not between 0 and 1 at age {spans(ages[bad])}. {advice}".strip()
        raise DataError("implausible_rates", message, "schedule")
    if len(fertile := np.flatnonzero(rates > 1e-9)) < 3:
        raise DataError("too_few_ages", "`schedule` needs births at three ages at least.", "schedule")
    kept = slice(0, len(ages)) if model.slope else slice(fertile[0], fertile[-1] + 1)
    edges, rates = np.append(ages, ages[-1] + widths(ages)[-1])[kept.start : kept.stop + 1], rates[kept]
    c0 = _smooth(edges, rates)
    surface = FertilitySurface(model.perspective, edges, c0, np.zeros_like)
    x, weights = surface.quadrature()
    total = c0(x) @ weights
    mean = (x * c0(x)) @ weights / total
    variance = ((x - mean) ** 2 * c0(x)) @ weights / total

    c1: Curve = np.zeros_like
    if model.name == "vertical-shift":  # ours: the simplest c1 that moves the mean age and keeps the total
        c1 = lambda age: model.tempo_change * c0(age) * (age - mean) / variance  # noqa: E731
    elif model.name == "linear-quantum":
        c1 = lambda age: model.quantum_change * c0(age) / total  # noqa: E731
    elif model.slope:
        if not np.array_equal(model.slope.labels, ages) or not (np.abs(model.slope.values) <= 1).all():
            message = f"`slope` must have a value between -1 and 1 at each age of `schedule`: {spans(ages)}."
            raise DataError("grids_differ", message, "slope")
        c1 = _smooth(edges, model.slope.values)
    shift = model.tempo_change if model.name in ("horizontal-shift", "independent-effects") else 0.0
    growth = model.quantum_change if model.name in ("exponential-quantum", "independent-effects") else 0.0
    surface = FertilitySurface(model.perspective, edges, c0, c1, shift, growth)
    _require_meaning(surface, np.array([0.0, model.horizon]))
    return surface


def translate(model: TranslationModel) -> Translation:
    return translate_surface(prepare(model), model)


def translate_surface(surface: FertilitySurface, model: TranslationModel) -> Translation:
    """`surface` is what `prepare` gave."""
    s = np.arange(model.horizon + 1.0)
    labels = model.origin + s.astype(np.int64)
    own = model.perspective
    other: Perspective = "period" if own == "cohort" else "cohort"
    lag = surface.sign * surface.mean_age(own, s)
    formula = surface.total(own, s) * (1 - surface.sign * surface.mean_age_change(own, s))

    reach = np.concatenate([surface.ends(line, s).ravel() for line in (own, other)])
    ages = np.arange(max(int(reach.min()), 0), min(int(np.ceil(reach.max())), _OLDEST_AGE))
    period, cohort = surface.by_single_ages("period", s, ages), surface.by_single_ages("cohort", s, ages)
    schedule = Surface(model.schedule.labels, np.array([model.origin]), model.schedule.values[:, None])
    notes = tuple(of_level(schedule, None, "schedule"))
    if (negative := ((period < -1e-9) | (cohort < -1e-9)).any(axis=1)).any():
        message = f"The straight lines give negative rates at ages {spans(ages[negative])}. The indices include them."
        notes += (Note("negative_rates", message),)
    indices = surface.indices(s)
    totals, means = (
        np.append(indices.tfr, indices.completed),
        np.append(indices.period_mean_age, indices.cohort_mean_age),
    )
    if totals.max() > 12 or means.min() < 15 or means.max() > 45:
        message = (
            f"The model leaves the range of human fertility: totals reach {totals.max():.1f}, and mean ages run from "
            f"{means.min():.0f} to {means.max():.0f}. It assumes that the change has always gone on at this pace."
        )
        notes += (Note("implausible_schedule", message),)
    tables = Surface(ages, labels, period), Surface(ages, labels, cohort, "cohorts")
    return Translation(
        labels, *tables, indices, closed_forms(surface, s), formula, surface.total(other, s + lag), notes
    )


def _smooth(edges: Floats, rates: Floats) -> Curve:
    """A curve that keeps each age group's births: the slope of a spline through their running total.

    The smoothest spline may swing below 0 beside an empty age. A monotone one, which ripples, then takes its place.
    """
    from scipy.interpolate import CubicSpline, PchipInterpolator  # slow to import

    so_far = np.append(0, np.cumsum(rates * np.diff(edges)))
    smoothest = CubicSpline(edges, so_far, bc_type="natural", extrapolate=False).derivative()
    swings = rates.min() >= 0 and smoothest(np.linspace(edges[0], edges[-1], 2001)).min() < 0
    density = PchipInterpolator(edges, so_far, extrapolate=False).derivative() if swings else smoothest
    return lambda age: np.nan_to_num(density(age))


def _require_meaning(surface: FertilitySurface, ends: Floats) -> None:
    """Every total and age is monotone in time, so the two ends of the horizon decide."""
    born = np.append(ends, surface.cohorts_of_mothers(ends)[:, [0, -1]])
    with np.errstate(over="ignore", invalid="ignore"):
        totals = np.append(surface.total("period", ends), surface.total("cohort", born))
    if not ((totals > 1e-6) & (totals < 1e6)).all():
        message = (
            "At this pace fertility falls to 0, or passes all bounds, in a year of the horizon or in one of its "
            "mothers' cohorts, which begin 50 years before the origin. Slow the change, or shorten `horizon`."
        )
        raise DataError("projection_diverges", message, "horizon")
    ages = np.concatenate([surface.births(line, ends)[0].ravel() for line in ("period", "cohort")])
    if ages.min() < 0 or ages.max() >= _OLDEST_AGE:
        message = f"The schedule shifts out of the ages 0-{_OLDEST_AGE}. Slow `tempo_change`, or shorten `horizon`."
        raise DataError("projection_diverges", message, "horizon")
