"""Cohort fertility projection: completed cohorts, and the period rates that follow from them, for named variants."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from compute.fertility.cohorts.assumptions import Assumption, future
from compute.fertility.cohorts.completion import Completer, Completion, Method, reference_cohort
from compute.fertility.cohorts.doubt import Doubt, in_columns
from compute.fertility.cohorts.lexis import Lexis, for_projection
from compute.fertility.cohorts.targets import Target
from compute.fertility.observed.data import FertilityData
from compute.fertility.observed.indices import moments
from compute.paths import KeptPaths
from compute.problems import Note, Notes, spans
from compute.screens.projections import of_tfr
from compute.tables import Floats, Ints, Progress, Series, Surface, ignore_progress, ratio


@dataclass(frozen=True)
class CohortOptions:
    """`targets` are what each variant asks of the reference cohort. A number is its children, and None the trend."""

    horizon: int = 50
    method: Method = "log-gamma"
    reference_cohort: int | None = None
    targets: Mapping[str, Target | float | None] = field(default_factory=lambda: {"medium": None})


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
    total: Births
    orders: Mapping[str, Births]
    parity_progression: Mapping[str, Series]
    childlessness: Series | None
    share_observed: Series
    assumption: Assumption
    doubt: Doubt | None = None

    def with_bands(
        self, paths: int, seed: int, levels: tuple[int, ...], keep: int = 0
    ) -> tuple[Births, KeptPaths | None]:
        """All orders together, and the first paths of their rates."""
        assert self.doubt
        total = self.total
        kept = KeptPaths.empty(keep, total.rates.ages, total.rates.times)
        bands = self.doubt.bands(paths, seed, levels, kept)
        births = replace(
            total,
            rates=replace(total.rates, bands=bands.rates),
            tfr=replace(total.tfr, bands=bands.tfr),
            mean_age=replace(total.mean_age, bands=bands.mean_age),
            completed=in_columns(total.completed, self.doubt.completion.lexis.cohorts, bands.completed),
        )
        return births, kept if keep else None


@dataclass(frozen=True)
class CohortProjection:
    variants: Mapping[str, Variant]
    observed_tfr: Series
    parameters: Mapping[str, Mapping[str, Series]]
    residuals: Surface
    reference_cohort: int
    last_observed_year: int
    converged: bool
    notes: Notes


def complete(lexis: Lexis, options: CohortOptions, last_cohort: int) -> tuple[Completion, Notes]:
    """For other methods that need finished cohorts: those of the first of the targets."""
    completer = Completer(lexis, options.method, reference_cohort(lexis, options.reference_cohort), last_cohort)
    completion, _, notes = future(completer, next(iter(options.targets.values())), "`completion`")
    return completion, notes


def prepare(data: FertilityData, options: CohortOptions) -> tuple[Lexis, int]:
    """Everything that can be refused without fitting. Gives the data, and the reference cohort."""
    lexis = for_projection(data)
    for name, target in options.targets.items():
        Target.of(target).require(lexis.orders, f"variants/{name}")
    return lexis, reference_cohort(lexis, options.reference_cohort)


def project_cohorts(
    data: FertilityData, options: CohortOptions, progress: Progress = ignore_progress
) -> CohortProjection:
    return project_lexis(*prepare(data, options), options, progress)


def project_lexis(lexis: Lexis, reference: int, options: CohortOptions, progress: Progress) -> CohortProjection:
    """The first two are what `prepare` gave."""
    years = lexis.last_year + np.arange(1, options.horizon + 1)
    completer = Completer(lexis, options.method, reference, last_cohort=int(years[-1] - lexis.ages[0]))
    trend, grid = completer.trend, completer.lexis
    variants, notes, past = {}, list(lexis.notes), grid.observed_years
    observed_tfr = Series(past, grid.by_years(grid.rates, past).sum(axis=(0, 1)))
    for name, target in options.targets.items():
        completion, assumption, doubts = future(completer, target, f"Variant `{name}`")
        variants[name] = _variant(completion, trend, years, assumption)
        notes += (*doubts, *of_tfr(observed_tfr, variants[name].total.tfr, f"The TFR of variant `{name}`"))
        progress(len(variants) / len(options.targets))
    if not (known := trend.known_from_the_start).all():
        message = f"Cohorts {spans(grid.cohorts[~known])} began before the data, so they have no totals."
        notes.append(Note("cohorts_left_censored", message))

    fitted = completer.modelled.cohorts
    parameters = {
        order: {name: Series(fitted, values[n], "cohorts") for name, values in completer.model.parameters.items()}
        for n, order in enumerate(grid.orders)
    }
    return CohortProjection(
        variants,
        observed_tfr=observed_tfr,
        parameters=parameters,
        residuals=Surface(grid.ages, past, grid.by_years(grid.rates - trend.model, past).sum(axis=0)),
        reference_cohort=reference,
        last_observed_year=grid.last_year,
        converged=completer.model.converged,
        notes=tuple(notes),
    )


def _variant(completion: Completion, trend: Completion, years: Ints, assumption: Assumption) -> Variant:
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
        assumption=assumption,
        doubt=Doubt(completion, years),
    )
