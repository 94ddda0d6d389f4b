"""The Lee-Carter model: ln m(x,t) = a(x) + b(x) k(t), with k carried forward by a trend."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from compute.mortality import plausibility
from compute.mortality.adjustment import Adjustment, adjusted_index, check_adjustment
from compute.mortality.data import Counts, MortalityData
from compute.mortality.estimators import Parameters, fit_poisson, fit_svd
from compute.mortality.goodness import Goodness, LastYear, deviance_terms, goodness, last_year
from compute.mortality.period_tables import period_tables
from compute.mortality.projection import Outlook, Projection, project
from compute.mortality.sample import (
    Repair,
    Sample,
    choose_years,
    complete_log_rates,
    repair_note,
    require_deaths_at_every_age,
)
from compute.problems import DataError, Note, Notes
from compute.tables import Floats, Ints, Mask, Series, Surface
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import IndexForecast, Origin, Trend

_POOR_FIT = 0.5
_POISSON_WAY_OUT = 'set `estimator` to "poisson", '


@dataclass(frozen=True)
class LeeCarterOptions:
    estimator: Literal["svd", "poisson"] = "svd"
    adjust: Adjustment = "none"
    trend: Trend = field(default_factory=Drift)
    jump_off: Literal["fitted", "observed"] = "fitted"
    jump_off_year: int | None = None
    baseline_years: int | None = None
    exclude_years: tuple[int, ...] = ()
    repair: Repair = "none"
    max_iterations: int = 500


@dataclass(frozen=True)
class Fit:
    """The parameters, with k as adjusted, and how far they can be trusted."""

    ages: Ints
    years: Ints
    parameters: Parameters
    singular_values: Floats
    explained_variance: float
    goodness: Goodness
    observed_life_expectancy: Surface
    last_year: LastYear
    repaired: tuple[tuple[int, int], ...]
    notes: Notes

    @property
    def index(self) -> Series:
        return Series(self.years, self.parameters.kt)


@dataclass(frozen=True)
class LeeCarter:
    fit: Fit
    jump_off_year: int
    forecast: IndexForecast
    projection: Projection

    @property
    def notes(self) -> Notes:
        doubts = plausibility.doubts(self.projection, self.fit.observed_life_expectancy, self.jump_off_year)
        return self.fit.notes + self.forecast.notes + self.projection.notes + doubts


@dataclass(frozen=True)
class Prepared:
    """The years to fit, and the log rates of all the sample's years. Only Poisson leaves NaN in them."""

    sample: Sample
    log_rates: Floats
    repaired: Mask


def prepare(data: MortalityData, options: LeeCarterOptions, offer_poisson: bool = True) -> Prepared:
    """Everything that can be refused without fitting."""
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
        require_deaths_at_every_age(baseline, among="the baseline years")
    rates = sample.data.rates
    return Prepared(sample, np.log(np.where(rates > 0, rates, np.nan)), np.zeros(rates.shape, dtype=bool))


def lee_carter(data: MortalityData, outlook: Outlook, options: LeeCarterOptions | None = None) -> LeeCarter:
    options = options or LeeCarterOptions()
    prepared = prepare(data, options)
    sample, fitted = prepared.sample, prepared.sample.fitted
    log_rates = prepared.log_rates[:, sample.in_fit]

    if options.estimator == "poisson" and fitted.counts:
        model = fit_poisson(fitted.counts, options.baseline_years, options.max_iterations)
    else:
        model = fit_svd(log_rates, options.baseline_years)
    k, notes = adjusted_index(fitted, lambda k: np.exp(model.log_rates(k)), model.kt, options.adjust)
    jump_off = prepared.log_rates[:, sample.jump_off_column]
    if options.jump_off == "observed" and (empty := np.isnan(jump_off)).any():
        cells = sample.data.surface(sample.data.rates).cells(np.outer(empty, sample.data.years == sample.jump_off_year))
        notes += (Note("jump_off_cells_fitted", f"No deaths at {cells}, so these set out from their fitted rates."),)
    fit = assess(prepared, options, log_rates, model, k, np.exp(model.log_rates(k)), notes)

    ahead, forecast = set_out(fit, fit.parameters, sample, jump_off, outlook, options)
    projection = project(data.grid, lambda k: np.exp(ahead.log_rates(k)), forecast, outlook)
    return LeeCarter(fit, sample.jump_off_year, forecast, projection)


def set_out(
    fit: Fit, model: Parameters, sample: Sample, log_rates: Floats, outlook: Outlook, options: LeeCarterOptions
) -> tuple[Parameters, IndexForecast]:
    """The parameters that give future rates, and the forecast of k, from the jump-off year's `log_rates`.

    An observed jump-off is m(x,T) exp(b(x) (k - k(T))), which is the same model with another a.
    """
    year = sample.jump_off_year
    k = float(fit.index.at(np.array([year]))[0]) if year in fit.years else model.nearest_index(log_rates)
    origin = Origin(year, k, binding=options.jump_off == "observed" or options.jump_off_year is not None)
    forecast = options.trend.forecast(fit.index, origin, sample.future_years(outlook.horizon))
    if options.jump_off == "observed":
        model = replace(model, ax=np.where(np.isnan(log_rates), model.ax, log_rates - model.bx * k))
    return model, forecast


def assess(
    prepared: Prepared,
    options: LeeCarterOptions,
    log_rates: Floats,
    model: Parameters,
    k: Floats,
    rates: Floats,
    notes: Notes,
) -> Fit:
    """Judges `model`, which was fitted to `log_rates` and gives `rates` once its index is `k`."""
    data, sample = prepared.sample.fitted, prepared.sample.data
    first_estimate = model.log_rates(model.kt)
    centred = np.where(np.isnan(log_rates), first_estimate, log_rates) - model.ax[:, None]
    singular_values = np.linalg.svd(centred, compute_uv=False).astype(np.float64)
    if options.estimator == "poisson" and data.counts:
        explained = _explained_deviance(data.counts, np.exp(first_estimate))
    else:
        explained = 1 - (singular_values[1:] ** 2).sum() / max((singular_values**2).sum(), 1e-20)
    tables = period_tables(data)
    lives = tables.surface(tables.table.ex)
    fit, last = goodness(data, rates), last_year(data.years, k, lives.values[0])

    doubts = []
    if options.estimator == "poisson" and fit.missing_cells:
        cells = data.surface(data.rates).cells(np.isnan(data.rates))
        doubts.append(Note("missing_cells", f"{fit.missing_cells} cell(s) have no data, and weight 0: {cells}."))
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
    notes = data.notes + notes + tuple(doubts) + last.notes
    adjusted = replace(model, kt=k)
    return Fit(data.ages, data.years, adjusted, singular_values, float(explained), fit, lives, last, repaired, notes)


def _explained_deviance(counts: Counts, rates: Floats) -> float:
    """The share of the deviance of a model without time that the fit removes."""
    constant = np.nansum(counts.deaths, axis=1, keepdims=True) / np.nansum(counts.exposures, axis=1, keepdims=True)
    total = float(np.nansum(deviance_terms(counts, constant)))
    return 1 - float(np.nansum(deviance_terms(counts, rates))) / total if total > 1e-6 else 1.0
