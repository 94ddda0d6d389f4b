from compute.fertility.tempo.measures import Measures, Tempo, measure, views_of
from compute.tables import Progress
from schemas.kinds.fertility.tempo import TempoDiagnostics, TempoMeasures, TempoResult, TempoSpec
from service.kinds.convert import each_series, maybe, series, warnings
from service.kinds.fertility.shared import read_completion, read_fertility
from service.kinds.kind import Fitting, Kind


def prepare(spec: TempoSpec) -> Fitting[Tempo]:
    options = maybe(read_completion, spec.completion)
    views = views_of(read_fertility(spec), options)
    return lambda _: measure(views, options)


def compute(spec: TempoSpec, fit: Fitting[Tempo], progress: Progress) -> tuple[TempoResult, TempoDiagnostics]:
    found = fit(progress)
    orders = {order: _measures(measures) for order, measures in found.orders.items()}
    diagnostics = TempoDiagnostics(warnings=warnings(found.notes), share_projected=maybe(series, found.share_projected))
    return TempoResult(**vars(_measures(found.total)), orders=orders), diagnostics


def _measures(measures: Measures) -> TempoMeasures:
    """Both parts name their Series as the result does."""
    return TempoMeasures(**each_series(vars(measures.period) | (vars(measures.cohort) if measures.cohort else {})))


KIND = Kind(TempoSpec, TempoResult, TempoDiagnostics, prepare, compute)
