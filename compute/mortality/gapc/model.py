"""From counts to a fitted, judged and projected member of the family."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from compute.mortality.gapc.chance import has_few_deaths, yearly_deaths
from compute.mortality.gapc.dynamics import Dynamics
from compute.mortality.gapc.engine import Solution, Terms
from compute.mortality.gapc.family import Observed, central_rates
from compute.mortality.gapc.preparation import GapcOptions, Prepared, prepare, require_a_maximum
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.window import missing_cell_notes, unobserved_jump_off_notes
from compute.mortality.projection import bootstrap
from compute.mortality.projection.goodness import LastYear, goodness, last_year
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.outputs import MortalityProjection, project
from compute.mortality.projection.rate_model import RateModel
from compute.paths import pooled
from compute.problems import Note, Notes
from compute.tables import Progress, Series, Surface, ignore_progress
from compute.timeseries.forecast import IndexForecast

_YOUNGEST_STRAIGHT_AGE = 40
_OLDEST_OPEN_AGE = 100
_MOST_OFFSETTING = 2.0


@dataclass(frozen=True)
class Gapc:
    """`parameters` are those of ax, bx1, ..., kt1, ... and gc that the model has, with bands after a bootstrap.

    They have no forecasts if the projection had to come from a steadier fit.
    """

    parameters: Mapping[str, Series]
    period_forecasts: tuple[IndexForecast, ...]
    cohort_forecast: IndexForecast | None
    solution: Solution
    log_likelihood: float
    free_parameters: int
    cells: int
    residuals: Surface
    deviance_residuals: Surface
    last_year: LastYear
    projection: MortalityProjection
    refits: int
    notes: Notes

    @property
    def aic(self) -> float:
        return 2 * self.free_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(self.free_parameters * np.log(self.cells) - 2 * self.log_likelihood)


def gapc(
    data: MortalityData,
    outlook: ProjectionOptions,
    options: GapcOptions | None = None,
    progress: Progress = ignore_progress,
) -> Gapc:
    options = options or GapcOptions()
    return fit_gapc(prepare(data, outlook, options), data, options, outlook, progress)


def fit_gapc(
    prepared: Prepared, data: MortalityData, options: GapcOptions, outlook: ProjectionOptions, progress: Progress
) -> Gapc:
    """`prepared` is what `prepare` gave."""
    fit = _fit(prepared, options)
    notes = tuple(_doubts(fit.prepared, options, fit.solution))
    carried = fit
    if reason := _unsteadiness(fit):
        steadier = replace(options, cohort_trend=False)
        carried = _fit(prepare(data, outlook, steadier), steadier)
        message = (
            f"{reason} Such terms cannot be carried forward, so they have no forecasts. The projection is that of the "
            f"fit with `cohort_trend` false, whose deviance is {carried.solution.deviance:.1f}."
        )
        notes += (Note("projection_steadied", message),)
        notes += tuple(_doubts(carried.prepared, carried.options, carried.solution))
    dynamics, refits, projection, failures = _project(data, carried, outlook, progress)

    observed, solution, fitted = fit.observed, fit.solution, prepared.data
    predictor = prepared.engine.predictor(solution.terms)
    expected, used = observed.expected(predictor)[0], ~np.isnan(fitted.rates)
    signed = np.sign(observed.deaths - expected) * np.sqrt(np.maximum(observed.deviance_terms(expected), 0))
    last = last_year(prepared.sample.fitted, carried.solution.terms.kt[0])
    refitted = [_named(prepared, each.terms) for each in refits] if carried is fit else []
    return Gapc(
        bootstrap.with_bands(_named(prepared, solution.terms), refitted, outlook),
        dynamics.periods if carried is fit else (),
        dynamics.cohort if carried is fit else None,
        solution,
        observed.log_likelihood(expected),
        prepared.engine.parameters,
        int(used.sum()),
        goodness(replace(fitted, counts=None), central_rates(predictor.clip(-100, 100), options.link)).residuals,
        fitted.surface(np.where(used, signed, np.nan)),
        last,
        projection,
        len(refits),
        (*fitted.notes, *notes, *last.notes, *failures, *projection.notes),
    )


class _Fit(NamedTuple):
    prepared: Prepared
    options: GapcOptions
    observed: Observed
    solution: Solution


def _fit(prepared: Prepared, options: GapcOptions) -> _Fit:
    observed, engine = Observed.of(prepared.data, options.link), prepared.engine
    return _Fit(prepared, options, observed, engine.fit(observed, engine.start(observed), options.max_iterations))


def _project(
    data: MortalityData, fit: _Fit, outlook: ProjectionOptions, progress: Progress
) -> tuple[Dynamics, list[Dynamics], MortalityProjection, Notes]:
    (prepared, options, _, solution), years = fit, outlook.years(data)
    dynamics = Dynamics.of(prepared, options, solution.terms, years)
    kept_year = int(prepared.data.years[-1]) if options.jump_off == "observed" else None

    def refit(rng: np.random.Generator) -> Dynamics:
        drawn = bootstrap.with_new_deaths(prepared.data, rng, kept_year)
        require_a_maximum(prepared, drawn, options)
        found = prepared.engine.fit(Observed.of(drawn, options.link), solution.terms, options.max_iterations)
        bootstrap.require_converged(found.converged or not solution.converged)
        return Dynamics.of(prepared, options, found.terms, years)

    of_refits, of_paths = bootstrap.stages(outlook, progress)
    refits, failures = bootstrap.refits(refit, outlook, of_refits)
    sampler = pooled([each.sample for each in refits]) if refits else dynamics.sample
    with np.errstate(over="ignore"):
        central = dynamics.central()
    index = Series(prepared.data.years, solution.terms.kt[0])
    rate_model = RateModel(data, data.grid, years, central, index, sampler)
    return dynamics, refits, project(rate_model, outlook, int(index.labels[-1]), of_paths), failures


def _unsteadiness(fit: _Fit) -> str:
    """In Renshaw and Haberman's model the data hardly tell a trend in k from one in g, but their forecasts differ."""
    if fit.options.model != "rh" or not fit.options.cohort_trend:
        return ""
    terms = fit.solution.terms
    period = np.polyfit(fit.prepared.data.years, terms.kt[0], 1)[0] * terms.bx[0].mean()
    cohort = np.polyfit(fit.prepared.cohorts, terms.gc, 1)[0]
    if abs(period) + abs(cohort) > _MOST_OFFSETTING * max(abs(period + cohort), 0.002):
        return f"k moves log rates by {period:+.3f} a year and g by {cohort:+.3f}, which largely cancel."
    return "" if fit.solution.converged else "The trends of k and g had not settled."


