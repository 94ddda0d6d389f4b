from compute.fertility.cohorts.projection import CohortOptions, Variant, prepare, project_cohorts
from compute.fertility.cohorts.targets import Factors, from_marriages
from compute.sources import Source
from compute.tables import Progress
from schemas.kinds.fertility import cohort_fertility as wire
from service.kinds.convert import matrix, number, read_series, series, tables_in, warnings
from service.kinds.fertility.shared import BirthsByVariant, FertilityKind, ProjectedBirths, read_fertility


def check(spec: wire.CohortFertilitySpec) -> None:
    prepare(read_fertility(spec), _options(spec))


def compute(
    spec: wire.CohortFertilitySpec, progress: Progress
) -> tuple[wire.CohortFertilityResult, wire.CohortFertilityDiagnostics]:
    found = project_cohorts(read_fertility(spec), _options(spec), progress)
    assumed = next(iter(found.variants.values())).assumption
    result = wire.CohortFertilityResult(
        variants={name: _variant(variant) for name, variant in found.variants.items()},
        observed_tfr=series(found.observed_tfr),
        parameters={order: {name: series(s) for name, s in named.items()} for order, named in found.parameters.items()},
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


def project(spec: wire.CohortFertilitySpec) -> BirthsByVariant:
    found = project_cohorts(read_fertility(spec), _options(spec))
    totals = {name: variant.total for name, variant in found.variants.items()}
    return {
        name: ProjectedBirths(Source(each.rates), each.tfr, each.completed) for name, each in totals.items()
    }, found.notes


def _options(spec: wire.CohortFertilitySpec) -> CohortOptions:
    targets = {name: (_factors(name, variant) or variant).completed for name, variant in spec.variants.items()}
    return CohortOptions(spec.horizon, spec.method, spec.reference_cohort, targets)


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


def _variant(variant: Variant) -> wire.ProjectedVariant:
    progression = {order: series(ratios) for order, ratios in variant.parity_progression.items()}
    return wire.ProjectedVariant(
        **tables_in(variant.total),
        orders={
            order: wire.ProjectedOrder(**tables_in(births), parity_progression=progression.get(order))
            for order, births in variant.orders.items()
        },
        childlessness=series(variant.childlessness) if variant.childlessness else None,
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


KIND = FertilityKind(
    wire.CohortFertilitySpec, wire.CohortFertilityResult, wire.CohortFertilityDiagnostics, check, compute, project
)
