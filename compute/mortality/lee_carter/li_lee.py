"""Li and Lee's (2005) coherent model: ln m_i(x,t) = a_i(x) + B(x) K(t) + b_i(x) k_i(t).

K is a random walk with drift that all populations share. Each k_i reverts, so that they do not drift apart.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from compute.mortality.lee_carter.estimators import Parameters, fit_poisson, fit_svd
from compute.mortality.lee_carter.index_model import IndexOptions, Prepared, prepare
from compute.mortality.life_tables.grid import Counts
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.populations import Populations, combined, each_population, require_one_grid
from compute.mortality.observed.window import missing_cell_notes, unobserved_jump_off_notes
from compute.mortality.projection import bootstrap
from compute.mortality.projection.goodness import Goodness, goodness, last_year
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.outputs import MortalityProjection, joint_notes, project
from compute.mortality.projection.rate_model import RateModel
from compute.paths import Noise, correlated_shocks, correlation_of_changes, pooled
from compute.problems import Note, Notes
from compute.tables import Floats, Ints, Progress, Series, ignore_progress, part_of
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import IndexForecast, Origin, in_single_years
from compute.timeseries.reversion import Reversion

_POOR_FIT = 0.5


@dataclass(frozen=True)
class Member:
    """One population. The explanation ratios are Li and Lee's: of the common factor, and of both factors."""

    parameters: Mapping[str, Series]
    forecast: IndexForecast
    explained_by_common: float
    explained_by_both: float
    goodness: Goodness
    projection: MortalityProjection


@dataclass(frozen=True)
class LiLee:
    common: Mapping[str, Series]
    forecast: IndexForecast
    members: Mapping[str, Member]
    converged: bool
    refits: int
    notes: Notes


@dataclass(frozen=True)
class _Factors:
    """`forecasts` has that of K, and then each population's."""

    prepared: Mapping[str, Prepared]
    common: Parameters
    own: Mapping[str, Parameters]
    years: Ints
    forecasts: tuple[IndexForecast, ...]
    observed_jump_off: bool

    @property
    def converged(self) -> bool:
        return all(each.converged for each in (self.common, *self.own.values()))

    def log_rates(self, name: str, common: Floats, own: Floats) -> Floats:
        return self.own[name].log_rates(own) + np.multiply.outer(self.common.bx, common)

    def fitted(self, name: str) -> Floats:
        return self.log_rates(name, self.common.kt, self.own[name].kt)

    def rates(self, name: str, common: Floats, own: Floats) -> Floats:
        miss = np.nan_to_num(self.prepared[name].log_rates - self.fitted(name))[:, -1:] * self.observed_jump_off
        return np.asarray(np.exp(self.log_rates(name, common, own) + miss))

    def forecast(self, name: str) -> IndexForecast:
        return self.forecasts[1 + list(self.own).index(name)]

    def sample(self, name: str, noise: Noise) -> Iterator[Floats]:
        """All populations draw the same shocks from the same noise, so their paths belong together."""
        histories = [Series(self.years, each.kt) for each in (self.common, *self.own.values())]
        shocks = correlated_shocks(noise, self.forecasts[0].years, correlation_of_changes(histories))
        own = self.forecast(name).paths(shocks[1 + list(self.own).index(name)])
        return (self.rates(name, *k) for k in zip(self.forecasts[0].paths(shocks[0]), own, strict=True))

    def named(self, name: str | None) -> dict[str, Series]:
        data, fit = next(iter(self.prepared.values())).sample.fitted, self.own[name] if name else self.common
        return {
            "ax": Series(data.ages, fit.ax, "ages"),
            "bx": Series(data.ages, fit.bx, "ages"),
            "kt": data.series(fit.kt),
        }


def check(populations: Populations, outlook: ProjectionOptions, options: IndexOptions) -> dict[str, Prepared]:
    """Everything that can be refused without fitting. `options.trend` is that of each population's own index."""
    require_one_grid(populations)
    prepared = each_population(populations, partial(prepare, options=options))
    outlook.check(next(iter(populations.values())))
    return prepared


def li_lee(
    populations: Populations,
    outlook: ProjectionOptions,
    options: IndexOptions | None = None,
    progress: Progress = ignore_progress,
) -> LiLee:
    options = options or IndexOptions(trend=Reversion())
    return fit_li_lee(check(populations, outlook, options), populations, options, outlook, progress)


