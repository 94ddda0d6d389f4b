import numpy as np

from compute.mortality.forecast.learned import CONSTANTS
from compute.mortality.forecast.model import ForecastOptions, Member, mortality_forecast, prepare
from compute.mortality.outlook import Outlook
from compute.mortality.populations import Populations
from compute.tables import Progress, Series
from schemas.kinds import mortality_forecast as wire
from schemas.mortality import MortalityProjectionResult
from service.kinds.convert import each_series, matrix, warnings
from service.kinds.mortality import MortalityKind, Projections, projection_fields, read_outlook, read_populations


def compute(
    spec: wire.MortalityForecastSpec, progress: Progress
) -> tuple[wire.MortalityForecastResult, wire.MortalityForecastDiagnostics]:
    found = mortality_forecast(*_read(spec), progress)
    results = {name: MortalityProjectionResult(**projection_fields(m.projection)) for name, m in found.members.items()}
    return wire.MortalityForecastResult(populations=results), wire.MortalityForecastDiagnostics(
        warnings=warnings(found.notes),
        paths=spec.simulations,
        refits=0,
        constants=CONSTANTS.version,
        populations={name: _makeup(member) for name, member in found.members.items()},
    )


def project(spec: wire.MortalityForecastSpec) -> Projections:
    found = mortality_forecast(*_read(spec))
    return {name: member.projection for name, member in found.members.items()}, found.notes


def _read(spec: wire.MortalityForecastSpec) -> tuple[Populations, Outlook, ForecastOptions]:
    return (
        read_populations(spec.populations),
        read_outlook(spec),
        ForecastOptions(tuple(spec.exclude_years), spec.find_shocks),
    )


def _makeup(member: Member) -> wire.ForecastMakeup:
    past, ages = member.history, member.residuals.ages
    by_age = {"jump_off_rates": np.exp(past.level), "recent_pace": past.recent_pace, "long_pace": past.long_pace}
    return wire.ForecastMakeup(
        **each_series({name: Series(ages, values, "ages") for name, values in by_age.items()}),
        first_decade=each_series(member.first_decade),
        shock_years=past.years[past.shocks].tolist(),
        band_width=member.width,
        residuals=matrix(member.residuals),
    )


KIND = MortalityKind(
    wire.MortalityForecastSpec,
    wire.MortalityForecastResult,
    wire.MortalityForecastDiagnostics,
    lambda spec: prepare(*_read(spec)),
    compute,
    project,
    constants=CONSTANTS.version,
)
