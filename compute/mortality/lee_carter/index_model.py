"""What the models share in which one index k carries the trend: from an estimate to a judged projection."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from compute.mortality.lee_carter.adjustment import Adjustment, check_adjustment
from compute.mortality.lee_carter.estimators import Parameters
from compute.mortality.life_tables.grid import AgeGrid, Counts
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.window import (
    FittingWindow,
    Repair,
    choose_years,
    complete_log_rates,
    missing_cell_notes,
    repair_note,
    require_deaths_at_every_age,
)
from compute.mortality.projection import bootstrap
from compute.mortality.projection.goodness import Goodness, LastYear, deviance_terms, goodness, last_year
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.outputs import MortalityProjection, project
from compute.mortality.projection.rate_model import RateModel, RatesOfPaths, SingleIndex
from compute.mortality.projection.target import aimed, check_target
from compute.paths import Sampler, pooled
from compute.problems import DataError, Note, Notes
from compute.tables import Floats, Mask, Progress, Series
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import IndexForecast, Origin, Trend, in_single_years

_POOR_FIT = 0.5
_POISSON_WAY_OUT = 'set `estimator` to "poisson", '


@dataclass(frozen=True)
class IndexOptions:
    estimator: Literal["svd", "poisson"] = "svd"
    adjust: Adjustment = "none"
    trend: Trend = field(default_factory=Drift)
    target_life_expectancy: Series | None = None
    jump_off: Literal["fitted", "observed"] = "fitted"
    jump_off_year: int | None = None
    baseline_years: int | None = None
    exclude_years: tuple[int, ...] = ()
    repair: Repair = "none"
    max_iterations: int = 500


@dataclass(frozen=True)
class Prepared:
    """The years to fit, and the log rates of all the sample's years. Only `unrepaired` ones have NaN."""

    sample: FittingWindow
    log_rates: Floats
    repaired: Mask

    @classmethod
    def unrepaired(cls, sample: FittingWindow) -> "Prepared":
        """For a fit by likelihood, which takes zeros and nulls as they are."""
        rates = sample.data.rates
        return cls(sample, np.log(np.where(rates > 0, rates, np.nan)), np.zeros(rates.shape, dtype=bool))


@dataclass(frozen=True)
class Estimate:
    """`first` was fitted to `log_rates`. With the index `k` it gives `fitted_rates`. Future `rates` are on `grid`."""

    prepared: Prepared
    log_rates: Floats
    first: Parameters
    k: Floats
    fitted_rates: Floats
    origin: Origin
    grid: AgeGrid
    rates: RatesOfPaths
    notes: Notes

    @property
    def index(self) -> Series:
        return self.prepared.sample.fitted.series(self.k)

    @property
    def parameters(self) -> dict[str, Series]:
        ages = self.prepared.sample.data.ages
        return {"ax": Series(ages, self.first.ax, "ages"), "bx": Series(ages, self.first.bx, "ages"), "kt": self.index}


@dataclass(frozen=True)
class Fit:
    """How far the parameters can be trusted."""

    converged: bool
    iterations: int
    singular_values: Floats
    explained_variance: float
    goodness: Goodness
    last_year: LastYear
    repaired: tuple[tuple[int, int], ...]
    notes: Notes


@dataclass(frozen=True)
class IndexModel:
    """`parameters` are ax, bx and kt, with k as adjusted, and with bands after a bootstrap."""

    parameters: Mapping[str, Series]
    fit: Fit
    jump_off_year: int
    forecast: IndexForecast
    projection: MortalityProjection
    refits: int
    notes: Notes


def prepare(data: MortalityData, options: IndexOptions, offer_poisson: bool = True) -> Prepared:
    """Whatever in the data can be refused without fitting."""
    sample = choose_years(data, options.exclude_years, options.jump_off_year, options.trend.fewest_years)
    fitted = sample.fitted
    if (options.baseline_years or 0) > len(fitted.years):
        message = f"`baseline_years` is {options.baseline_years}, but only {len(fitted.years)} years are fitted."
        raise DataError("too_few_years", message, "baseline_years")
    check_adjustment(data, options.adjust)
    require_deaths_at_every_age(fitted)
    if options.estimator == "svd":
        also = _POISSON_WAY_OUT if data.counts and offer_poisson else ""
        log_rates, repaired = complete_log_rates(sample.data, options.repair, also)
        if repaired.any():
            sample = replace(sample, data=sample.data.noting(repair_note(sample.data, options.repair, repaired)))
        return Prepared(sample, log_rates, repaired)

    data.require_counts("The estimator `poisson`", "estimator")
    if options.baseline_years:
        baseline = fitted.in_years(fitted.years >= fitted.years[-options.baseline_years])
        require_deaths_at_every_age(baseline, among="the last `baseline_years` (null takes all)")
    return Prepared.unrepaired(sample)


def check_outlook(data: MortalityData, grid: AgeGrid, outlook: ProjectionOptions, options: IndexOptions) -> None:
    outlook.check(data, grid)
    if options.target_life_expectancy:
        check_target(options.target_life_expectancy, outlook.years(data))