def fit_li_lee(
    prepared: Mapping[str, Prepared],
    populations: Populations,
    options: IndexOptions,
    outlook: ProjectionOptions,
    progress: Progress,
) -> LiLee:
    """`prepared` is what `check` gave."""
    years = outlook.years(next(iter(populations.values())))
    main = _fit(prepared, years, options)
    fits = {name: goodness(each.sample.fitted, np.exp(main.fitted(name))) for name, each in main.prepared.items()}

    def refit(rng: np.random.Generator) -> _Factors:
        poisson, kept_year = options.estimator == "poisson", int(main.years[-1]) if main.observed_jump_off else None
        drawn = {
            name: bootstrap.resampled(data, poisson, fits[name].residuals, rng, kept_year)
            for name, data in populations.items()
        }
        again = _fit(each_population(drawn, partial(prepare, options=options)), years, options)
        bootstrap.require_converged(again.converged or not main.converged)
        return again

    of_refits, of_paths = bootstrap.stages(outlook, progress)
    refits, failures = bootstrap.refits(refit, outlook, of_refits)

    def with_bands(name: str | None) -> dict[str, Series]:
        return bootstrap.with_bands(main.named(name), [each.named(name) for each in refits], outlook)

    def member(name: str) -> Member:
        with np.errstate(over="ignore"):
            central = main.rates(name, main.forecasts[0].central, main.forecast(name).central)
        sampler = pooled([partial(each.sample, name) for each in refits]) if refits else partial(main.sample, name)
        data, share = populations[name], part_of(of_paths, list(populations).index(name), len(populations))
        rate_model = RateModel(data, data.grid, years, central, Series(main.years, main.common.kt), sampler)
        projection = project(rate_model, outlook, int(main.years[-1]), share)
        return Member(with_bands(name), main.forecast(name), *_explained(main, name), fits[name], projection)

    members = each_population({name: name for name in populations}, member)
    doubts = {name: tuple(_doubts(main, name, each, options)) for name, each in members.items()}
    notes = joint_notes(doubts, {name: each.projection for name, each in members.items()}) + failures
    if not main.converged:
        message = "A Poisson fit was still moving when it stopped. Raise `max_iterations`, or pool sparse ages."
        notes += (Note("not_converged", message),)
    return LiLee(with_bands(None), main.forecasts[0], members, main.converged, len(refits), notes)


def _fit(prepared: Mapping[str, Prepared], future: Ints, options: IndexOptions) -> _Factors:
    fitted = {name: each.sample.fitted for name, each in prepared.items()}

    def lee_carter(data: MortalityData, log_rates: Floats, offset: Floats | float) -> Parameters:
        if options.estimator == "poisson" and data.counts:
            counts = Counts(data.counts.deaths, data.counts.exposures * np.exp(offset))
            return fit_poisson(counts, max_iterations=options.max_iterations)
        return fit_svd(log_rates - offset)

    if options.estimator == "svd":  # so that a repaired cell counts in the whole too
        fitted = {name: data.with_rates(np.exp(prepared[name].log_rates)) for name, data in fitted.items()}
    whole = combined(fitted)
    mean = np.mean([each.log_rates for each in prepared.values()], axis=0)  # for a cell in which nobody is exposed
    common = lee_carter(whole, np.log(whole.rates, out=mean, where=whole.rates > 0), 0.0)
    own = {name: lee_carter(fitted[name], prepared[name].log_rates, np.outer(common.bx, common.kt)) for name in fitted}
    forecasts = tuple(
        in_single_years(trend, whole.series(each.kt), Origin(int(whole.years[-1]), each.kt[-1]), future)
        for trend, each in [(Drift(), common), *((options.trend, each) for each in own.values())]
    )
    return _Factors(prepared, common, own, whole.years, forecasts, options.jump_off == "observed")


def _explained(factors: _Factors, name: str) -> tuple[float, float]:
    observed = factors.prepared[name].log_rates
    total = max(float(np.nansum((observed - np.nanmean(observed, axis=1, keepdims=True)) ** 2)), 1e-20)
    common = factors.log_rates(name, factors.common.kt, 0 * factors.common.kt)
    by_common, by_both = (
        1 - float(np.nansum((observed - each) ** 2)) / total for each in (common, factors.fitted(name))
    )
    return by_common, by_both


def _doubts(factors: _Factors, name: str, member: Member, options: IndexOptions) -> Iterator[Note]:
    prepared = factors.prepared[name]
    data = prepared.sample.fitted
    yield from data.notes
    yield from last_year(data, factors.common.kt).notes
    if options.estimator == "poisson":
        yield from missing_cell_notes(data)
    if options.jump_off == "observed":
        yield from unobserved_jump_off_notes(prepared.sample, np.isnan(prepared.log_rates[:, -1]))
    if member.explained_by_both < _POOR_FIT:
        yield Note("poor_fit", f"The two factors explain only {member.explained_by_both:.0%} of the change over time.")
    if (
        isinstance(options.trend, Reversion)
        and member.forecast.parameters["persistence"] >= options.trend.most_persistence
    ):
        yield Note(
            "coherence_imposed",
            "Its own index shows no sign of settling. The projection makes it settle, at the pace that "
            "`most_persistence` sets, so its coherence is an assumption and not a finding.",
        )
