from compute.mortality.lee_carter.model import LeeCarterOptions, check, lee_carter
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.options import ProjectionOptions
from compute.tables import Progress
from schemas.kinds.mortality.lee_carter import LeeCarterDiagnostics, LeeCarterResult, LeeCarterSpec
from service.kinds.convert import warnings
from service.kinds.mortality.index_model import diagnostic_fields, read_index_options, result_fields
from service.kinds.mortality.shared import ALONE, MortalityKind, Projections, read_mortality, read_outlook


def compute(spec: LeeCarterSpec, progress: Progress) -> tuple[LeeCarterResult, LeeCarterDiagnostics]:
    model = lee_carter(*_read(spec), progress)
    diagnostics = LeeCarterDiagnostics(warnings=warnings(model.notes), **diagnostic_fields(model, spec))
    return LeeCarterResult(**result_fields(model, spec)), diagnostics


def project(spec: LeeCarterSpec) -> Projections:
    model = lee_carter(*_read(spec))
    return {ALONE: model.projection}, model.notes


def _read(spec: LeeCarterSpec) -> tuple[MortalityData, ProjectionOptions, LeeCarterOptions]:
    options = LeeCarterOptions(**read_index_options(spec), adjust=spec.adjust, rotation=spec.rotation)
    return read_mortality(spec), read_outlook(spec), options


KIND = MortalityKind(
    LeeCarterSpec, LeeCarterResult, LeeCarterDiagnostics, lambda spec: check(*_read(spec)), compute, project
)
