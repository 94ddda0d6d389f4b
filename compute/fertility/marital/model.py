"""Ogura's model from end to end: completed fertility is the sum over ages at marriage of C(k) m(k) (equation 28)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compute.fertility.marital.durations import END_AGE, DurationFit, cumulative, fit_durations
from compute.fertility.marital.histories import Histories, Row, tabulate
from compute.fertility.marital.marriages import MarriageFit, complete_marriages, marriage_grid
from compute.fertility.marital.regression import regressed
from compute.problems import DataError, Note, Notes, listed, spans
from compute.tables import Floats, Ints, Progress, Series, Surface, ignore_progress, ratio, widths

_ENOUGH_OBSERVED = 0.7
_MOSTLY_GUESSED = 0.5


@dataclass(frozen=True)
class MaritalOptions:
    """`marriage_factor` scales marriages up for unreported ones. `smooth` takes the regression's value in all cells."""

    marriage_fit: MarriageFit = "pooled"
    marriage_factor: float = 1.0
    base_cohort: int | None = None
    pool_ages: int = 2
    smooth: bool = False


@dataclass(frozen=True)
class MaritalBirths:
    """One order, or their sum, by cohort. The two effects add up to the change since the base cohort."""

    marital_fertility: Surface
    completed: Series
    with_base_marriages: Series
    marriage_effect: Series
    marital_effect: Series
    rates: Surface | None


@dataclass(frozen=True)
class MaritalFertility:
    """`share_from_regression` is how much of each cohort's fertility comes from cells that the regression filled."""

    first_marriages: Surface
    ever_married: Series
    total: MaritalBirths
    orders: Mapping[str, MaritalBirths]
    durations: Mapping[str, DurationFit]
    base_cohort: int
    share_of_marriages_observed: Series
    share_from_regression: Series
    notes: Notes


MaritalData = Sequence[Row] | Mapping[str, Surface]
"""Births by duration, or each order's completed marital fertility by age at marriage and cohort."""


def prepare(first_marriages: Surface, data: MaritalData, options: MaritalOptions) -> Histories | dict[str, Floats]:
    """Everything that can be refused without fitting. Gives `data` on the grid of the first marriages."""
    lexis = marriage_grid(first_marriages)
    ages, cohorts = lexis.ages, lexis.cohorts[lexis.seen[0].any(axis=0)]
    if options.base_cohort is not None and options.base_cohort not in cohorts:
        message = f"There is no cohort {options.base_cohort}. `first_marriages` has {spans(cohorts)}."
        raise DataError("year_not_found", message, "base_cohort")
    orders = sorted(map(int, data if isinstance(data, Mapping) else {row.order for row in data}))
    if orders != list(range(orders[0], orders[-1] + 1)):
        raise DataError("orders_do_not_add_up", f"The orders {listed(orders)} have a gap, so they have no sum.")
    if isinstance(data, Mapping):
        return {order: _aligned(order, data[order], ages, cohorts) for order in sorted(data, key=int)}
    return tabulate(data, ages, cohorts, options.marriage_factor)


def marital_fertility(
    first_marriages: Surface, data: MaritalData, options: MaritalOptions, progress: Progress = ignore_progress
) -> MaritalFertility:
    return fit_marital(prepare(first_marriages, data, options), first_marriages, options, progress)


