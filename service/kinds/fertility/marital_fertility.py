from collections.abc import Iterator
from typing import NamedTuple

from compute.fertility.marital import model, projection
from compute.fertility.marital.histories import Row
from compute.fertility.marital.model import MaritalBirths, MaritalData, MaritalFertility, MaritalOptions, fit_marital
from compute.problems import Notes
from compute.tables import Ints, Progress, Series
from schemas.kinds.fertility import marital_fertility as wire
from service.kinds.convert import (
    matrix,
    maybe,
    read_course,
    read_matrix,
    series,
    warnings,
)
from service.kinds.fertility.shared import Rates, RatesKind
from service.kinds.kind import Fitting


class _Fitted(NamedTuple):
    past: MaritalFertility
    future: projection.MaritalProjection

    @property
    def notes(self) -> Notes:
        return self.past.notes + self.future.notes


def prepare(spec: wire.MaritalFertilitySpec) -> Fitting[_Fitted]:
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
    given, (last_cohort, last_year) = model.prepare(marriages, data, options), projection.ends_of(marriages)
    ahead = projection.ProjectionOptions(
        reference_cohort=projection.reference_cohort(last_cohort, last_year, spec.reference_cohort),
        horizon=spec.horizon,
        dissolution=maybe(read_course, spec.dissolution_coefficient),
    )
    projection.require_coefficients(ahead.dissolution)

    def fit(progress: Progress) -> _Fitted:
        past = fit_marital(given, marriages, options, progress)
        return _Fitted(past, projection.project_marriages(past, last_year, spec.marriage_factor, ahead))

    return fit


def compute(
    spec: wire.MaritalFertilitySpec, fit: Fitting[_Fitted], progress: Progress
) -> tuple[wire.MaritalFertilityResult, wire.MaritalFertilityDiagnostics]:
    found, future = fitted = fit(progress)
    high, medium, low = (_variant(future.variants[name], future.years) for name in ("high", "medium", "low"))
    result = wire.MaritalFertilityResult(
        **vars(_births(found.total)),
        orders={order: _births(births) for order, births in found.orders.items()},
        first_marriages=matrix(found.first_marriages),
        ever_married=series(found.ever_married),
        shapes=list(_shapes(found)),
        variants=wire.MaritalVariants(high=high, medium=medium, low=low),
    )
    return result, wire.MaritalFertilityDiagnostics(
        warnings=warnings(fitted.notes),
        base_cohort=found.base_cohort,
        share_of_marriages_observed=series(found.share_of_marriages_observed),
        share_from_regression=series(found.share_from_regression),
        reference_cohort=future.reference_cohort,
        last_observed_year=int(future.years[0]) - 1,
    )


def rates(fitted: _Fitted, variant: str) -> Rates:
    by_years = fitted.future.variants[variant].rates
    return Rates({"all": by_years} if by_years else {}, (*fitted.notes, projection.source_note(fitted.past)))


def _variant(variant: projection.Variant, years: Ints) -> wire.MaritalVariant:
    ahead = variant.rates and variant.rates.cut_times((int(years[0]), int(years[-1])))
    return wire.MaritalVariant(
        never_married=series(variant.never_married),
        expected_births=series(variant.expected_births),
        marital_coefficient=series(variant.marital_coefficient),
        dissolution_coefficient=series(variant.dissolution_coefficient),
        completed=series(variant.completed),
        mean_age_at_marriage=series(variant.mean_age_at_marriage),
        first_marriages=matrix(variant.first_marriages),
        rates=maybe(matrix, ahead),
        tfr=series(Series(years, ahead.values.sum(axis=0))) if ahead else None,
    )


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
    wire.MaritalFertilitySpec,
    wire.MaritalFertilityResult,
    wire.MaritalFertilityDiagnostics,
    prepare,
    compute,
    rates,
    tuple(projection.VARIANTS),
)
