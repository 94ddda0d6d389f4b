"""Log-gamma schedules for every cohort and birth order, fitted as one batch (Kaneko; Ogura)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from compute.fertility.log_gamma import distribution, likelihood
from compute.fertility.log_gamma.error_pattern import ErrorPattern, estimate_error_pattern
from compute.fertility.log_gamma.stability import Stability, stability
from compute.fertility.observed.data import FertilityData, happens_once
from compute.problems import DataError, Note, Notes, listed, spans
from compute.tables import Floats, Ints, Mask, Progress, Series, Surface, ignore_progress, last_marked, widths

PARAMETERS = ("C", "u", "b", "lambda")
Fixed = Mapping[str, float | Series]
"""Parameters to hold, by their names in `PARAMETERS`: one value for all cohorts, or values for some."""

_END_OF_CHILDBEARING = 50
_COMPLETED_AGE = 45


@dataclass(frozen=True)
class LogGammaOptions:
    """`fixed_by_order` overrides `fixed`. Without `cohort_sizes`, a cohort's mean exposure serves, if it is known."""

    fixed: Fixed = field(default_factory=dict)
    fixed_by_order: Mapping[str, Fixed] = field(default_factory=dict)
    error_pattern: bool = False
    cohort_sizes: Series | None = None


@dataclass(frozen=True)
class Schedules:
    """The batch: a row per order and cohort. `births` are events per woman in each age group."""

    orders: np.typing.NDArray[np.str_]
    cohorts: Ints
    edges: Floats
    births: Floats
    once: Mask
    fixed: Floats

    @property
    def observed(self) -> Floats:
        """Events per woman so far. NaN for a cohort that was never observed."""
        return np.where(np.isnan(self.births).all(axis=1), np.nan, np.nansum(self.births, axis=1))

    @property
    def last_ages(self) -> Floats:
        last = last_marked(~np.isnan(self.births.T))
        return np.where(last >= 0, self.edges[last + 1] - 1, np.nan)

    def only(self, rows: Mask) -> "Schedules":
        return Schedules(
            self.orders[rows], self.cohorts[rows], self.edges, self.births[rows], self.once[rows], self.fixed[rows]
        )

    def names(self, rows: Mask) -> str:
        orders = dict.fromkeys(self.orders[rows].tolist())
        return listed(f"order {order} ({spans(self.cohorts[rows & (self.orders == order)])})" for order in orders)


@dataclass(frozen=True)
class Fits:
    """A row per schedule that could be fitted. `parameters` and `standard_errors` have the columns `PARAMETERS`."""

    estimates: likelihood.Estimates
    mean_age: Floats
    standard_deviation: Floats
    standard_errors: Floats
    root_mean_square_error: Floats
    stability: Stability


@dataclass(frozen=True)
class LogGamma:
    """`obstacles` says for each schedule why it has no fit, or is None. `fits` has a row for each None."""

    schedules: Schedules
    obstacles: list[str | None]
    fits: Fits
    rates: Mapping[str, Surface]
    truncation_paths: Mapping[str, Surface]
    error_patterns: Mapping[str, ErrorPattern]
    notes: Notes


