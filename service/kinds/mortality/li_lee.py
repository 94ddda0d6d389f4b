from functools import partial

from compute.mortality.lee_carter.li_lee import LiLee, check, fit_li_lee
from compute.tables import Progress
from compute.timeseries.reversion import Reversion
from schemas.kinds.mortality.li_lee import CommonFactor, LiLeeDiagnostics, LiLeeResult, LiLeeSpec, MemberDiagnostics
from service.kinds.convert import matrix, series, warnings
from service.kinds.mortality.index_model import fitted_trend, for_these_counts, read_estimation, with_terms
from service.kinds.mortality.shared import (
    Plan,
    ProjectionKind,
    Projections,
    read_mortality,
    read_options,
    read_populations,
)


def prepare(spec: LiLeeSpec) -> Plan[LiLee]:
    populations = read_populations(spec.populations, partial(read_mortality, excluded=spec.exclude_years))
    outlook = read_options(spec)
    options = read_estimation(spec, Reversion(spec.most_persistence), spec.exclude_years)
    options, populations = for_these_counts(spec, options, populations)
    return Plan(populations, outlook, partial(fit_li_lee, check(populations, outlook, options), populations, options))


def compute(spec: LiLeeSpec, plan: Plan[LiLee], progress: Progress) -> tuple[LiLeeResult, LiLeeDiagnostics]:
    model, outlook = plan.fit(progress), plan.options
    jump_off_year = int(model.common["kt"].labels[-1])
    results, diagnostics = {}, {}
    for name, member in model.members.items():
        results[name] = with_terms(member.projection, member.parameters, member.forecast.series(outlook.levels))
        diagnostics[name] = MemberDiagnostics(
            explained_by_common=member.explained_by_common,
            explained_by_both=member.explained_by_both,
            deviance=member.goodness.deviance,
            residuals=matrix(member.goodness.residuals),
            trend=fitted_trend(member.forecast, jump_off_year),
        )
    common = CommonFactor(
        ax=series(model.common["ax"]),
        bx=series(model.common["bx"]),
        kt=series(model.common["kt"]),
        kt_forecast=series(model.forecast.series(outlook.levels)),
    )
    return LiLeeResult(populations=results, common=common), LiLeeDiagnostics(
        warnings=warnings(model.notes),
        paths=outlook.paths,
        refits=model.refits,
        converged=model.converged,
        trend=fitted_trend(model.forecast, jump_off_year),
        populations=diagnostics,
    )


def projections(model: LiLee) -> Projections:
    return Projections({name: member.projection for name, member in model.members.items()}, model.notes)


KIND = ProjectionKind(LiLeeSpec, LiLeeResult, LiLeeDiagnostics, prepare, compute, projections)
