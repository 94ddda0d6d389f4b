from functools import partial

from compute.backtest.outcomes import FertilityForecast
from compute.fertility.cohorts import projection
from compute.fertility.cohorts.projection import Births, CohortOptions, CohortProjection, Variant, project_lexis
from compute.fertility.cohorts.targets import Factors, from_marriages
from compute.sources import Source
from compute.tables import Progress
from schemas.kinds.fertility import cohort_fertility as wire
from service.kinds.convert import (
    each_series,
    matrix,
    maybe,
    number,
    read_series,
    series,
    warnings,
)
from service.kinds.fertility.shared import Plan, ProjectionKind, read_fertility


def prepare(spec: wire.CohortFertilitySpec) -> Plan[CohortProjection]:
    data = read_fertility(spec)
    targets = {name: (_factors(name, variant) or variant).completed for name, variant in spec.variants.items()}
    options = CohortOptions(
        horizon=spec.horizon, method=spec.method, reference_cohort=spec.reference_cohort, targets=targets
    )
    return Plan(data, spec.horizon, tuple(targets), partial(project_lexis, *projection.prepare(data, options), options))


def compute(
    spec: wire.CohortFertilitySpec, plan: Plan[CohortProjection], progress: Progress
) -> tuple[wire.CohortFertilityResult, wire.CohortFertilityDiagnostics]:
    found = plan.fit(progress)
    assumed = next(iter(found.variants.values())).assumption
    result = wire.CohortFertilityResult(
        variants={name: _variant(variant) for name, variant in found.variants.items()},
        observed_tfr=series(found.observed_tfr),
        parameters={order: each_series(named) for order, named in found.parameters.items()},
    )
    return result, wire.CohortFertilityDiagnostics(
        warnings=warnings(found.notes),
        reference_cohort=found.reference_cohort,
        last_observed_year=found.last_observed_year,
        completed_by_trend=assumed.trend,
        completed_at_frozen_rates=assumed.frozen,
        variants={name: _judged(v, _factors(name, spec.variants[name])) for name, v in found.variants.items()},
        converged=found.converged,
        residuals=matrix(found.residuals),
    )


def source(found: CohortProjection, variant: str) -> Source:
    return Source(found.variants[variant].total.rates)


def forecast(found: CohortProjection, variant: str) -> FertilityForecast:
    total = found.variants[variant].total
    return FertilityForecast(total.rates, total.tfr, total.completed)


def _factors(name: str, variant: wire.FertilityVariant) -> Factors | None:
    if variant.marital_coefficient is None or variant.dissolution_coefficient is None:
        return None
    never_married, births = variant.never_married, variant.expected_births
    if variant.first_marriages and variant.births_by_age_at_marriage:
        schedules = read_series(variant.first_marriages), read_series(variant.births_by_age_at_marriage)
        implied, births = from_marriages(*schedules, field=f"variants/{name}/")
        never_married = implied if never_married is None else never_married
    assert never_married is not None
    assert births is not None
    return Factors(never_married, births, variant.marital_coefficient, variant.dissolution_coefficient)


def _births(births: Births) -> wire.ProjectedBirths:
    return wire.ProjectedBirths(
        rates=matrix(births.rates),
        tfr=series(births.tfr),
        mean_age=series(births.mean_age),
        cohort_rates=matrix(births.cohort_rates),
        completed=series(births.completed),
        cohort_mean_age=series(births.cohort_mean_age),
    )


def _variant(variant: Variant) -> wire.ProjectedVariant:
    progression = each_series(variant.parity_progression)
    return wire.ProjectedVariant(
        **vars(_births(variant.total)),
        orders={
            order: wire.ProjectedOrder(**vars(_births(births)), parity_progression=progression.get(order))
            for order, births in variant.orders.items()
        },
        childlessness=maybe(series, variant.childlessness),
    )


def _judged(variant: Variant, factors: Factors | None) -> wire.VariantDiagnostics:
    return wire.VariantDiagnostics(
        target=variant.assumption.target,
        never_married=factors.never_married if factors else None,
        expected_births=factors.expected_births if factors else None,
        completed=variant.assumption.reached,
        target_reached=variant.assumption.target_reached,
        needed_rise=number(variant.assumption.needed_rise),
        share_observed=series(variant.share_observed),
    )


KIND = ProjectionKind(
    wire.CohortFertilitySpec,
    wire.CohortFertilityResult,
    wire.CohortFertilityDiagnostics,
    prepare,
    compute,
    source,
    forecast,
)
