from compute.fertility.forecast.learned import CONSTANTS
from compute.fertility.forecast.model import ForecastOptions, fertility_forecast, prepare
from compute.fertility.observed.data import FertilityData
from compute.problems import inside
from compute.sources import Source
from compute.tables import Progress
from schemas.kinds.fertility import fertility_forecast as wire
from service.kinds.convert import each_series, paths, read_levels, series, tables_in, warnings
from service.kinds.fertility.shared import BirthsByVariant, FertilityKind, ProjectedBirths, read_fertility


def compute(
    spec: wire.FertilityForecastSpec, progress: Progress
) -> tuple[wire.FertilityForecastResult, wire.FertilityForecastDiagnostics]:
    found = fertility_forecast(*_read(spec), progress)
    result = wire.FertilityForecastResult(
        **tables_in(found.total),
        orders={order: wire.ForecastBirths(**tables_in(births)) for order, births in found.orders.items()},
        observed_tfr=series(found.observed_tfr),
        paths=wire.FertilityPaths(rates=paths(found.kept)) if found.kept else None,
        variants=wire.FertilityVariants(
            **{name: wire.ForecastBirths(**tables_in(births)) for name, births in found.variants.items()}
        ),
    )
    return result, wire.FertilityForecastDiagnostics(
        warnings=warnings(found.notes),
        constants=CONSTANTS.version,
        tfr_effects=each_series(found.tfr_effects),
        band_width=found.width,
        share_observed=series(found.share_observed),
        jump_off_tfr=found.jump_off_tfr,
    )


def project(spec: wire.FertilityForecastSpec) -> BirthsByVariant:
    found = fertility_forecast(*_read(spec))
    medium = ProjectedBirths(Source(found.total.rates, found.random), found.total.tfr, found.total.completed)
    variants = {
        name: ProjectedBirths(Source(each.rates), each.tfr, each.completed) for name, each in found.variants.items()
    }
    return {"medium": medium, **variants}, found.notes


def _read(spec: wire.FertilityForecastSpec) -> tuple[FertilityData, ForecastOptions]:
    with inside("wider_population"):
        wider = read_fertility(spec.wider_population) if spec.wider_population else None
    return read_fertility(spec), ForecastOptions(
        horizon=spec.horizon,
        levels=read_levels(spec.levels),
        simulations=spec.simulations,
        seed=spec.seed,
        keep_paths=spec.keep_paths,
        variant_level=spec.variant_level,
        suppressed_below=spec.suppressed_below,
        wider=wider,
    )


KIND = FertilityKind(
    wire.FertilityForecastSpec,
    wire.FertilityForecastResult,
    wire.FertilityForecastDiagnostics,
    lambda spec: prepare(*_read(spec)),
    compute,
    project,
    constants=CONSTANTS.version,
)
