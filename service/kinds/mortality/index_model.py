"""What the kinds share that are built from Lee-Carter's terms."""

from typing import Any

from compute.mortality.lee_carter.index_model import IndexModel
from compute.mortality.projection.goodness import LastYear
from compute.timeseries.arima import Arima, Order
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import IndexForecast, Trend
from compute.timeseries.komatsu import Komatsu
from compute.timeseries.outliers import Departure
from schemas.kinds.mortality import lee_carter as wire
from service.kinds.convert import each_series, matrix, read_levels, read_series, series
from service.kinds.mortality.shared import projection_fields, read_outlook


def read_index_options(spec: wire.IndexModelSpec) -> dict[str, Any]:
    """The fields of `IndexOptions`."""
    return read_estimation(spec) | {
        "trend": _trend(spec),
        "target_life_expectancy": spec.target_life_expectancy and read_series(spec.target_life_expectancy),
        "jump_off_year": spec.jump_off_year,
        "baseline_years": spec.baseline_years,
        "exclude_years": tuple(spec.exclude_years),
    }


def read_estimation(spec: wire.Estimation) -> dict[str, Any]:
    return {name: getattr(spec, name) for name in ("estimator", "repair", "max_iterations", "jump_off")}


def read_order(order: list[int] | None) -> Order | None:
    return (order[0], order[1], order[2]) if order else None


def result_fields(model: IndexModel, spec: wire.IndexModelSpec) -> dict[str, Any]:
    forecast = series(model.forecast.series(read_levels(spec.levels)))
    return projection_fields(model.projection) | each_series(model.parameters) | {"kt_forecast": forecast}


def diagnostic_fields(model: IndexModel, spec: wire.IndexModelSpec) -> dict[str, Any]:
    fit, goodness = model.fit, model.fit.goodness
    return {
        "paths": read_outlook(spec).paths,
        "refits": model.refits,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "explained_variance": fit.explained_variance,
        "singular_values": fit.singular_values.tolist(),
        "root_mean_square_error": goodness.root_mean_square_error,
        "deviance": goodness.deviance,
        "log_likelihood": goodness.log_likelihood,
        "residuals": matrix(goodness.residuals),
        "deviance_residuals": goodness.deviance_residuals and matrix(goodness.deviance_residuals),
        "missing_cells": goodness.missing_cells,
        "zero_cells": goodness.zero_cells,
        "repaired_cells": [wire.Cell(age=age, year=year) for age, year in fit.repaired],
        "trend": fitted_trend(model.forecast, model.jump_off_year),
        "last_year": last_year(fit.last_year),
    }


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


def _trend(spec: wire.IndexModelSpec) -> Trend:
    if spec.trend == "komatsu":
        return Komatsu(spec.komatsu_anchored, spec.seed)
    return Arima(read_order(spec.arima_order)) if spec.trend == "arima" else Drift()


def _departure(departure: Departure | None) -> wire.Departure | None:
    return wire.Departure(size=departure.size, score=departure.score) if departure else None
