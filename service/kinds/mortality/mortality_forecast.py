from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from compute.mortality.forecast.learned import CONSTANTS
from compute.mortality.forecast.model import ForecastOptions, Member, MortalityForecast, fit_forecast, records_of
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.populations import each_population
from compute.problems import DataError, inside
from compute.tables import Progress, Series
from schemas.kinds.mortality import mortality_forecast as wire
from schemas.kinds.mortality.shared import ProjectionData
from service.kinds.convert import (
    each_series,
    matrix,
    series,
    warnings,
)
from service.kinds.mortality.shared import (
    Plan,
    ProjectionKind,
    Projections,
    projection_result,
    read_as_given,
    read_mortality,
    read_options,
    read_populations,
)


def prepare(spec: wire.MortalityForecastSpec) -> Plan[MortalityForecast]:
    given, outlook = spec.by_name, read_options(spec)
    with _pointing_into(spec):
        options = ForecastOptions(
            exclude_years=tuple(spec.exclude_years),
            find_shocks=spec.find_shocks,
            areas={name: each.area for name, each in given.items() if each.area},
            suppressed_below={name: each.suppressed_below for name, each in given.items() if each.suppressed_below},
            wider=each_population(
                {name: e.wider_population for name, e in given.items() if e.wider_population},
                partial(_wider, spec.exclude_years),
            ),
        )
        populations = read_populations(given, partial(read_as_given, excluded=spec.exclude_years))
        records = records_of(populations, outlook, options)
    return Plan(populations, outlook, _pointing_into(spec)(partial(fit_forecast, records, populations, options)))


def compute(
    spec: wire.MortalityForecastSpec, plan: Plan[MortalityForecast], progress: Progress
) -> tuple[wire.MortalityForecastResult, wire.MortalityForecastDiagnostics]:
    found = plan.fit(progress)
    results = {name: projection_result(m.projection) for name, m in found.members.items()}
    return wire.MortalityForecastResult(populations=results), wire.MortalityForecastDiagnostics(
        warnings=warnings(found.notes),
        paths=spec.simulations,
        refits=0,
        constants=CONSTANTS.version,
        populations={name: _makeup(member) for name, member in found.members.items()},
    )


def projections(found: MortalityForecast) -> Projections:
    return Projections({name: member.projection for name, member in found.members.items()}, found.notes)


@contextmanager
def _pointing_into(spec: wire.MortalityForecastSpec) -> Iterator[None]:
    """A population that was given alone has its fields at the top of the spec."""
    try:
        yield
    except DataError as error:
        field = error.field if spec.populations else error.field.removeprefix(f"populations/{spec.sex}").lstrip("/")
        raise DataError(error.code, error.message, field) from None


def _wider(excluded: list[int], given: ProjectionData) -> MortalityData:
    with inside("wider_population"):
        return read_mortality(given, excluded)


def _makeup(member: Member) -> wire.ForecastMakeup:
    past, ages = member.history, member.residuals.ages
    return wire.ForecastMakeup(
        jump_off_rates=series(Series(ages, np.exp(past.level), "ages")),
        recent_pace=series(Series(ages, past.recent_pace, "ages")),
        long_pace=series(Series(ages, past.long_pace, "ages")),
        first_decade=each_series(member.first_decade),
        shock_years=past.years[past.shocks].tolist(),
        band_width=member.width,
        residuals=matrix(member.residuals),
        forecast_with=list(member.area),
    )


KIND = ProjectionKind(
    wire.MortalityForecastSpec,
    wire.MortalityForecastResult,
    wire.MortalityForecastDiagnostics,
    prepare,
    compute,
    projections,
    constants=CONSTANTS.version,
)
