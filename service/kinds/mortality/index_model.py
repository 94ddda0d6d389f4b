"""What the kinds share that are built from Lee-Carter's terms."""

from collections.abc import Mapping
from dataclasses import replace

from compute.mortality.lee_carter.index_model import IndexModel, IndexOptions
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.window import zeros_by_chance
from compute.mortality.projection.goodness import LastYear
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.outputs import MortalityProjection
from compute.problems import Notes
from compute.tables import Series
from compute.timeseries.arima import Arima, Order
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import IndexForecast, Trend
from compute.timeseries.komatsu import Komatsu
from compute.timeseries.outliers import Departure
from schemas.kinds.mortality import lee_carter as wire
from service.kinds.convert import (
    matrix,
    maybe,
    read_series,
    series,
    warnings,
)
from service.kinds.mortality.shared import projection_result


def read_index_options(spec: wire.IndexModelSpec) -> IndexOptions:
    estimation = replace(read_estimation(spec, Drift(), spec.exclude_years), baseline_years=spec.baseline_years)
    return with_trend(estimation, spec, spec.seed)


def with_trend(options: IndexOptions, spec: wire.TrendOptions, seed: int) -> IndexOptions:
    target = maybe(read_series, spec.target_life_expectancy)
    return replace(options, trend=_trend(spec, seed), target_life_expectancy=target, jump_off_year=spec.jump_off_year)


def read_estimation(spec: wire.Estimation, trend: Trend, exclude_years: list[int]) -> IndexOptions:
    return IndexOptions(
        estimator=spec.estimator,
        repair=spec.repair,
        max_iterations=spec.max_iterations,
        jump_off=spec.jump_off,
        trend=trend,
        exclude_years=tuple(exclude_years),
    )


def for_these_counts(
    spec: wire.Estimation, options: IndexOptions, populations: Mapping[str, MortalityData]
) -> tuple[IndexOptions, dict[str, MortalityData]]:
    """The Poisson fit takes the place of an SVD that would refuse zeros of chance."""
    if spec.poisson_for_zeros and (spec.estimator, spec.repair) == ("svd", "none"):
        notes = {name: zeros_by_chance(data, options.exclude_years) for name, data in populations.items()}
        if any(notes.values()) and all(data.counts for data in populations.values()):
            return replace(options, estimator="poisson"), {n: data.noting(*notes[n]) for n, data in populations.items()}
    return options, dict(populations)


def read_order(order: list[int] | None) -> Order | None:
    return (order[0], order[1], order[2]) if order else None


def index_result(model: IndexModel, options: ProjectionOptions) -> wire.LeeCarterResult:
    return with_terms(model.projection, model.parameters, model.forecast.series(options.levels))


def with_terms(projection: MortalityProjection, terms: Mapping[str, Series], ahead: Series) -> wire.LeeCarterResult:
    return wire.LeeCarterResult(
        **vars(projection_result(projection)),
        ax=series(terms["ax"]),
        bx=series(terms["bx"]),
        kt=series(terms["kt"]),
        kt_forecast=series(ahead),
    )


def index_diagnostics(model: IndexModel, options: ProjectionOptions, notes: Notes) -> wire.LeeCarterDiagnostics:
    fit, goodness = model.fit, model.fit.goodness
    return wire.LeeCarterDiagnostics(
        warnings=warnings(notes),
        paths=options.paths,
        refits=model.refits,
        converged=fit.converged,
        iterations=fit.iterations,
        explained_variance=fit.explained_variance,
        singular_values=fit.singular_values.tolist(),
        root_mean_square_error=goodness.root_mean_square_error,
        deviance=goodness.deviance,
        log_likelihood=goodness.log_likelihood,
        residuals=matrix(goodness.residuals),
        deviance_residuals=maybe(matrix, goodness.deviance_residuals),
        missing_cells=goodness.missing_cells,
        zero_cells=goodness.zero_cells,
        repaired_cells=[wire.Cell(age=age, year=year) for age, year in fit.repaired],
        trend=fitted_trend(model.forecast, model.jump_off_year),
        last_year=last_year(fit.last_year),
    )


def fitted_trend(forecast: IndexForecast, jump_off_year: int) -> wire.FittedTrend:
    return wire.FittedTrend(
        model=forecast.description,
        uncertainty=forecast.uncertainty,
        parameters=dict(forecast.parameters),
        jump_off_year=jump_off_year,
    )


def last_year(last: LastYear) -> wire.LastYear:
    kt, lives = _departure(last.index), _departure(last.life_expectancy)
    return wire.LastYear(year=last.year, outlying=last.outlying, kt=kt, life_expectancy=lives)


def _trend(spec: wire.TrendOptions, seed: int) -> Trend:
    if spec.trend == "komatsu":
        return Komatsu(spec.komatsu_anchored, seed)
    return Arima(read_order(spec.arima_order)) if spec.trend == "arima" else Drift()


def _departure(departure: Departure | None) -> wire.Departure | None:
    return wire.Departure(size=departure.size, score=departure.score) if departure else None
