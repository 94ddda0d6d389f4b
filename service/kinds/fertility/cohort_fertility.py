from dataclasses import dataclass, replace

from compute.backtest.outcomes import FertilityForecast
from compute.fertility.cohorts import projection
from compute.fertility.cohorts.projection import Births, CohortOptions, CohortProjection, Variant, project_lexis
from compute.fertility.cohorts.targets import Factors, Target, from_marriages
from compute.fertility.forecast.learned import CONSTANTS
from compute.paths import KeptPaths, require_drawn, require_room
from compute.problems import Note, Notes
from compute.sources import Source
from compute.tables import Progress
from schemas.kinds.fertility import cohort_fertility as wire
from schemas.kinds.fertility.fertility_forecast import FertilityPaths
from service.kinds.convert import (
    each_series,
    matrix,
    maybe,
    number,
    paths,
    read_levels,
    read_series,
    series,
    warnings,
)
from service.kinds.fertility.shared import Plan, ProjectionKind, read_fertility

_USUAL_PATHS = 1000
_ABOUT_A_TARGET = "lie about its target, which is your assumption. They hold none of the doubt about it"


@dataclass(frozen=True)
class _Fitted:
    """Paths are drawn only when they are asked for."""

    spec: wire.CohortFertilitySpec
    found: CohortProjection

    @property
    def notes(self) -> Notes:
        return self.found.notes

    def with_bands(self, name: str) -> tuple[Births, KeptPaths | None]:
        spec, variant = self.spec, self.found.variants[name]
        if not (count := _paths(spec, name)):
            return variant.total, None
        return variant.with_bands(count, spec.seed, read_levels(spec.levels), spec.keep_paths)

    def band_notes(self, name: str) -> Notes:
        message = f"The bands of variant `{name}` {_ABOUT_A_TARGET}, so they are not probabilities."
        return () if _target(name, self.spec.variants[name]).is_trend else (Note("bands_not_probabilities", message),)


def prepare(spec: wire.CohortFertilitySpec) -> Plan[_Fitted]:
    data = read_fertility(spec)
    targets = {name: _target(name, variant) for name, variant in spec.variants.items()}
    options = CohortOptions(
        horizon=spec.horizon, method=spec.method, reference_cohort=spec.reference_cohort, targets=targets
    )
    lexis, reference = projection.prepare(data, options)
    require_drawn(spec.keep_paths, max(_paths(spec, name) for name in targets))
    require_room(spec.keep_paths, len(lexis.ages) * spec.horizon * len(targets))
    return Plan(
        data, spec.horizon, tuple(targets), lambda told: _Fitted(spec, project_lexis(lexis, reference, options, told))
    )


def compute(
    spec: wire.CohortFertilitySpec, plan: Plan[_Fitted], progress: Progress
) -> tuple[wire.CohortFertilityResult, wire.CohortFertilityDiagnostics]:
    found = (fitted := plan.fit(progress)).found
    of_bands = tuple(note for name in spec.variants if _paths(spec, name) for note in fitted.band_notes(name))
    assumed = next(iter(found.variants.values())).assumption
    result = wire.CohortFertilityResult(
        variants={name: _variant(variant, *fitted.with_bands(name)) for name, variant in found.variants.items()},
        observed_tfr=series(found.observed_tfr),
        parameters={order: each_series(named) for order, named in found.parameters.items()},
    )
    return result, wire.CohortFertilityDiagnostics(
        warnings=warnings(found.notes + of_bands),
        reference_cohort=found.reference_cohort,
        last_observed_year=found.last_observed_year,
        completed_by_trend=assumed.trend,
        completed_at_frozen_rates=assumed.frozen,
        variants={name: _judged(v, _factors(name, spec.variants[name])) for name, v in found.variants.items()},
        converged=found.converged,
        residuals=matrix(found.residuals),
    )


def source(fitted: _Fitted, name: str) -> Source:
    """As in mortality, the variants beside the central one have no paths, unless they continue the trend."""
    variant, notes = fitted.found.variants[name], fitted.band_notes(name)
    central = name == "medium" or len(fitted.found.variants) == 1 or not notes
    return Source(
        variant.total.rates, replace(variant.doubt.random, notes=notes) if central and variant.doubt else None
    )


def forecast(fitted: _Fitted, name: str) -> FertilityForecast:
    total, _ = fitted.with_bands(name)
    return FertilityForecast(total.rates, total.tfr, total.completed)


def _paths(spec: wire.CohortFertilitySpec, name: str) -> int:
    return _USUAL_PATHS * _target(name, spec.variants[name]).is_trend if spec.simulations is None else spec.simulations


def _target(name: str, variant: wire.FertilityVariant) -> Target:
    orders = {order: Target(own.completed, own.mean_age) for order, own in (variant.orders or {}).items()}
    return Target((_factors(name, variant) or variant).completed, variant.mean_age, orders)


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


def _variant(variant: Variant, total: Births, kept: KeptPaths | None) -> wire.ProjectedVariant:
    progression = each_series(variant.parity_progression)
    return wire.ProjectedVariant(
        **vars(_births(total)),
        orders={
            order: wire.ProjectedOrder(**vars(_births(births)), parity_progression=progression.get(order))
            for order, births in variant.orders.items()
        },
        childlessness=maybe(series, variant.childlessness),
        paths=FertilityPaths(rates=paths(kept)) if kept else None,
    )


def _judged(variant: Variant, factors: Factors | None) -> wire.VariantDiagnostics:
    return wire.VariantDiagnostics(
        target=variant.assumption.target,
        never_married=factors.never_married if factors else None,
        expected_births=factors.expected_births if factors else None,
        completed=variant.assumption.reached,
        target_reached=variant.assumption.target_reached,
        mean_age=number(variant.assumption.mean_age),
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
    constants=CONSTANTS.version,
)
