from compute.mortality.observed.data import MortalityData
from compute.mortality.shift import decline_or_shift
from compute.mortality.shift.decline_or_shift import compare_models
from compute.tables import Progress, Surface
from schemas.kinds.mortality import decline_or_shift as wire
from service.kinds.convert import (
    matrix,
    number,
    read_pair,
    warnings,
)
from service.kinds.kind import Kind
from service.kinds.mortality.shared import (
    read_mortality,
)


def prepare(spec: wire.DeclineOrShiftSpec) -> MortalityData:
    return decline_or_shift.prepare(read_mortality(spec), read_pair(spec.adult_ages), tuple(spec.exclude_years))


def compute(
    spec: wire.DeclineOrShiftSpec, adults: MortalityData, progress: Progress
) -> tuple[wire.DeclineOrShiftResult, wire.DeclineOrShiftDiagnostics]:
    found = compare_models(adults)
    surface, ranked = found.surface, sorted(found.models.items(), key=lambda entry: entry[1].root_mean_square_error)
    result = wire.DeclineOrShiftResult(
        verdict=found.verdict,
        error_ratio=found.error_ratio,
        models=[
            wire.ComparedModel(
                model=name,
                family=fit.family,
                root_mean_square_error=fit.root_mean_square_error,
                explained_variance=number(fit.explained_variance),
            )
            for name, fit in ranked
        ],
        log_rates=matrix(Surface(surface.ages, surface.years, surface.log_rates, period=adults.period)),
        rate_of_improvement=matrix(found.rate_of_improvement),
        force_of_age_increase=matrix(found.force_of_age_increase),
        inverse_surface=[
            wire.InversePoint(log_rate=level, year=year, age=age, force_of_age_increase=force)
            for level, ages, forces in zip(surface.levels, surface.ages_at, found.force_by_level, strict=True)
            for year, age, force in zip(surface.years.tolist(), ages, forces, strict=True)
        ],
    )
    residuals = {name: matrix(fit.residuals) for name, fit in found.models.items()}
    return result, wire.DeclineOrShiftDiagnostics(warnings=warnings(found.notes), residuals=residuals)


KIND = Kind(wire.DeclineOrShiftSpec, wire.DeclineOrShiftResult, wire.DeclineOrShiftDiagnostics, prepare, compute)
