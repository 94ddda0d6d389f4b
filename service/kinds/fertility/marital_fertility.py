from collections.abc import Iterator
from functools import partial

from compute.fertility.marital import model
from compute.fertility.marital.histories import Row
from compute.fertility.marital.model import MaritalBirths, MaritalData, MaritalFertility, MaritalOptions, fit_marital
from compute.tables import Progress, Surface
from schemas.kinds.fertility import marital_fertility as wire
from service.kinds.convert import (
    matrix,
    maybe,
    read_matrix,
    series,
    warnings,
)
from service.kinds.fertility.shared import RatesKind
from service.kinds.kind import Fitting


def prepare(spec: wire.MaritalFertilitySpec) -> Fitting[MaritalFertility]:
    data: MaritalData = [Row(**vars(row)) for row in spec.births or ()]
    if spec.marital_fertility:
        data = {order: read_matrix(table) for order, table in spec.marital_fertility.items()}
    options = MaritalOptions(
        marriage_fit=spec.marriage_fit,
        marriage_factor=spec.marriage_factor,
        base_cohort=spec.base_cohort,
        pool_ages=spec.pool_ages,
        smooth=spec.smooth,
    )
    marriages = read_matrix(spec.first_marriages)
    return partial(fit_marital, model.prepare(marriages, data, options), marriages, options)


def compute(
    spec: wire.MaritalFertilitySpec, fit: Fitting[MaritalFertility], progress: Progress
) -> tuple[wire.MaritalFertilityResult, wire.MaritalFertilityDiagnostics]:
    found = fit(progress)
    result = wire.MaritalFertilityResult(
        **vars(_births(found.total)),
        orders={order: _births(births) for order, births in found.orders.items()},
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


def rates(found: MaritalFertility) -> dict[str, Surface]:
    return {"all": found.total.rates} if found.total.rates else {}


def _births(births: MaritalBirths) -> wire.MaritalBirths:
    return wire.MaritalBirths(
        marital_fertility=matrix(births.marital_fertility),
        completed=series(births.completed),
        with_base_marriages=series(births.with_base_marriages),
        marriage_effect=series(births.marriage_effect),
        marital_effect=series(births.marital_effect),
        rates=maybe(matrix, births.rates),
    )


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


KIND = RatesKind(
    wire.MaritalFertilitySpec, wire.MaritalFertilityResult, wire.MaritalFertilityDiagnostics, prepare, compute, rates
)
