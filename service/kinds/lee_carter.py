from dataclasses import replace
from typing import Any

from compute.mortality.lee_carter import LeeCarter, LeeCarterOptions, lee_carter, prepare
from compute.tables import Progress, Series
from compute.timeseries.arima import Arima
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import Trend
from compute.timeseries.komatsu import Komatsu
from compute.timeseries.outliers import Departure
from schemas.kinds import lee_carter as wire
from service.kinds.convert import matrix, series, warnings
from service.kinds.kind import Kind
from service.kinds.mortality import projection_fields, read_mortality, read_outlook


def check(spec: wire.LeeCarterSpec) -> None:
    prepare(read_mortality(spec), _options(spec))


def compute(spec: wire.LeeCarterSpec, progress: Progress) -> tuple[wire.LeeCarterResult, wire.LeeCarterDiagnostics]:
    model = lee_carter(read_mortality(spec), read_outlook(spec), _options(spec))
    diagnostics = wire.LeeCarterDiagnostics(warnings=warnings(model.notes), **diagnostic_fields(model))
    return wire.LeeCarterResult(**result_fields(model, spec)), diagnostics


def read_index_options(spec: wire.IndexModelSpec) -> LeeCarterOptions:
    return LeeCarterOptions(
        trend=_trend(spec),
        jump_off=spec.jump_off,
        jump_off_year=spec.jump_off_year,
        baseline_years=spec.baseline_years,
        exclude_years=tuple(spec.exclude_years),
        repair=spec.repair,
    )


def result_fields(model: LeeCarter, spec: wire.IndexModelSpec) -> dict[str, Any]:
    fit = model.fit
    return projection_fields(model.projection, fit.observed_life_expectancy) | {
        "ax": series(Series(fit.ages, fit.parameters.ax, "ages")),
        "bx": series(Series(fit.ages, fit.parameters.bx, "ages")),
        "kt": series(fit.index),
        "kt_forecast": series(model.forecast.series(read_outlook(spec).levels)),
    }


def diagnostic_fields(model: LeeCarter) -> dict[str, Any]:
    fit, goodness, last = model.fit, model.fit.goodness, model.fit.last_year
    return {
        "converged": fit.parameters.converged,
        "iterations": fit.parameters.iterations,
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
        "trend": wire.FittedTrend(
            model=model.forecast.description,
            uncertainty=model.forecast.uncertainty,
            parameters=dict(model.forecast.parameters),
            jump_off_year=model.jump_off_year,
        ),
        "last_year": wire.LastYear(
            year=last.year,
            outlying=last.outlying,
            kt=_departure(last.index),
            life_expectancy=_departure(last.life_expectancy),
        ),
    }


def _options(spec: wire.LeeCarterSpec) -> LeeCarterOptions:
    common = read_index_options(spec)
    return replace(common, adjust=spec.adjust, estimator=spec.estimator, max_iterations=spec.max_iterations)


def _trend(spec: wire.IndexModelSpec) -> Trend:
    if spec.trend == "komatsu":
        return Komatsu(spec.komatsu_anchored, spec.seed)
    if spec.trend == "arima":
        order = spec.arima_order
        return Arima((order[0], order[1], order[2]) if order else None)
    return Drift()


def _departure(departure: Departure | None) -> wire.Departure | None:
    return wire.Departure(size=departure.size, score=departure.score) if departure else None


KIND = Kind(wire.LeeCarterSpec, wire.LeeCarterResult, wire.LeeCarterDiagnostics, check, compute)
