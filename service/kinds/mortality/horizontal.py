from functools import partial

from compute.mortality.lee_carter.index_model import IndexOptions
from compute.mortality.shift.horizontal import Horizontal, HorizontalOptions, check, fit_horizontal
from compute.tables import Progress
from schemas.kinds.mortality.horizontal import HorizontalDiagnostics, HorizontalResult, HorizontalSpec
from service.kinds.convert import matrix, read_pair, series, warnings
from service.kinds.mortality.index_model import fitted_trend, last_year, with_trend
from service.kinds.mortality.shared import (
    ALONE,
    Plan,
    ProjectionKind,
    alone,
    projection_result,
    read_mortality,
    read_options,
)


def prepare(spec: HorizontalSpec) -> Plan[Horizontal]:
    data, outlook = read_mortality(spec), read_options(spec)
    index = with_trend(IndexOptions(exclude_years=tuple(spec.exclude_years)), spec, spec.seed)
    options = HorizontalOptions(model=spec.model, adult_ages=read_pair(spec.adult_ages), index=index)
    return Plan({ALONE: data}, outlook, partial(fit_horizontal, check(data, outlook, options), data, options))


def compute(
    spec: HorizontalSpec, plan: Plan[Horizontal], progress: Progress
) -> tuple[HorizontalResult, HorizontalDiagnostics]:
    model = (found := plan.fit(progress)).model
    result = HorizontalResult(
        **vars(projection_result(model.projection)),
        shift=series(model.parameters["kt"]),
        shift_forecast=series(model.forecast.series(plan.options.levels)),
        age_response=series(found.age_response),
        young_response=series(model.parameters["bx"]),
        weight=series(found.weight),
    )
    return result, HorizontalDiagnostics(
        warnings=warnings(model.notes),
        paths=plan.options.paths,
        refits=model.refits,
        root_mean_square_error=model.fit.goodness.root_mean_square_error,
        residuals=matrix(model.fit.goodness.residuals),
        trend=fitted_trend(model.forecast, model.jump_off_year),
        last_year=last_year(model.fit.last_year),
    )


KIND = ProjectionKind(
    HorizontalSpec,
    HorizontalResult,
    HorizontalDiagnostics,
    prepare,
    compute,
    lambda found: alone(found.model.projection, found.model.notes),
)
