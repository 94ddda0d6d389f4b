from typing import Any

from compute.fertility.cohorts.projection import CohortOptions
from compute.fertility.tempo.measures import Measures, prepare, tempo
from compute.tables import Progress
from schemas.kinds.fertility.tempo import TempoDiagnostics, TempoMeasures, TempoResult, TempoSpec
from service.kinds.convert import series, tables_in, warnings
from service.kinds.fertility.shared import read_completion, read_fertility
from service.kinds.kind import Kind


def check(spec: TempoSpec) -> None:
    prepare(read_fertility(spec), _options(spec))


def compute(spec: TempoSpec, progress: Progress) -> tuple[TempoResult, TempoDiagnostics]:
    found = tempo(read_fertility(spec), _options(spec))
    orders = {order: TempoMeasures(**_fields(measures)) for order, measures in found.orders.items()}
    share = series(found.share_projected) if found.share_projected else None
    diagnostics = TempoDiagnostics(warnings=warnings(found.notes), share_projected=share)
    return TempoResult(**_fields(found.total), orders=orders), diagnostics


def _options(spec: TempoSpec) -> CohortOptions | None:
    return read_completion(spec.completion) if spec.completion else None


def _fields(measures: Measures) -> dict[str, Any]:
    return tables_in(measures.period) | (tables_in(measures.cohort) if measures.cohort else {})


KIND = Kind(TempoSpec, TempoResult, TempoDiagnostics, check, compute)
