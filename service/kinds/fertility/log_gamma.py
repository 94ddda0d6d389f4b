from collections.abc import Iterator

from compute.fertility.log_gamma.error_pattern import STANDARD_AGES
from compute.fertility.log_gamma.model import PARAMETERS, Fits, Fixed, LogGamma, LogGammaOptions, planned
from compute.tables import Progress
from schemas.kinds.fertility import log_gamma as wire
from schemas.shapes import Series
from service.kinds.convert import (
    matrix,
    maybe,
    number,
    read_series,
    warnings,
)
from service.kinds.fertility.shared import Rates, RatesKind, read_fertility
from service.kinds.kind import Fitting


def prepare(spec: wire.LogGammaSpec) -> Fitting[LogGamma]:
    options = LogGammaOptions(
        fixed=_fixed(spec.fixed),
        fixed_by_order={order: _fixed(fixed) for order, fixed in spec.fixed_by_order.items()},
        error_pattern=spec.error_pattern,
        cohort_sizes=maybe(read_series, spec.cohort_sizes),
    )
    return planned(read_fertility(spec), options)


def compute(
    spec: wire.LogGammaSpec, fit: Fitting[LogGamma], progress: Progress
) -> tuple[wire.LogGammaResult, wire.LogGammaDiagnostics]:
    model = fit(progress)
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
        converged_fits=sum(each.converged for each in fits),
        reliable_fits=sum(each.reliable for each in fits),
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


def _estimates(fits: Fits) -> Iterator[dict[str, float | str | None]]:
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
        verdict: dict[str, float | str | None] = {
            "converged": bool(fits.estimates.converged[row]),
            "reliable": doubt is None,
            "reason": doubt,
        }
        yield {name: number(column[row]) for name, column in columns.items()} | verdict


KIND = RatesKind(
    wire.LogGammaSpec,
    wire.LogGammaResult,
    wire.LogGammaDiagnostics,
    prepare,
    compute,
    lambda model, _: Rates(model.rates, model.notes),
)
