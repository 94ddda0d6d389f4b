from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from compute.mortality.forecast.learned import CONSTANTS
from compute.mortality.forecast.model import ForecastOptions, Member, MortalityForecast, mortality_forecast, prepare
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.populations import Populations, each_population
from compute.mortality.projection.options import ProjectionOptions
from compute.problems import DataError, inside
from compute.tables import Progress, Series, ignore_progress
from schemas.kinds.mortality import mortality_forecast as wire
from schemas.kinds.mortality.shared import MortalityProjectionResult, ProjectionData
from service.kinds.convert import each_series, matrix, warnings
from service.kinds.mortality.shared import (
    MortalityKind,
    Projections,
    projection_fields,
    read_mortality,
    read_outlook,
    read_populations,
)


def check(spec: wire.MortalityForecastSpec) -> None:
    with _pointing_into(spec):
        prepare(*_read(spec))


def compute(
    spec: wire.MortalityForecastSpec, progress: Progress
) -> tuple[wire.MortalityForecastResult, wire.MortalityForecastDiagnostics]:
    found = _forecast(spec, progress)
    results = {name: MortalityProjectionResult(**projection_fields(m.projection)) for name, m in found.members.items()}
    return wire.MortalityForecastResult(populations=results), wire.MortalityForecastDiagnostics(
        warnings=warnings(found.notes),
        paths=spec.simulations,
        refits=0,
        constants=CONSTANTS.version,
        populations={name: _makeup(member) for name, member in found.members.items()},
    )


def project(spec: wire.MortalityForecastSpec) -> Projections:
    found = _forecast(spec, ignore_progress)
    return {name: member.projection for name, member in found.members.items()}, found.notes


def _forecast(spec: wire.MortalityForecastSpec, progress: Progress) -> MortalityForecast:
    with _pointing_into(spec):
        return mortality_forecast(*_read(spec), progress)


@contextmanager
def _pointing_into(spec: wire.MortalityForecastSpec) -> Iterator[None]:
    """A population that was given alone has its fields at the top of the spec."""
    try:
        yield
    except DataError as error:
        field = error.field if spec.populations else error.field.removeprefix(f"populations/{spec.sex}").lstrip("/")
        raise DataError(error.code, error.message, field) from None


def _read(spec: wire.MortalityForecastSpec) -> tuple[Populations, ProjectionOptions, ForecastOptions]:
    given = spec.by_name
    options = ForecastOptions(
        tuple(spec.exclude_years),
        spec.find_shocks,
        areas={name: each.area for name, each in given.items() if each.area},
        suppressed_below={name: each.suppressed_below for name, each in given.items() if each.suppressed_below},
        wider=each_population({name: e.wider_population for name, e in given.items() if e.wider_population}, _wider),
    )
    return read_populations(given), read_outlook(spec), options


def _wider(given: ProjectionData) -> MortalityData:
    with inside("wider_population"):
        return read_mortality(given)


def _makeup(member: Member) -> wire.ForecastMakeup:
    past, ages = member.history, member.residuals.ages
    by_age = {"jump_off_rates": np.exp(past.level), "recent_pace": past.recent_pace, "long_pace": past.long_pace}
    return wire.ForecastMakeup(
        **each_series({name: Series(ages, values, "ages") for name, values in by_age.items()}),
        first_decade=each_series(member.first_decade),
        shock_years=past.years[past.shocks].tolist(),
        band_width=member.width,
        residuals=matrix(member.residuals),
        forecast_with=list(member.area),
    )


KIND = MortalityKind(
    wire.MortalityForecastSpec,
    wire.MortalityForecastResult,
    wire.MortalityForecastDiagnostics,
    check,
    compute,
    project,
    constants=CONSTANTS.version,
)
