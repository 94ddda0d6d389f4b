from compute.mortality.lee_carter.index_model import IndexOptions
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.shift.age_shift import AgeShiftOptions, age_shift, check
from compute.mortality.shift.age_transformation import Form
from compute.tables import Progress
from schemas.kinds.mortality.age_shift import AgeShiftDiagnostics, AgeShiftResult, AgeShiftSpec, Steadiness
from service.kinds.convert import read_matrix, tables_in, warnings
from service.kinds.mortality.index_model import diagnostic_fields, read_index_options, result_fields
from service.kinds.mortality.shared import ALONE, MortalityKind, Projections, read_mortality, read_outlook


def compute(spec: AgeShiftSpec, progress: Progress) -> tuple[AgeShiftResult, AgeShiftDiagnostics]:
    shifted = age_shift(*_read(spec), progress)
    own = {name: table for name, table in tables_in(shifted).items() if name != "steadiness"}
    steadiness = Steadiness.model_validate(shifted.steadiness, from_attributes=True) if shifted.steadiness else None
    fields = diagnostic_fields(shifted.model, spec)
    diagnostics = AgeShiftDiagnostics(warnings=warnings(shifted.notes), steadiness=steadiness, **fields)
    return AgeShiftResult(**result_fields(shifted.model, spec), **own), diagnostics


def project(spec: AgeShiftSpec) -> Projections:
    shifted = age_shift(*_read(spec))
    return {ALONE: shifted.model.projection}, shifted.notes


def _read(spec: AgeShiftSpec) -> tuple[MortalityData, ProjectionOptions, AgeShiftOptions]:
    form: Form = "three-piece" if spec.transformation == "three-piece" else "four-piece"
    options = AgeShiftOptions(
        IndexOptions(**read_index_options(spec)),
        transformation=read_matrix(spec.age_map) if spec.age_map else form,
        blend_ages=(spec.blend_ages[0], spec.blend_ages[1]),
        logistic_ages=(spec.logistic_ages[0], spec.logistic_ages[1]),
        shift_years=spec.shift_years,
        slope_years=spec.slope_years,
        slope_trend=spec.slope_trend,
    )
    return read_mortality(spec), read_outlook(spec), options


KIND = MortalityKind(
    AgeShiftSpec, AgeShiftResult, AgeShiftDiagnostics, lambda spec: check(*_read(spec)), compute, project
)
