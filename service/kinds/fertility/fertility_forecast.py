from compute.backtest.outcomes import FertilityForecast
from compute.fertility.forecast.learned import CONSTANTS
from compute.fertility.forecast.model import Births, FittedForecast, ForecastOptions, checked_record
from compute.problems import inside
from compute.sources import Source
from compute.tables import Progress
from schemas.kinds.fertility import fertility_forecast as wire
from service.kinds.convert import (
    each_series,
    matrix,
    maybe,
    paths,
    read_levels,
    series,
    warnings,
)
from service.kinds.fertility.shared import Plan, ProjectionKind, read_as_given


def prepare(spec: wire.FertilityForecastSpec) -> Plan[FittedForecast]:
    with inside("wider_population"):
        wider = maybe(read_as_given, spec.wider_population)
    options = ForecastOptions(
        horizon=spec.horizon,
        levels=read_levels(spec.levels),
        simulations=spec.simulations,
        seed=spec.seed,
        keep_paths=spec.keep_paths,
        variant_level=spec.variant_level,
        suppressed_below=spec.suppressed_below,
        wider=wider,
    )
    record = checked_record(data := read_as_given(spec), options)
    return Plan(data, spec.horizon, ("medium", "high", "low"), lambda _: FittedForecast(record, options))


def compute(
    spec: wire.FertilityForecastSpec, plan: Plan[FittedForecast], progress: Progress
) -> tuple[wire.FertilityForecastResult, wire.FertilityForecastDiagnostics]:
    found = plan.fit(progress).tables(progress)
    result = wire.FertilityForecastResult(
        **vars(_births(found.total)),
        orders={order: _births(births) for order, births in found.orders.items()},
        observed_tfr=series(found.observed_tfr),
        paths=wire.FertilityPaths(rates=paths(found.kept)) if found.kept else None,
        variants=wire.FertilityVariants(high=_births(found.variants["high"]), low=_births(found.variants["low"])),
    )
    return result, wire.FertilityForecastDiagnostics(
        warnings=warnings(found.notes),
        constants=CONSTANTS.version,
        tfr_effects=each_series(found.tfr_effects),
        band_width=found.width,
        share_observed=series(found.share_observed),
        jump_off_tfr=found.jump_off_tfr,
    )


def source(fitted: FittedForecast, variant: str) -> Source:
    return Source(fitted.births().rates, fitted.random) if variant == "medium" else Source(fitted.births(variant).rates)


def forecast(fitted: FittedForecast, variant: str) -> FertilityForecast:
    total = fitted.with_bands()[0] if variant == "medium" else fitted.births(variant)
    return FertilityForecast(total.rates, total.tfr, total.completed)


def _births(births: Births) -> wire.ForecastBirths:
    return wire.ForecastBirths(
        rates=matrix(births.rates),
        tfr=series(births.tfr),
        mean_age=series(births.mean_age),
        completed=series(births.completed),
    )


KIND = ProjectionKind(
    wire.FertilityForecastSpec,
    wire.FertilityForecastResult,
    wire.FertilityForecastDiagnostics,
    prepare,
    compute,
    source,
    forecast,
    constants=CONSTANTS.version,
)
