from compute.mortality.lee_carter.index_model import IndexOptions
from compute.mortality.lee_carter.li_lee import check, li_lee
from compute.mortality.observed.populations import Populations
from compute.mortality.projection.options import ProjectionOptions
from compute.tables import Progress
from compute.timeseries.reversion import Reversion
from schemas.kinds.mortality.lee_carter import LeeCarterResult
from schemas.kinds.mortality.li_lee import CommonFactor, LiLeeDiagnostics, LiLeeResult, LiLeeSpec, MemberDiagnostics
from service.kinds.convert import each_series, matrix, series, warnings
from service.kinds.mortality.index_model import fitted_trend, read_estimation
from service.kinds.mortality.shared import MortalityKind, Projections, projection_fields, read_outlook, read_populations


def compute(spec: LiLeeSpec, progress: Progress) -> tuple[LiLeeResult, LiLeeDiagnostics]:
    populations, outlook, options = _read(spec)
    model = li_lee(populations, outlook, options, progress)
    jump_off_year = int(model.common["kt"].labels[-1])
    results, diagnostics = {}, {}
    for name, member in model.members.items():
        results[name] = LeeCarterResult(
            **projection_fields(member.projection),
            **each_series(member.parameters),
            kt_forecast=series(member.forecast.series(outlook.levels)),
        )
        diagnostics[name] = MemberDiagnostics(
            explained_by_common=member.explained_by_common,
            explained_by_both=member.explained_by_both,
            deviance=member.goodness.deviance,
            residuals=matrix(member.goodness.residuals),
            trend=fitted_trend(member.forecast, jump_off_year),
        )
    common = CommonFactor(**each_series(model.common), kt_forecast=series(model.forecast.series(outlook.levels)))
    return LiLeeResult(populations=results, common=common), LiLeeDiagnostics(
        warnings=warnings(model.notes),
        paths=outlook.paths,
        refits=model.refits,
        converged=model.converged,
        trend=fitted_trend(model.forecast, jump_off_year),
        populations=diagnostics,
    )


def project(spec: LiLeeSpec) -> Projections:
    model = li_lee(*_read(spec))
    return {name: member.projection for name, member in model.members.items()}, model.notes


def _read(spec: LiLeeSpec) -> tuple[Populations, ProjectionOptions, IndexOptions]:
    trend, left_out = Reversion(spec.most_persistence), tuple(spec.exclude_years)
    options = IndexOptions(**read_estimation(spec), trend=trend, exclude_years=left_out)
    return read_populations(spec.populations), read_outlook(spec), options


KIND = MortalityKind(LiLeeSpec, LiLeeResult, LiLeeDiagnostics, lambda spec: check(*_read(spec)), compute, project)
