from compute.mortality.age_shift import AgeShiftOptions, age_shift, prepare
from compute.mortality.age_transformation import Form
from compute.tables import Progress, Surface
from schemas.kinds.age_shift import AgeShiftDiagnostics, AgeShiftResult, AgeShiftSpec, Steadiness
from service.kinds.convert import matrix, read_matrix, series, warnings
from service.kinds.kind import Kind
from service.kinds.lee_carter import diagnostic_fields, read_index_options, result_fields
from service.kinds.mortality import read_mortality, read_outlook


def check(spec: AgeShiftSpec) -> None:
    prepare(read_mortality(spec), read_outlook(spec), _options(spec))


def compute(spec: AgeShiftSpec, progress: Progress) -> tuple[AgeShiftResult, AgeShiftDiagnostics]:
    shifted = age_shift(read_mortality(spec), read_outlook(spec), _options(spec))
    result = AgeShiftResult(
        **result_fields(shifted.model, spec),
        shift=series(shifted.shift),
        slope=series(shifted.slope),
        background=series(shifted.background),
        shift_forecast=series(shifted.shift_forecast) if shifted.shift_forecast else None,
        slope_forecast=series(shifted.slope_forecast) if shifted.slope_forecast else None,
        age_map=matrix(shifted.age_map),
    )
    steadiness = Steadiness.model_validate(shifted.steadiness, from_attributes=True) if shifted.steadiness else None
    fields = diagnostic_fields(shifted.model)
    return result, AgeShiftDiagnostics(warnings=warnings(shifted.notes), steadiness=steadiness, **fields)


def _options(spec: AgeShiftSpec) -> AgeShiftOptions:
    transformation: Form | Surface = "three-piece" if spec.transformation == "three-piece" else "four-piece"
    return AgeShiftOptions(
        read_index_options(spec),
        transformation=read_matrix(spec.age_map) if spec.age_map else transformation,
        blend_ages=(spec.blend_ages[0], spec.blend_ages[1]),
        logistic_ages=(spec.logistic_ages[0], spec.logistic_ages[1]),
        shift_years=spec.shift_years,
        slope_years=spec.slope_years,
        slope_trend=spec.slope_trend,
    )


KIND = Kind(AgeShiftSpec, AgeShiftResult, AgeShiftDiagnostics, check, compute)
