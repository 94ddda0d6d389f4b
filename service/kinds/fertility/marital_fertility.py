from collections.abc import Iterator

from compute.fertility.marital.histories import Row
from compute.fertility.marital.model import MaritalData, MaritalFertility, MaritalOptions, marital_fertility, prepare
from compute.tables import Progress, Surface
from schemas.kinds.fertility import marital_fertility as wire
from service.kinds.convert import matrix, read_matrix, series, tables_in, warnings
from service.kinds.kind import Kind


def check(spec: wire.MaritalFertilitySpec) -> None:
    prepare(*_read(spec))


def compute(
    spec: wire.MaritalFertilitySpec, progress: Progress
) -> tuple[wire.MaritalFertilityResult, wire.MaritalFertilityDiagnostics]:
    found = marital_fertility(*_read(spec), progress)
    result = wire.MaritalFertilityResult(
        **tables_in(found.total),
        orders={order: wire.MaritalBirths(**tables_in(births)) for order, births in found.orders.items()},
        first_marriages=matrix(found.first_marriages),
        ever_married=series(found.ever_married),
        shapes=list(_shapes(found)),
    )
    return result, wire.MaritalFertilityDiagnostics(
        warnings=warnings(found.notes),
        base_cohort=found.base_cohort,
        share_of_marriages_observed=series(found.share_of_marriages_observed),
        share_from_regression=series(found.share_from_regression),
    )


def _read(spec: wire.MaritalFertilitySpec) -> tuple[Surface, MaritalData, MaritalOptions]:
    data: MaritalData = [Row(**vars(row)) for row in spec.births or ()]
    if spec.marital_fertility:
        data = {order: read_matrix(table) for order, table in spec.marital_fertility.items()}
    options = MaritalOptions(spec.marriage_fit, spec.marriage_factor, spec.base_cohort, spec.pool_ages, spec.smooth)
    return read_matrix(spec.first_marriages), data, options


def _shapes(found: MaritalFertility) -> Iterator[wire.DurationShape]:
    for order, fit in found.durations.items():
        for row, age in enumerate(found.first_marriages.ages.tolist()):
            alpha, beta, delta = fit.shapes[row].tolist()
            yield wire.DurationShape(
                order=order,
                age_at_marriage=age,
                alpha=alpha,
                beta=beta,
                delta=delta,
                exponential_share=float(fit.pooled_exponential_share[row]),
                converged=bool(fit.converged[row]),
            )


KIND = Kind(wire.MaritalFertilitySpec, wire.MaritalFertilityResult, wire.MaritalFertilityDiagnostics, check, compute)