def fit_marital(
    given: Histories | dict[str, Floats], first_marriages: Surface, options: MaritalOptions, progress: Progress
) -> MaritalFertility:
    """`given` is what `prepare` gave."""
    marriages = complete_marriages(first_marriages, options.marriage_fit)
    ages, cohorts = marriages.rates.ages, marriages.rates.times
    marrying = marriages.rates.values * options.marriage_factor

    fits, notes = {}, marriages.notes
    if isinstance(given, Histories):
        for order, births in given.births.items():
            fits[order] = fit_durations(ages, given.marriages, births, options.pool_ages)
            progress(len(fits) / len(given.births))
        estimates = {order: _estimates(fit, given.marriages, given.births[order]) for order, fit in fits.items()}
        notes += given.notes + _fit_notes(ages, fits)
    else:
        estimates = {order: (table, table, 1.0 * ~np.isnan(table)) for order, table in given.items()}

    levels, guessed, ceiling = {}, np.zeros(len(cohorts)), np.ones_like(marrying)
    for order, (own, for_regression, weights) in estimates.items():
        filled = np.isnan(own) | options.smooth
        # Ogura drops the cubic terms from the third birth on, where they make the curve turn up.
        line = regressed(ages, cohorts, for_regression, weights, 3 if int(order) < 3 else 2) if filled.any() else own
        levels[order] = np.where(filled, np.minimum(line, ceiling), own)
        ceiling = np.maximum(line, levels[order])
        guessed += (levels[order] * marrying * np.isnan(own)).sum(axis=0)

    base = 0 if options.base_cohort is None else int(np.searchsorted(cohorts, options.base_cohort))

    def by_cohort(values: Floats) -> Series:
        return Series(cohorts, values, "cohorts")

    def births_of(level: Floats, rates: Floats | None) -> MaritalBirths:
        completed, held = (level * marrying).sum(axis=0), marrying[:, base] @ level
        return MaritalBirths(
            Surface(ages, cohorts, level, "cohorts"),
            completed=by_cohort(completed),
            with_base_marriages=by_cohort(held),
            marriage_effect=by_cohort(completed - held),
            marital_effect=by_cohort(held - completed[base]),
            rates=None if rates is None else Surface(np.arange(ages[0], END_AGE + 1), cohorts, rates, "cohorts"),
        )

    rates = {order: births_by_age(ages, levels[order] * marrying, fit).sum(axis=0) for order, fit in fits.items()}
    total = births_of(np.sum(list(levels.values()), axis=0), np.sum(list(rates.values()), axis=0) if rates else None)
    married = marriages.rates.values.sum(axis=0)
    shares = ratio(marriages.observed, married), ratio(guessed, total.completed.values)
    if (young := (shares[0] < _MOSTLY_GUESSED) | (shares[1] > _MOSTLY_GUESSED)).any():
        message = f"Cohort {spans(cohorts[young])} rests more on the fits than on its own data."
        notes += (Note("cohorts_extrapolated", message),)
    orders = {order: births_of(level, rates.get(order)) for order, level in levels.items()}
    completed = np.array([np.ones(len(cohorts)), *(births.completed.values for births in orders.values())])
    if (impossible := (np.diff(completed, axis=0) > 1e-9).any(axis=0)).any():
        message = (
            f"In cohort {spans(cohorts[impossible])} an order has more births than the one before it, or than 1. "
            "Check the orders' labels, and `marriage_factor`."
        )
        notes += (Note("parity_inconsistent", message),)
    return MaritalFertility(
        marriages.rates,
        by_cohort(married),
        total,
        orders,
        fits,
        int(cohorts[base]),
        by_cohort(shares[0]),
        by_cohort(shares[1]),
        notes,
    )


def _aligned(order: str, table: Surface, ages: Ints, cohorts: Ints) -> Floats:
    name = f"marital_fertility/{order}"
    if table.axis != "cohorts":
        raise DataError("invalid_value", f"`{name}` must go by `cohorts`, with ages at marriage as its ages.", name)
    if (widths(table.ages) > 1).any():
        raise DataError("single_ages_needed", f"`{name}` must have a row for each single age at marriage.", name)
    message = "Births of one order per marriage are not between 0 and 1 at {cells} (the first is {value})."
    table.refuse((table.values < 0) | (table.values > 1), "order_above_one", message + " See `marriage_factor`.", name)
    rows = {int(age): Series(table.times, row).at(cohorts) for age, row in zip(table.ages, table.values, strict=True)}
    aligned = np.array([rows.get(int(age), np.full(len(cohorts), np.nan)) for age in ages])
    if np.isnan(aligned).all():
        raise DataError("grids_differ", f"`{name}` has no cell in common with `first_marriages`.", name)
    return aligned


def _estimates(fit: DurationFit, marriages: Floats, births: Floats) -> tuple[Floats, Floats, Floats]:
    """The levels that stand by themselves; and for the regression, births over those expected at a level of 1."""
    exposure = np.nan_to_num(marriages * fit.share_observed)
    crude = ratio(np.nansum(births, axis=2), exposure)
    return np.where(fit.share_observed >= _ENOUGH_OBSERVED, fit.level, np.nan), crude, exposure * ~np.isnan(crude)


def _fit_notes(ages: Ints, fits: Mapping[str, DurationFit]) -> Notes:
    loose = [
        f"order {order} (married at {spans(ages[~fit.converged])})"
        for order, fit in fits.items()
        if not fit.converged.all()
    ]
    message = f"The data do not settle the shape of births by duration for {listed(loose)}. Raise `pool_ages`."
    return (Note("shapes_not_converged", message),) if loose else ()


def births_by_age(ages: Ints, births: Floats, fit: DurationFit) -> Floats:
    """Equation (17), before its sum: (ages at marriage, cohorts) to (ages at marriage, mothers' ages, cohorts).

    Women marry in mid-year of age, so a year of marriage falls half into each of two ages.
    """
    n = END_AGE - int(ages[0])
    of_beta, of_exponential = (np.diff(part) for part in cumulative(ages.astype(float), fit.shapes, n))
    share = np.where(
        fit.share_observed >= _ENOUGH_OBSERVED, fit.exponential_share, fit.pooled_exponential_share[:, None]
    )
    by_duration = births[:, None] * (of_beta[:, :, None] + share[:, None] * (of_exponential - of_beta)[:, :, None])
    rates, married = np.zeros((len(ages), n + 1, births.shape[1])), (ages - ages[0])[:, None]
    for half in (0, 1):
        np.add.at(rates, (married, np.minimum(married + np.arange(n) + half, n)), by_duration / 2)
    return rates
