"""Kaneko's type-H period effects: what a year's fertility owes neither to its cohorts' quantum nor to their timing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from compute.fertility.cohorts.completion import reference_cohort
from compute.fertility.cohorts.lexis import Lexis, for_projection, on_grid, require_enough
from compute.fertility.cohorts.log_gamma import fit_log_gamma_cohorts
from compute.fertility.cohorts.projection import CohortOptions, complete
from compute.fertility.observed.data import FertilityData
from compute.fertility.tempo.lasting import Split, split, years_around
from compute.problems import DataError, Note, Notes, listed, spans
from compute.tables import Floats, Ints, Mask, Series, Surface, widths

_GROUPS = np.arange(15, 45, 5)
_PROVISIONAL_YEARS = 5
_SLIGHT_RATE = 1e-3


@dataclass(frozen=True)
class PeriodEffectOptions:
    """The model is `model_rates` if given, or else is fitted to data up to `fit_until`, and projected by `after`.

    A year's effect stands out beyond `threshold`.
    """

    model_rates: Mapping[str, Surface] | None = None
    fit_until: int | None = None
    after: CohortOptions = field(default_factory=CohortOptions)
    threshold: float = 0.03


@dataclass(frozen=True)
class PeriodEffects:
    """`effects` is (orders, age groups, years), in children per woman. The first and last groups take in the rest."""

    orders: tuple[str, ...]
    groups: Ints
    years: Ints
    effects: Floats
    model_rates: Mapping[str, Surface]
    observed_tfr: Series
    model_tfr: Series
    provisional_years: Ints
    notes: Notes
    split: Split | None = None


def prepare(data: FertilityData, options: PeriodEffectOptions) -> Lexis:
    """Everything that can be refused without fitting."""
    if options.model_rates is not None:
        lexis = on_grid(data.births_in_order())
        _supplied(lexis, options.model_rates)
        return lexis
    lexis = for_projection(data)
    if options.fit_until is not None:
        if options.fit_until not in lexis.observed_years:
            message = f"There are no data for {options.fit_until}. The years are {spans(lexis.observed_years)}."
            raise DataError("year_not_found", message, "fit_until")
        require_enough(lexis.until(options.fit_until), "fit_until")
        reference_cohort(lexis.until(options.fit_until), options.after.reference_cohort)
    return lexis


def period_effects(data: FertilityData, options: PeriodEffectOptions) -> PeriodEffects:
    return effects_in(prepare(data, options), options)


def effects_in(lexis: Lexis, options: PeriodEffectOptions) -> PeriodEffects:
    """`lexis` is what `prepare` gave."""
    years, notes = lexis.observed_years, lexis.notes
    provisional = years[:0]
    if options.model_rates is not None:
        model = _supplied(lexis, options.model_rates)
    else:
        model, more = _fitted(lexis, options)
        end = options.fit_until or lexis.last_year
        provisional = years[
            (years < years[0] + _PROVISIONAL_YEARS) | ((years > end - _PROVISIONAL_YEARS) & (years <= end))
        ]
        message = (
            f"The effects of {spans(provisional)} are provisional. Their cohorts are cut short, so the model takes "
            "part of a period effect for a change of cohorts. To judge recent years, set `fit_until` before them."
        )
        notes += (*more, Note("provisional_years", message))

    observed, expected = lexis.by_years(lexis.rates, years), lexis.by_years(model, years)
    # A cell that either side lacks spoils its year's sum, unless that age has next to no births in any year.
    slight = np.nan_to_num(np.fmax(observed, expected)).max(axis=2, keepdims=True) < _SLIGHT_RATE
    observed, expected = (np.where(slight & np.isnan(observed - expected), 0, rates) for rates in (observed, expected))
    first, last = (np.searchsorted(_GROUPS, age, side="right").clip(1) for age in lexis.ages[[0, -1]])
    groups = _GROUPS[first - 1 : last]
    starts = np.append(0, np.searchsorted(lexis.ages, groups[1:]))
    effects = np.add.reduceat(observed - expected, starts, axis=1)
    if (partial := np.isnan(effects).any(axis=(0, 1))).any():
        ages = spans(lexis.ages[np.isnan(observed - expected).any(axis=(0, 2))])
        message = f"{spans(years[partial])} have no total, because the data or the model lack some of the ages {ages}."
        notes += (Note("years_incomplete", message),)
    rates = {order: Surface(lexis.ages, years, table) for order, table in zip(lexis.orders, expected, strict=True)}
    observed_tfr, model_tfr = (Series(years, table.sum(axis=(0, 1))) for table in (observed, expected))
    parts = split(lexis, lexis.rates - model, *_undisturbed(lexis, model, effects.sum(axis=(0, 1)), options))
    if len(unfinished := parts.cohorts[np.isnan(parts.change[0])]):
        message = (
            f"Cohorts {spans(unfinished)} have not finished, so nobody can tell whether their effects will be made up "
            f"(type H) or will last (type H'). From {max(unfinished[0] + groups[0], years[0])} on, that part is "
            "`undetermined`."
        )
        notes += (Note("effects_undetermined", message),)
    return PeriodEffects(
        lexis.orders, groups, years, effects, rates, observed_tfr, model_tfr, provisional, notes, parts
    )


def _undisturbed(lexis: Lexis, model: Floats, effects: Floats, options: PeriodEffectOptions) -> tuple[Floats, Mask]:
    """A model that has not seen the effects, and the cells that it has not seen. A fit takes up what lasts of them."""
    if options.model_rates is not None:
        return model, lexis.seen
    years, end = lexis.observed_years, options.fit_until or lexis.last_year
    inner = (years >= years[0] + _PROVISIONAL_YEARS) & (years < end)
    hidden = np.isin(lexis.years, years_around(years[inner], effects[inner], options.threshold))
    if hidden.any():
        blind = replace(lexis, rates=np.where(hidden, np.nan, lexis.rates)).until(end)
        model = np.where(hidden, fit_log_gamma_cohorts(blind, closely=True).rates(), model)
    return model, lexis.seen & (hidden | (lexis.years > end))


def _fitted(lexis: Lexis, options: PeriodEffectOptions) -> tuple[Floats, Notes]:
    """Close log-gamma fits up to the last year that the model may see, and the projection from there."""
    known = lexis.until(options.fit_until or lexis.last_year)
    fit = fit_log_gamma_cohorts(known, closely=True)
    model = fit.rates()
    message = "The cohort model's fit did not settle. Compare `model_rates` with the data."
    notes: Notes = () if fit.converged else (Note("cohort_model_not_converged", message),)
    if known.last_year == lexis.last_year:
        return model, notes
    completion, doubts = complete(known, options.after, int(lexis.cohorts[-1]))
    return np.where(lexis.years > known.last_year, completion.rates[:, :, : len(lexis.cohorts)], model), notes + doubts


def _supplied(lexis: Lexis, tables: Mapping[str, Surface]) -> Floats:
    """The caller's rates on our grid, matched by label. NaN where they have no cell."""
    if lacking := [order for order in lexis.orders if order not in tables]:
        message = f"`model_rates` has the orders {listed(tables)}, and lacks {listed(lacking)}."
        raise DataError("order_not_found", message, "model_rates")
    model = np.full_like(lexis.rates, np.nan)
    for n, order in enumerate(lexis.orders):
        table, name = tables[order], f"model_rates/{order}"
        if (widths(table.ages) > 1).any():
            raise DataError("single_ages_needed", f"`{name}` must go by single ages, as the data do.", name)
        message = "The model's rate is not between 0 and 1 at {cells} (the first is {value}). Check `per`."
        table.refuse((table.values < 0) | (table.values > 1), "implausible_rates", message, name)
        for age, row in zip(table.ages, table.values, strict=True):
            if age in lexis.ages:
                born = table.times - age * (table.axis == "years")
                model[n, age - lexis.ages[0]] = Series(born, row).at(lexis.cohorts)
    if not (lexis.seen & ~np.isnan(model)).any():
        raise DataError("grids_differ", "`model_rates` has no cell in common with the data.", "model_rates")
    return model