def set_out(
    model: Parameters, sample: FittingWindow, log_rates: Floats, options: IndexOptions
) -> tuple[Parameters, Origin]:
    """The parameters that give future rates, and where k starts, from the jump-off year's `log_rates`.

    An observed jump-off is m(x,T) exp(b(x) (k - k(T))), which is the same model with another a.
    """
    year, years = sample.jump_off_year, sample.fitted.years
    k = float(model.kt[years == year][0]) if year in years else model.nearest_index(log_rates)
    if options.jump_off == "observed":
        model = replace(model, ax=np.where(np.isnan(log_rates), model.ax, log_rates - model.bx * k))
    return model, Origin(year, k, binding=options.jump_off == "observed" or options.jump_off_year is not None)


def project_index(
    data: MortalityData,
    main: Estimate,
    estimate: Callable[[MortalityData], Estimate],
    outlook: ProjectionOptions,
    options: IndexOptions,
    progress: Progress,
) -> IndexModel:
    """`main` is the `estimate` of the data. A bootstrap repeats that on other data."""
    fit, years = _assess(main, options), outlook.years(data)

    def carried_on(each: Estimate, trend: Trend) -> SingleIndex:
        forecast = in_single_years(trend, each.index, each.origin, years)
        if options.target_life_expectancy:
            middle = replace(each.origin, year=each.origin.year + data.period // 2)
            forecast = aimed(forecast, middle, each.grid, each.rates, options.target_life_expectancy)
        return SingleIndex(each.rates, forecast)

    model = carried_on(main, options.trend)
    kept_year = main.origin.year if options.jump_off == "observed" else None

    def refit(rng: np.random.Generator) -> tuple[dict[str, Series], Sampler]:
        each = estimate(
            bootstrap.resampled(data, options.estimator == "poisson", fit.goodness.residuals, rng, kept_year)
        )
        bootstrap.require_converged(each.first.converged or not main.first.converged)
        return each.parameters, carried_on(each, model.forecast.settled or options.trend).sample

    of_refits, of_paths = bootstrap.stages(outlook, progress)
    refits, failures = bootstrap.refits(refit, outlook, of_refits)
    with np.errstate(all="ignore"):
        central = model.rates(model.forecast.central[None], slice(None))[:, 0]
    sampler = pooled([sampler for _, sampler in refits]) if refits else model.sample
    rate_model = RateModel(data, main.grid, years, central, main.index, sampler, model)
    projection = project(rate_model, outlook, main.origin.year, of_paths)

    parameters = bootstrap.with_bands(main.parameters, [each for each, _ in refits], outlook)
    notes = fit.notes + model.forecast.notes + failures + projection.notes
    return IndexModel(parameters, fit, main.origin.year, model.forecast, projection, len(refits), notes)


def _assess(estimate: Estimate, options: IndexOptions) -> Fit:
    prepared, model, log_rates = estimate.prepared, estimate.first, estimate.log_rates
    data, sample = prepared.sample.fitted, prepared.sample.data
    first_estimate = model.log_rates(model.kt)
    centred = np.where(np.isnan(log_rates), first_estimate, log_rates) - model.ax[:, None]
    singular_values = np.linalg.svd(centred, compute_uv=False).astype(np.float64)
    if options.estimator == "poisson" and data.counts:
        explained = _explained_deviance(data.counts, np.exp(first_estimate))
    else:
        explained = 1 - (singular_values[1:] ** 2).sum() / max((singular_values**2).sum(), 1e-20)
    fit, last = goodness(data, estimate.fitted_rates), last_year(data, estimate.k)

    doubts = list(missing_cell_notes(data)) if options.estimator == "poisson" else []
    if not model.converged:
        message = (
            f"The Poisson fit was still moving after {model.iterations} iterations. If a higher `max_iterations` "
            "does not help, some age has too few deaths for the likelihood to have a maximum: pool or cut that age."
        )
        doubts.append(Note("not_converged", message))
    if explained < _POOR_FIT:
        message = f"b(x) k(t) explains only {explained:.0%} of the change over time, so b(x) may be largely noise."
        doubts.append(Note("poor_fit", message))
    repaired = tuple((int(sample.ages[x]), int(sample.years[t])) for x, t in np.argwhere(prepared.repaired))
    notes = data.notes + estimate.notes + tuple(doubts) + last.notes
    return Fit(model.converged, model.iterations, singular_values, float(explained), fit, last, repaired, notes)


def _explained_deviance(counts: Counts, rates: Floats) -> float:
    """The share of the deviance of a model without time that the fit removes."""
    constant = np.nansum(counts.deaths, axis=1, keepdims=True) / np.nansum(counts.exposures, axis=1, keepdims=True)
    total = float(np.nansum(deviance_terms(counts, constant)))
    return 1 - float(np.nansum(deviance_terms(counts, rates))) / total if total > 1e-6 else 1.0
