"""Cohort fertility projection: completed cohorts, and the period rates that follow from them, for named variants."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from compute.fertility.cohorts.completion import Completer, Completion, Method, reference_cohort
from compute.fertility.cohorts.lexis import Lexis, for_projection
from compute.fertility.data import FertilityData
from compute.fertility.indices import moments
from compute.problems import Note, Notes, listed, spans
from compute.tables import Floats, Ints, Progress, Series, Surface, ignore_progress, ratio

_IMPLAUSIBLE_RECOVERY = 0.15
_REACHED = 1e-4


@dataclass(frozen=True)
class CohortOptions:
    """`targets` are each variant's completed fertility of the reference cohort. None continues the trend."""

    horizon: int = 50
    method: Method = "log-gamma"
    reference_cohort: int | None = None
    targets: Mapping[str, float | None] = field(default_factory=lambda: {"medium": None})


@dataclass(frozen=True)
class Births:
    """One order, or all together: by projected year, and by cohort."""

    rates: Surface
    tfr: Series
    mean_age: Series
    cohort_rates: Surface
    completed: Series
    cohort_mean_age: Series


@dataclass(frozen=True)
class Variant:
    """`needed_rise` compares the reference cohort's births to come with those at the last year's rates."""

    total: Births
    orders: Mapping[str, Births]
    parity_progression: Mapping[str, Series]
    childlessness: Series | None
    share_observed: Series
    target: float | None
    reached: float
    needed_rise: float

    @property
    def target_reached(self) -> bool:
        return self.target is None or abs(self.reached - self.target) < _REACHED


@dataclass(frozen=True)
class CohortProjection:
    """`frozen` and `trend` are the reference cohort's children at the last year's rates, and by the trend."""

    variants: Mapping[str, Variant]
    observed_tfr: Series
    parameters: Mapping[str, Mapping[str, Series]]
    residuals: Surface
    reference_cohort: int
    last_observed_year: int
    frozen: float
    trend: float
    converged: bool
    notes: Notes


def prepare(data: FertilityData, options: CohortOptions) -> tuple[Lexis, int]:
    """Everything that can be refused without fitting. Gives the data, and the reference cohort."""
    lexis = for_projection(data)
    return lexis, reference_cohort(lexis, options.reference_cohort)


def project_cohorts(
    data: FertilityData, options: CohortOptions, progress: Progress = ignore_progress
) -> CohortProjection:
    lexis, reference = prepare(data, options)
    years = lexis.last_year + np.arange(1, options.horizon + 1)
    completer = Completer(lexis, options.method, reference, last_cohort=int(years[-1] - lexis.ages[0]))
    trend = completer.trend()
    grid, column = trend.lexis, lexis.column(reference)
    ahead = grid.years[:, column] > grid.last_year
    had = float(trend.rates[:, ~ahead, column].sum())
    frozen = had + float(grid.by_years(trend.rates, np.array([grid.last_year]))[:, ahead].sum())
    by_trend = float(trend.rates[:, :, column].sum())

    variants, notes = {}, list(lexis.notes + model_notes(completer))
    for name, target in options.targets.items():
        completion = trend if target is None else completer.steered(target)
        reached = float(completion.rates[:, :, column].sum())
        rise = float(ratio(np.array(reached - had), np.array(frozen - had))) - 1
        variants[name] = _variant(completion, trend, years, target, reached, rise)
        notes += _doubts(name, variants[name], completion, max(frozen, by_trend), had)
        progress(len(variants) / len(options.targets))
    if not (known := trend.known_from_the_start).all():
        message = f"Cohorts {spans(grid.cohorts[~known])} bore children at ages that the data lack, and have no totals."
        notes.append(Note("cohorts_left_censored", message))

    past, fitted = grid.observed_years, completer.modelled.cohorts
    parameters = {
        order: {name: Series(fitted, values[n], "cohorts") for name, values in completer.model.parameters.items()}
        for n, order in enumerate(grid.orders)
    }
    return CohortProjection(
        variants,
        observed_tfr=Series(past, grid.by_years(grid.rates, past).sum(axis=(0, 1))),
        parameters=parameters,
        residuals=Surface(grid.ages, past, grid.by_years(grid.rates - trend.model, past).sum(axis=0)),
        reference_cohort=reference,
        last_observed_year=grid.last_year,
        frozen=frozen,
        trend=by_trend,
        converged=completer.model.converged,
        notes=tuple(notes),
    )


def model_notes(completer: Completer) -> Notes:
    message = "The cohort model's fit did not settle. Check the residuals, and compare with the other method."
    return () if completer.model.converged else (Note("cohort_model_not_converged", message),)


def _variant(
    completion: Completion, trend: Completion, years: Ints, target: float | None, reached: float, rise: float
) -> Variant:
    """The trend decides which cohorts are shown, so that all variants have the same."""
    grid, shown = completion.lexis, trend.known_from_the_start

    def by_cohort(values: Floats) -> Series:
        return Series(grid.cohorts[shown], values[shown], "cohorts")

    def births(rates: Floats) -> Births:
        period = grid.by_years(rates, years)
        of_years, of_cohorts = moments(grid.ages, period), moments(grid.ages, rates)
        return Births(
            Surface(grid.ages, years, period),
            Series(years, of_years.total),
            Series(years, of_years.mean_age),
            Surface(grid.ages, grid.cohorts[shown], rates[:, shown], "cohorts"),
            by_cohort(of_cohorts.total),
            by_cohort(of_cohorts.mean_age),
        )

    completed = completion.rates.sum(axis=1)
    progression = ratio(completed, np.vstack([np.ones_like(completed[0]), completed[:-1]]))
    return Variant(
        total=births(completion.rates.sum(axis=0)),
        orders={order: births(rates) for order, rates in zip(grid.orders, completion.rates, strict=True)},
        parity_progression={grid.orders[n]: by_cohort(progression[n]) for n in np.flatnonzero(grid.once)},
        childlessness=by_cohort(np.maximum(1 - completed[0], 0)) if grid.orders[0] == "1" else None,
        share_observed=Series(grid.cohorts, completion.share_observed, "cohorts"),
        target=target,
        reached=reached,
        needed_rise=rise,
    )


def _doubts(name: str, variant: Variant, completion: Completion, expected: float, had: float) -> Iterator[Note]:
    if not variant.target_reached:
        yield Note(
            "target_not_reached",
            f"Variant `{name}` asks for {variant.target:.3f} children, but the nearest that can be reached is "
            f"{variant.reached:.3f}. The reference cohort has had {had:.3f}. Change the target, or take a later cohort.",
        )
    if variant.target and variant.target - had > (1 + _IMPLAUSIBLE_RECOVERY) * (expected - had):
        yield Note(
            "implausible_recovery",
            f"Variant `{name}` asks for {variant.target:.3f} children, where the trend and the last year's rates give "
            f"{expected:.3f} at most. Japan's projection of 1992 counted on such a recovery, and it never came.",
        )
    grid = completion.lexis
    limited = completion.limited & completion.known_from_the_start
    if limited.any():
        where = (f"order {grid.orders[n]} ({spans(grid.cohorts[row])})" for n, row in enumerate(limited) if row.any())
        yield Note(
            "parity_limited",
            f"In variant `{name}`, births to come were scaled down so that no order passes the one before it, or 1: "
            f"{listed(where)}.",
        )
