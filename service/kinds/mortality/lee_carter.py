from dataclasses import replace
from functools import partial

from compute.mortality.lee_carter.index_model import IndexModel
from compute.mortality.lee_carter.model import LeeCarterOptions, check, fit_lee_carter
from compute.tables import Progress
from schemas.kinds.mortality.lee_carter import LeeCarterDiagnostics, LeeCarterResult, LeeCarterSpec
from service.kinds.mortality.index_model import for_these_counts, index_diagnostics, index_result, read_index_options
from service.kinds.mortality.shared import ALONE, Plan, ProjectionKind, alone, read_mortality, read_options


def prepare(spec: LeeCarterSpec) -> Plan[IndexModel]:
    index, populations = for_these_counts(spec, read_index_options(spec), {ALONE: read_mortality(spec)})
    data, outlook = populations[ALONE], read_options(spec)
    options = LeeCarterOptions(**vars(replace(index, adjust=spec.adjust)), rotation=spec.rotation)
    return Plan({ALONE: data}, outlook, partial(fit_lee_carter, check(data, outlook, options), data, options))


def compute(
    spec: LeeCarterSpec, plan: Plan[IndexModel], progress: Progress
) -> tuple[LeeCarterResult, LeeCarterDiagnostics]:
    model = plan.fit(progress)
    return index_result(model, plan.options), index_diagnostics(model, plan.options, model.notes)


KIND = ProjectionKind(
    LeeCarterSpec,
    LeeCarterResult,
    LeeCarterDiagnostics,
    prepare,
    compute,
    lambda model: alone(model.projection, model.notes),
)
