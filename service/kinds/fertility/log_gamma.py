from collections.abc import Iterator
from typing import Any

from compute.fertility.log_gamma.error_pattern import STANDARD_AGES
from compute.fertility.log_gamma.model import PARAMETERS, Fits, Fixed, LogGamma, LogGammaOptions, log_gamma, prepare
from compute.tables import Progress
from schemas.kinds.fertility import log_gamma as wire
from schemas.shapes import Series
from service.kinds.convert import matrix, number, read_series, warnings
from service.kinds.fertility.shared import read_fertility
from service.kinds.kind import Kind


def check(spec: wire.LogGammaSpec) -> None:
    prepare(read_fertility(spec), _options(spec))


def compute(spec: wire.LogGammaSpec, progress: Progress) -> tuple[wire.LogGammaResult, wire.LogGammaDiagnostics]:
    model = log_gamma(read_fertility(spec), _options(spec), progress)
    fits = list(_records(model))
    result = wire.LogGammaResult(
        fits=fits,
        rates={order: matrix(table) for order, table in model.rates.items()},
        truncation_path={order: matrix(table) for order, table in model.truncation_paths.items()},
        error_pattern=[
            wire.ErrorPatternPoint(order=order, standardized_age=round(z, 6), value=value)
            for order, pattern in model.error_patterns.items()
            for z, value in zip(STANDARD_AGES.tolist(), pattern.values.tolist(), strict=True)
        ],
    )
    return result, wire.LogGammaDiagnostics(
        warnings=warnings(model.notes),
        schedules=len(fits),
        fitted=model.obstacles.count(None),
        converged_fits=sum(fit.converged for fit in fits),
        reliable_fits=sum(fit.reliable for fit in fits),
    )


def _options(spec: wire.LogGammaSpec) -> LogGammaOptions:
    return LogGammaOptions(
        fixed=_fixed(spec.fixed),
        fixed_by_order={order: _fixed(fixed) for order, fixed in spec.fixed_by_order.items()},
        error_pattern=spec.error_pattern,
        cohort_sizes=read_series(spec.cohort_sizes) if spec.cohort_sizes else None,
    )


def _fixed(fixed: wire.FixedParameters) -> Fixed:
    return {name: read_series(value) if isinstance(value, Series) else value for name, value in fixed.by_name().items()}


def _records(model: LogGamma) -> Iterator[wire.ScheduleFit]:
    schedules, estimates = model.schedules, _estimates(model.fits)
    rows = zip(
        schedules.orders.tolist(), schedules.cohorts.tolist(), schedules.observed, schedules.last_ages, strict=True
    )
    for (order, cohort, observed, last_age), obstacle in zip(rows, model.obstacles, strict=True):
        seen = {"observed": number(observed), "last_observed_age": None if number(last_age) is None else int(last_age)}
        fit = {"reason": f"not fitted: {obstacle}"} if obstacle else next(estimates)
        yield wire.ScheduleFit.model_validate({"order": order, "cohort": cohort} | seen | fit)


def _estimates(fits: Fits) -> Iterator[dict[str, Any]]:
    trust = fits.stability
    columns = {
        "mean_age": fits.mean_age,
        "standard_deviation": fits.standard_deviation,
        "log_likelihood": fits.estimates.log_likelihood,
        "root_mean_square_error": fits.root_mean_square_error,
        "share_unobserved": trust.share_unobserved,
        "share_beyond_data": trust.share_beyond_data,
        "share_beyond_45": trust.share_beyond_45,
        "C_movement": trust.movement,
        "instability": trust.surprise,
    }
    for i, name in enumerate(PARAMETERS):
        columns[name] = fits.estimates.parameters[:, i]
        columns[f"{name}_standard_error"] = fits.standard_errors[:, i]
        columns[f"{name}_instability"] = trust.instability[:, i]
    for row, doubt in enumerate(trust.doubts):
        verdict = {"converged": bool(fits.estimates.converged[row]), "reliable": doubt is None, "reason": doubt}
        yield {name: number(column[row]) for name, column in columns.items()} | verdict


KIND = Kind(wire.LogGammaSpec, wire.LogGammaResult, wire.LogGammaDiagnostics, check, compute)
