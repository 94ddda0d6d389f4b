"""From a base schedule and rates of change to one of Suzuki's models, with its surface and its indices."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.fertility.translation.closed_forms import closed_forms
from compute.fertility.translation.surface import Curve, FertilitySurface, Indices, Perspective
from compute.problems import DataError, Note, Notes, spans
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
    ages = model.schedule.labels
    edges = np.append(ages, ages[-1] + widths(ages)[-1])
    rates = model.schedule.values
    if (bad := ~((rates >= 0) & (rates <= 1))).any() or (rates > 1e-9).sum() < 3:
        where = f"it does not at age {spans(ages[bad])}. Check `per`" if bad.any() else "it needs births at three ages"
        raise DataError("implausible_rates", f"`schedule` must have rates between 0 and 1, and {where}.", "schedule")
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
    surface = prepare(model)
    s = np.arange(model.horizon + 1.0)
    labels = model.origin + s.astype(np.int64)
    own = model.perspective
    other: Perspective = "period" if own == "cohort" else "cohort"
    lag = surface.sign * surface.mean_age(own, s)
    formula = surface.total(own, s) * (1 - surface.sign * surface.mean_age_change(own, s))

    reach = np.concatenate([surface.births(line, s[[0, -1]])[0].ravel() for line in (own, other)])
    ages = np.arange(int(reach.min()), int(reach.max()) + 1)
    nodes, weights = np.polynomial.legendre.leggauss(6)
    x = ages[:, None, None] + (nodes + 1) / 2
    period, cohort = (surface.rate(s[:, None] + x * lived, x) @ weights / 2 for lived in (0, 1))
    notes: Notes = ()
    if (negative := ((period < -1e-9) | (cohort < -1e-9)).any(axis=1)).any():
        message = f"The straight lines give negative rates at ages {spans(ages[negative])}. The indices include them."
        notes = (Note("negative_rates", message),)
    tables = Surface(ages, labels, period), Surface(ages, labels, cohort, "cohorts")
    found = surface.indices(s), closed_forms(surface, s)
    return Translation(labels, *tables, *found, formula, surface.total(other, s + lag), notes)


def _smooth(edges: Floats, rates: Floats) -> Curve:
    """A continuous curve that keeps each age group's births, and their sign: the slope of a monotone spline."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    density = PchipInterpolator(edges, np.append(0, np.cumsum(rates * np.diff(edges))), extrapolate=False).derivative()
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
