from compute.mortality.observed.data import MortalityData
from compute.mortality.shift.decline_or_shift import decline_or_shift, prepare
from compute.tables import Progress, Range, Surface
from schemas.kinds.mortality import decline_or_shift as wire
from service.kinds.convert import matrix, number, tables_in, warnings
from service.kinds.kind import Kind
from service.kinds.mortality.shared import read_mortality


def compute(
    spec: wire.DeclineOrShiftSpec, progress: Progress
) -> tuple[wire.DeclineOrShiftResult, wire.DeclineOrShiftDiagnostics]:
    data, adult_ages, exclude_years = _read(spec)
    found = decline_or_shift(data, adult_ages, exclude_years)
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
        log_rates=matrix(Surface(surface.ages, surface.years, surface.log_rates, period=data.period)),
        **tables_in(found),
        inverse_surface=[
            wire.InversePoint(log_rate=level, year=year, age=age, force_of_age_increase=force)
            for level, ages, forces in zip(surface.levels, surface.ages_at, found.force_by_level, strict=True)
            for year, age, force in zip(surface.years.tolist(), ages, forces, strict=True)
        ],
    )
    residuals = {name: matrix(fit.residuals) for name, fit in found.models.items()}
    return result, wire.DeclineOrShiftDiagnostics(warnings=warnings(found.notes), residuals=residuals)


def _read(spec: wire.DeclineOrShiftSpec) -> tuple[MortalityData, Range, tuple[int, ...]]:
    return read_mortality(spec), (spec.adult_ages[0], spec.adult_ages[1]), tuple(spec.exclude_years)


KIND = Kind(
    wire.DeclineOrShiftSpec,
    wire.DeclineOrShiftResult,
    wire.DeclineOrShiftDiagnostics,
    lambda spec: prepare(*_read(spec)),
    compute,
)