def prepare(data: FertilityData, options: LogGammaOptions) -> tuple[Schedules, list[str | None]]:
    """The batch, and why some of it cannot be fitted."""
    data = data.by_cohort()
    grid, width = data.grid, widths(data.grid.ages)
    if unknown := [order for order in options.fixed_by_order if order not in data.rates]:
        message = f"There are no data for the order {listed(unknown)}. The data have {listed(data.rates)}."
        raise DataError("order_not_found", message, "fixed_by_order")
    if options.cohort_sizes and (options.cohort_sizes.values <= 0).any():
        empty = spans(options.cohort_sizes.labels[options.cohort_sizes.values <= 0])
        raise DataError("out_of_range", f"The size of cohort {empty} must be positive, or null.", "cohort_sizes")
    given = {"cohort_sizes": options.cohort_sizes} | {f"fixed/{name}": value for name, value in options.fixed.items()}
    for order, fixed in options.fixed_by_order.items():
        given |= {f"fixed_by_order/{order}/{name}": value for name, value in fixed.items()}
    for name, value in given.items():
        if isinstance(value, Series) and not np.isin(value.labels, grid.times).any():
            message = f"`{name}` has the cohorts {spans(value.labels)}, but the data have {spans(grid.times)}."
            raise DataError("grids_differ", message, name)
    orders = np.repeat(list(data.rates), len(grid.times))
    schedules = Schedules(
        orders,
        cohorts=np.tile(grid.times, len(data.rates)),
        edges=np.append(grid.ages, grid.ages[-1] + width[-1]),
        births=np.vstack([table.values.T * width for table in data.rates.values()]),
        once=np.array([happens_once(order) for order in orders.tolist()]),
        fixed=np.vstack([_held(order, grid.times, options) for order in data.rates]),
    )
    enough = likelihood.enough_ages(schedules.births, schedules.fixed)
    return schedules, [_obstacle(*facts) for facts in zip(schedules.observed, schedules.once, enough, strict=True)]


def log_gamma(
    data: FertilityData, options: LogGammaOptions | None = None, progress: Progress = ignore_progress
) -> LogGamma:
    """A cohort that cannot be fitted is reported, and does not disturb the others."""
    return planned(data, options or LogGammaOptions())(progress)


def planned(data: FertilityData, options: LogGammaOptions) -> Callable[[Progress], LogGamma]:
    """Refuses what it can without fitting, and gives the rest of the work."""
    by_cohort = data.by_cohort()
    return partial(_fit, *prepare(by_cohort, options), by_cohort, data.grid.axis == "years", options)


def _fit(
    schedules: Schedules,
    obstacles: list[str | None],
    data: FertilityData,
    by_years: bool,
    options: LogGammaOptions,
    progress: Progress,
) -> LogGamma:
    able = np.array([obstacle is None for obstacle in obstacles])
    batch, edges = schedules.only(able), schedules.edges

    estimates = likelihood.maximize(edges, batch.births, batch.once, batch.fixed)
    parameters = estimates.parameters
    trust = stability(edges, batch.births, batch.once, batch.fixed, estimates, progress)
    reliable = np.array([doubt is None for doubt in trust.doubts], dtype=bool)

    step = edges[-1] - edges[-2]
    longer = np.append(edges, np.arange(edges[-1] + step, _END_OF_CHILDBEARING + step, step))
    expected = parameters[:, :1] * likelihood.group_shares(longer, parameters)
    patterns, notes = _error_patterns(batch, parameters, expected, reliable) if options.error_pattern else ({}, ())
    for order, pattern in patterns.items():
        rows = batch.orders == order
        expected[rows] = pattern.corrected(longer, parameters[rows], expected[rows])
    errors = (batch.births - expected[:, : len(edges) - 1]) / np.diff(edges)

    def by_order(edges: Floats, values: Floats) -> dict[str, Surface]:
        full = np.full((len(able), values.shape[1]), np.nan)
        full[able] = values
        ages, cohorts = edges[:-1].astype(np.int64), data.grid.times
        return {order: Surface(ages, cohorts, full[schedules.orders == order].T, "cohorts") for order in data.rates}

    level, u, b, shape = parameters.T
    free = np.isnan(batch.fixed)
    free[:, 0] &= ~(batch.once & (level >= 1))
    sizes = _sizes(data, options).at(batch.cohorts)
    fits = Fits(
        estimates,
        mean_age=distribution.mean(u, b, shape),
        standard_deviation=distribution.standard_deviation(b, shape),
        standard_errors=likelihood.standard_errors(edges, ~np.isnan(batch.births), batch.once, parameters, free, sizes),
        root_mean_square_error=np.sqrt(np.nanmean(errors**2, axis=1)),
        stability=trust,
    )
    notes = data.notes + _warnings(schedules, able, reliable, by_years) + notes
    fitted_rates = expected / np.diff(longer)
    rates = by_order(longer, np.where((fitted_rates > 1).any(axis=1, keepdims=True), np.nan, fitted_rates))
    return LogGamma(schedules, obstacles, fits, rates, by_order(edges, trust.path), patterns, notes)