def _named(prepared: Prepared, terms: Terms) -> dict[str, Series]:
    ages, form = prepared.data.ages, prepared.engine.form
    named = {"ax": Series(ages, terms.ax, "ages")} if form.has_ax else {}
    for n, (b, k) in enumerate(zip(terms.bx, terms.kt, strict=True), start=1):
        named |= {f"bx{n}": Series(ages, b, "ages"), f"kt{n}": prepared.data.series(k)}
    return named if form.cohort_degree is None else named | {"gc": Series(prepared.cohorts, terms.gc, "cohorts")}


def _doubts(prepared: Prepared, options: GapcOptions, solution: Solution) -> Iterator[Note]:
    data = prepared.sample.fitted
    yield from missing_cell_notes(data)
    if options.jump_off == "observed":
        yield from unobserved_jump_off_notes(prepared.sample, ~(data.rates[:, -1] > 0))
    if not options.form.free and len(options.form.weights) > 1 and data.ages[0] < _YOUNGEST_STRAIGHT_AGE:
        yield Note(
            "ages_unsuited",
            f"`{options.model}` moves mortality along a line or parabola in age, which holds from about age "
            f"{_YOUNGEST_STRAIGHT_AGE} on, and these data start at {data.ages[0]}. Use `select`, or another model.",
        )
    if not options.form.has_ax and data.last_age == "open" and data.ages[-1] < _OLDEST_OPEN_AGE:
        yield Note(
            "ages_unsuited",
            f"`{options.model}` takes the open group {data.ages[-1]}+ for one more age, though its people are older. "
            "That bends the fit at the oldest ages. Cut the group off with `select`.",
        )
    if options.few_deaths is None and has_few_deaths(prepared, options):
        yield Note(
            "small_population",
            f"With {yearly_deaths(prepared):,.0f} deaths a year, much of the change in k is chance. Its forecast "
            "allows for that, and leans on the usual drift. Set `few_deaths` to true to confirm that, or to false for "
            "the plain random walk.",
        )
    if not solution.converged:
        reason = "had used up `max_iterations`"
        if solution.iterations < options.max_iterations:
            reason = "found no maximum of the likelihood, as can happen with a cohort trend or with few deaths"
        yield Note("not_converged", f"The fit stopped after {solution.iterations} iterations: it {reason}.")
