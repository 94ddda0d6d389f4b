from dataclasses import replace
from functools import partial

from compute.mortality.gapc import preparation
from compute.mortality.gapc.model import Gapc, fit_gapc
from compute.mortality.gapc.preparation import GapcOptions
from compute.tables import Progress
from schemas.kinds.mortality.gapc import CohortTerm, GapcDiagnostics, GapcResult, GapcSpec, PeriodTerm
from service.kinds.convert import (
    each_series,
    matrix,
    series,
    warnings,
)
from service.kinds.mortality.index_model import fitted_trend, last_year, read_order
from service.kinds.mortality.shared import (
    ALONE,
    Plan,
    ProjectionKind,
    alone,
    projection_result,
    read_mortality,
    read_options,
)


def prepare(spec: GapcSpec) -> Plan[Gapc]:
    data, outlook = read_mortality(spec), read_options(spec)
    options = GapcOptions(
        model=spec.model,
        link=spec.link,
        clip=spec.clip,
        cohort_trend=spec.cohort_trend,
        cohort_arima_order=read_order(spec.cohort_arima_order),
        jump_off=spec.jump_off,
        exclude_years=tuple(spec.exclude_years),
        max_iterations=spec.max_iterations,
        few_deaths=spec.few_deaths,
    )
    return Plan({ALONE: data}, outlook, partial(fit_gapc, preparation.prepare(data, outlook, options), data, options))


def compute(spec: GapcSpec, plan: Plan[Gapc], progress: Progress) -> tuple[GapcResult, GapcDiagnostics]:
    model, outlook = plan.fit(progress), plan.options
    named, cohort = each_series(model.parameters), model.cohort_forecast
    periods = {str(n): forecast for n, forecast in enumerate(model.period_forecasts, start=1)}
    ahead = {n: series(forecast.series(outlook.levels)) for n, forecast in periods.items()}
    unborn = series(replace(cohort.series(outlook.levels), axis="cohorts")) if cohort else None
    result = GapcResult(
        **vars(projection_result(model.projection)),
        ax=named.get("ax"),
        periods={
            n: PeriodTerm(bx=named[f"bx{n}"], kt=named[f"kt{n}"], kt_forecast=ahead.get(n))
            for n in "123"
            if f"kt{n}" in named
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


KIND = ProjectionKind(
    GapcSpec, GapcResult, GapcDiagnostics, prepare, compute, lambda model: alone(model.projection, model.notes)
)
