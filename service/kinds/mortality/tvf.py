from compute.mortality.lee_carter.index_model import IndexOptions
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.shift.tvf import TvfOptions, check, tvf
from compute.tables import Progress
from schemas.kinds.mortality.lee_carter import LeeCarterDiagnostics
from schemas.kinds.mortality.tvf import TvfResult, TvfSpec
from service.kinds.convert import tables_in, warnings
from service.kinds.mortality.index_model import diagnostic_fields, read_index_options, result_fields
from service.kinds.mortality.shared import ALONE, MortalityKind, Projections, read_mortality, read_outlook


def compute(spec: TvfSpec, progress: Progress) -> tuple[TvfResult, LeeCarterDiagnostics]:
    found = tvf(*_read(spec), progress)
    diagnostics = LeeCarterDiagnostics(warnings=warnings(found.model.notes), **diagnostic_fields(found.model, spec))
    return TvfResult(**result_fields(found.model, spec), **tables_in(found)), diagnostics


def project(spec: TvfSpec) -> Projections:
    model = tvf(*_read(spec)).model
    return {ALONE: model.projection}, model.notes


def _read(spec: TvfSpec) -> tuple[MortalityData, ProjectionOptions, TvfOptions]:
    blend, adult = ((first, last) for first, last in (spec.blend_ages, spec.adult_ages))
    options = TvfOptions(IndexOptions(**read_index_options(spec)), blend, adult, spec.shift_years)
    return read_mortality(spec), read_outlook(spec), options


KIND = MortalityKind(TvfSpec, TvfResult, LeeCarterDiagnostics, lambda spec: check(*_read(spec)), compute, project)
