from functools import partial

from compute.mortality.shift.age_shift import AgeShift, AgeShiftOptions, check, fit_age_shift
from compute.mortality.shift.age_transformation import Form
from compute.tables import Progress
from schemas.kinds.mortality.age_shift import AgeShiftDiagnostics, AgeShiftResult, AgeShiftSpec, Steadiness
from service.kinds.convert import matrix, maybe, read_matrix, read_pair, series
from service.kinds.mortality.index_model import index_diagnostics, index_result, read_index_options
from service.kinds.mortality.shared import ALONE, Plan, ProjectionKind, alone, read_mortality, read_options


def prepare(spec: AgeShiftSpec) -> Plan[AgeShift]:
    data, outlook = read_mortality(spec), read_options(spec)
    form: Form = "three-piece" if spec.transformation == "three-piece" else "four-piece"
    options = AgeShiftOptions(
        read_index_options(spec),
        transformation=read_matrix(spec.age_map) if spec.age_map else form,
        blend_ages=read_pair(spec.blend_ages),
        logistic_ages=read_pair(spec.logistic_ages),
        shift_years=spec.shift_years,
        slope_years=spec.slope_years,
        slope_trend=spec.slope_trend,
    )
    return Plan({ALONE: data}, outlook, partial(fit_age_shift, check(data, outlook, options), data, options))


def compute(spec: AgeShiftSpec, plan: Plan[AgeShift], progress: Progress) -> tuple[AgeShiftResult, AgeShiftDiagnostics]:
    found = plan.fit(progress)
    result = AgeShiftResult(
        **vars(index_result(found.model, plan.options)),
        shift=series(found.shift),
        slope=series(found.slope),
        background=series(found.background),
        shift_forecast=maybe(series, found.shift_forecast),
        slope_forecast=maybe(series, found.slope_forecast),
        age_map=matrix(found.age_map),
    )
    steadiness = Steadiness.model_validate(found.steadiness, from_attributes=True) if found.steadiness else None
    return result, AgeShiftDiagnostics(
        **vars(index_diagnostics(found.model, plan.options, found.notes)), steadiness=steadiness
    )


KIND = ProjectionKind(
    AgeShiftSpec,
    AgeShiftResult,
    AgeShiftDiagnostics,
    prepare,
    compute,
    lambda found: alone(found.model.projection, found.notes),
)
