from dataclasses import replace

from compute.mortality.gapc.model import gapc
from compute.mortality.gapc.preparation import GapcOptions, prepare
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.options import ProjectionOptions
from compute.tables import Progress
from schemas.kinds.mortality.gapc import CohortTerm, GapcDiagnostics, GapcResult, GapcSpec, PeriodTerm
from service.kinds.convert import each_series, matrix, series, warnings
from service.kinds.mortality.index_model import fitted_trend, last_year, read_order
from service.kinds.mortality.shared import (
    ALONE,
    MortalityKind,
    Projections,
    projection_fields,
    read_mortality,
    read_outlook,
)


def compute(spec: GapcSpec, progress: Progress) -> tuple[GapcResult, GapcDiagnostics]:
    data, outlook, options = _read(spec)
    model = gapc(data, outlook, options, progress)
    named, cohort = each_series(model.parameters), model.cohort_forecast
    periods = {str(n): forecast for n, forecast in enumerate(model.period_forecasts, start=1)}
    ahead = {n: series(forecast.series(outlook.levels)) for n, forecast in periods.items()}
    unborn = series(replace(cohort.series(outlook.levels), axis="cohorts")) if cohort else None
    result = GapcResult(
        **projection_fields(model.projection),
        ax=named.get("ax"),
        periods={
            n: PeriodTerm(bx=named[f"bx{n}"], kt=named[f"kt{n}"], kt_forecast=ahead.get(n))
            for n in "123"[: len(options.form.weights)]
        },
        cohort=CohortTerm(gc=named["gc"], gc_forecast=unborn) if "gc" in named else None,
    )
    return result, GapcDiagnostics(
        warnings=warnings(model.notes),
        paths=outlook.paths,
        refits=model.refits,
        converged=model.solution.converged,
        iterations=model.solution.iterations,
        deviance=model.solution.deviance,
        log_likelihood=model.log_likelihood,
        parameters=model.free_parameters,
        cells=model.cells,
        aic=model.aic,
        bic=model.bic,
        dispersion=model.solution.deviance / max(model.cells - model.free_parameters, 1),
        residuals=matrix(model.residuals),
        deviance_residuals=matrix(model.deviance_residuals),
        period_trends={n: fitted_trend(forecast, model.last_year.year) for n, forecast in periods.items()},
        cohort_trend=fitted_trend(cohort, int(cohort.years[0]) - 1) if cohort else None,
        last_year=last_year(model.last_year),
    )


def project(spec: GapcSpec) -> Projections:
    model = gapc(*_read(spec))
    return {ALONE: model.projection}, model.notes


def _read(spec: GapcSpec) -> tuple[MortalityData, ProjectionOptions, GapcOptions]:
    options = GapcOptions(
        spec.model,
        spec.link,
        spec.clip,
        spec.cohort_trend,
        read_order(spec.cohort_arima_order),
        spec.jump_off,
        tuple(spec.exclude_years),
        spec.max_iterations,
    )
    return read_mortality(spec), read_outlook(spec), options


KIND = MortalityKind(GapcSpec, GapcResult, GapcDiagnostics, lambda spec: prepare(*_read(spec)), compute, project)
