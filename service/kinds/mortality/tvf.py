from functools import partial

from compute.mortality.shift.tvf import Tvf, TvfOptions, check, fit_tvf
from compute.tables import Progress
from schemas.kinds.mortality.lee_carter import LeeCarterDiagnostics
from schemas.kinds.mortality.tvf import TvfResult, TvfSpec
from service.kinds.convert import read_pair, series
from service.kinds.mortality.index_model import index_diagnostics, index_result, read_index_options
from service.kinds.mortality.shared import ALONE, Plan, ProjectionKind, alone, read_mortality, read_options


def prepare(spec: TvfSpec) -> Plan[Tvf]:
    data, outlook = read_mortality(spec), read_options(spec)
    options = TvfOptions(
        read_index_options(spec),
        blend_ages=read_pair(spec.blend_ages),
        adult_ages=read_pair(spec.adult_ages),
        shift_years=spec.shift_years,
    )
    return Plan({ALONE: data}, outlook, partial(fit_tvf, check(data, outlook, options), data, options))


def compute(spec: TvfSpec, plan: Plan[Tvf], progress: Progress) -> tuple[TvfResult, LeeCarterDiagnostics]:
    found = plan.fit(progress)
    result = TvfResult(
        **vars(index_result(found.model, plan.options)),
        shift=series(found.shift),
        stretch=series(found.stretch),
        age_response=series(found.age_response),
        weight=series(found.weight),
    )
    return result, index_diagnostics(found.model, plan.options, found.model.notes)


KIND = ProjectionKind(
    TvfSpec,
    TvfResult,
    LeeCarterDiagnostics,
    prepare,
    compute,
    lambda found: alone(found.model.projection, found.model.notes),
)