def _held(order: str, cohorts: Ints, options: LogGammaOptions) -> Floats:
    """The fixed parameters of one order, a row per cohort, NaN where free."""
    held = np.full((len(cohorts), len(PARAMETERS)), np.nan)
    own = options.fixed_by_order.get(order, {})
    for name, value in {**options.fixed, **own}.items():
        column = PARAMETERS.index(name)
        held[:, column] = value.at(cohorts) if isinstance(value, Series) else value
        lowest = 1e-6 if name == "C" else likelihood.LOWER[column]
        highest = (1 if happens_once(order) else 30) if name == "C" else likelihood.UPPER[column]
        if (wrong := (held[:, column] < lowest) | (held[:, column] > highest)).any():
            message = f"{name} must lie in [{lowest:g}, {highest:g}] for order {order}, cohort {spans(cohorts[wrong])}."
            raise DataError(
                "out_of_range", message, f"fixed_by_order/{order}/{name}" if name in own else f"fixed/{name}"
            )
    return held


def _obstacle(observed: float, once: bool, enough: bool) -> str | None:
    if not observed > 1e-9:
        return "no events were observed"
    if once and observed > 1 + 1e-9:
        return (
            f"its rates sum to {observed:.4g}, but this event happens to a woman once at most; "
            "check the unit, or name the order `all` or as an open one, such as `4+`"
        )
    return None if enough else "there are fewer ages with events than free parameters"


def _sizes(data: FertilityData, options: LogGammaOptions) -> Series:
    if options.cohort_sizes:
        return options.cohort_sizes
    if data.exposures is None:
        return Series(data.grid.times, np.full(len(data.grid.times), np.nan), "cohorts")
    women = data.exposures.values / widths(data.grid.ages)[:, None]
    ages_seen = (~np.isnan(women)).sum(axis=0)
    return Series(data.grid.times, np.nansum(women, axis=0) / np.where(ages_seen, ages_seen, np.nan), "cohorts")


def _error_patterns(
    batch: Schedules, parameters: Floats, expected: Floats, reliable: Mask
) -> tuple[dict[str, ErrorPattern], Notes]:
    completed = reliable & (batch.last_ages + 1 >= _COMPLETED_AGE)
    residuals = batch.births - expected[:, : batch.births.shape[1]]
    patterns, lacking = {}, []
    for order in dict.fromkeys(batch.orders.tolist()):
        if (rows := completed & (batch.orders == order)).any():
            patterns[order] = estimate_error_pattern(batch.edges, parameters[rows], residuals[rows])
        else:
            lacking.append(order)
    message = (
        f"The order {listed(lacking)} has no reliable cohort observed up to age {_COMPLETED_AGE}, "
        "so its rates are not corrected by an error pattern."
    )
    return patterns, (Note("no_error_pattern", message),) if lacking else ()


def _warnings(schedules: Schedules, able: Mask, reliable: Mask, by_years: bool) -> Notes:
    notes = []
    if not able.all():
        message = f"Not fitted: {schedules.names(~able)}. Each fit's `reason` says why."
        if by_years and not able.any():
            message += " Years were turned into cohorts. To fit each year's own schedule, label the columns `cohorts`."
        notes.append(Note("cohorts_not_fitted", message))
    if not reliable.all():
        message = (
            f"The data do not identify these fits, so do not project from them: "
            f"{schedules.only(able).names(~reliable)}. Each fit's `reason` says why."
        )
        notes.append(Note("cohorts_not_identified", message))
    return tuple(notes)
