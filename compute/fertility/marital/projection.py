"""Ogura's model carried on to later cohorts, as the four factors of Japan's official projections, and as period rates.

He stops at the last cohort of his data. How the factors go on, and how far the variants lie apart, is ours.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from compute.fertility.cohorts.joining import fading
from compute.fertility.marital.durations import END_AGE
from compute.fertility.marital.marriages import marriage_grid
from compute.fertility.marital.model import MaritalFertility, births_by_age
from compute.fertility.observed.indices import moments
from compute.optimize import find_roots
from compute.problems import DataError, Note, Notes, listed, spans
from compute.screens.projections import of_tfr
from compute.tables import Floats, Ints, Series, Surface, mid_ages, ratio
from compute.timeseries.wandering import nearness

VARIANTS = {"high": 1.0, "medium": 0.0, "low": -1.0}

_REFERENCE_AGE, _FARTHEST_REFERENCE = 15, 100
_TREND_COHORTS, _DAMPING, _OWN_KEPT = 15, 0.85, 0.7
_MARRIAGE_SPREAD, _MARITAL_SPREAD, _ONSET = 0.2, 0.07, 0.8
_USUAL_WAIT, _MOST_GUESSED = 4.0, 0.01


@dataclass(frozen=True)
class ProjectionOptions:
    """`dissolution` is the coefficient of divorce, widowhood and remarriage: a number, or by cohorts."""

    reference_cohort: int | None = None
    horizon: int = 50
    dissolution: Series | float | None = None


@dataclass(frozen=True)
class Variant:
    """`completed` is (1 - `never_married`) times the next three. `rates` have some past years too."""

    never_married: Series
    expected_births: Series
    marital_coefficient: Series
    dissolution_coefficient: Series
    completed: Series
    mean_age_at_marriage: Series
    first_marriages: Surface
    rates: Surface | None


@dataclass(frozen=True)
class MaritalProjection:
    variants: Mapping[str, Variant]
    reference_cohort: int
    years: Ints
    notes: Notes


def ends_of(first_marriages: Surface) -> tuple[int, int]:
    """The last cohort and the last year that have any."""
    lexis = marriage_grid(first_marriages)
    return int(lexis.cohorts[-1]), lexis.last_year


def reference_cohort(last_cohort: int, last_year: int, wanted: int | None) -> int:
    if wanted is not None and not last_cohort <= wanted <= last_year + _FARTHEST_REFERENCE:
        message = f"The data go to cohort {last_cohort}. Choose one from that to {last_year + _FARTHEST_REFERENCE}."
        raise DataError("out_of_range", message, "reference_cohort")
    return wanted or max(last_cohort, last_year - _REFERENCE_AGE)


def require_coefficients(dissolution: Series | float | None) -> None:
    values = (
        dissolution.values if isinstance(dissolution, Series) else np.array([1 if dissolution is None else dissolution])
    )
    if (bad := ~((values > 0) & (values <= 3))).any():
        message = f"`dissolution_coefficient` is {values[bad][0]:g}, but must lie above 0 and up to 3. 1 is no effect."
        raise DataError("out_of_range", message, "dissolution_coefficient")


def project_marriages(
    fit: MaritalFertility, last_year: int, marriage_factor: float, options: ProjectionOptions
) -> MaritalProjection:
    """Expected births are the base cohort's by age at marriage, at each cohort's own ages at marriage."""
    known, ages = fit.first_marriages.times, fit.first_marriages.ages
    reference = reference_cohort(int(known[-1]), last_year, options.reference_cohort)
    cohorts, years = np.arange(known[0], reference + 1), last_year + np.arange(1, options.horizon + 1)
    marriages = _carried_marriages(fit, cohorts)
    births = marriage_factor * _carried_births(fit, cohorts)
    standard = marriage_factor * fit.total.marital_fertility.values[:, known == fit.base_cohort][:, 0]
    dissolution = np.full(len(cohorts), 1.0) * (
        np.interp(cohorts, options.dissolution.labels, options.dissolution.values)
        if isinstance(options.dissolution, Series)
        else options.dissolution or 1.0
    )
    mothers = np.arange(ages[0], END_AGE + 1)

    def onset(at_ages: Ints) -> Floats:
        return 1 - fading(_ONSET, np.maximum(at_ages[:, None] + cohorts - last_year, 0))

    def variant(side: float) -> Variant:
        marrying = _with_hazards(marriages, np.exp(side * _MARRIAGE_SPREAD * onset(ages)))
        rates = np.einsum("kc,kxc->xc", marrying, births) * np.exp(side * _MARITAL_SPREAD * onset(mothers))
        married, expected = marrying.sum(axis=0), standard @ marrying
        factors = 1 - married, ratio(expected, married), ratio(rates.sum(axis=0), expected), dissolution
        by_cohort = (*factors, dissolution * rates.sum(axis=0), moments(ages, marrying).mean_age)
        never, of_couples, coefficient, ended, completed, mean_age = (Series(cohorts, x, "cohorts") for x in by_cohort)
        by_years = _by_years(Surface(mothers, cohorts, dissolution * rates), years) if fit.durations else None
        return Variant(
            never,
            of_couples,
            coefficient,
            ended,
            completed,
            mean_age,
            Surface(ages, cohorts, marrying, "cohorts"),
            by_years,
        )

    variants = {name: variant(side) for name, side in VARIANTS.items()}
    return MaritalProjection(variants, reference, years, _notes(fit, variants["medium"], years, options))


def source_note(fit: MaritalFertility) -> Note:
    return Note(
        "orders_incomplete",
        f"These are only the births of order {listed(fit.orders)} that follow a first marriage. `resident_factor` can "
        "allow for the others.",
    )


def _carried_marriages(fit: MaritalFertility, cohorts: Ints) -> Floats:
    """The share that marries and their mean age follow damped trends. The shape becomes the last cohorts', smoothed."""
    table = fit.first_marriages
    found, later = _between(table.values, table.times, cohorts), cohorts > table.times[-1]
    if not later.any():
        return found
    about, ages = moments(table.ages, table.values), mid_ages(table.ages)
    married = expit(_damped(fit, logit(about.total.clip(1e-3, 1 - 1e-3)), cohorts[later]))
    mean_age = _damped(fit, about.mean_age, cohorts[later]).clip(ages[0] + 2, ages[-1] - 2)
    near, own = nearness(ages, 1.0), _OWN_KEPT ** (cohorts[later] - table.times[-1])
    usual = near @ table.values[:, table.times > table.times[-1] - 5].mean(axis=1) / near.sum(axis=1)
    shape = np.outer(table.values[:, -1], own) + np.outer(usual, 1 - own) + 1e-12

    def tilted(tilt: Floats) -> Floats:
        weights = shape * np.exp(np.outer(np.log(ages - ages[0] + 1), tilt.clip(-30, 30)))
        return np.asarray(weights / weights.sum(axis=0))

    tilt, _ = find_roots(lambda trial: ages @ tilted(trial) - mean_age, np.zeros(len(own)), 0.25)
    found[:, later] = married * tilted(np.nan_to_num(tilt))
    return found


def _carried_births(fit: MaritalFertility, cohorts: Ints) -> Floats:
    """Births per marriage, as (ages at marriage, mothers' ages, cohorts). Later cohorts have the last one's, scaled."""
    ages, known = fit.first_marriages.ages, fit.first_marriages.times
    levels = {order: births.marital_fertility.values for order, births in fit.orders.items()}
    if fit.durations:
        births = np.sum([births_by_age(ages, levels[order], each) for order, each in fit.durations.items()], axis=0)
    else:  # only a variant's onset needs their timing
        wait = np.arange(ages[0], END_AGE + 1) - ages[:, None]
        shares = np.where(wait >= 0, np.exp(-np.abs(wait) / _USUAL_WAIT), 0)
        births = (shares / shares.sum(axis=1, keepdims=True))[..., None] * fit.total.marital_fertility.values[:, None]
    found, later = _between(births, known, cohorts), cohorts > known[-1]
    with_last_marriages = np.log(fit.first_marriages.values[:, -1] @ fit.total.marital_fertility.values + 1e-9)
    scale = np.exp(_damped(fit, with_last_marriages, cohorts[later]) - with_last_marriages[-1])
    first_births = next(iter(levels.values()))[:, -1:]  # which cannot pass 1
    found[..., later] *= np.minimum(scale, 1 / np.maximum(first_births, 1e-9))[:, None]
    return found


def _damped(fit: MaritalFertility, values: Floats, later: Ints) -> Floats:
    """Goes on along the last cohorts' line, ever slower. A cohort weighs by the share of it that is data."""
    known = fit.first_marriages.times
    recent = (known >= known[-1] - _TREND_COHORTS) & np.isfinite(values)
    t, y, steps = known[recent] - known[-1], values[recent], later - known[-1]
    weights = np.nan_to_num(fit.share_of_marriages_observed.values[recent]) + 0.05
    slope = np.polyfit(t, y, 1, w=weights)[0] if len(t) > 1 else 0.0
    return np.asarray(y[-1] + slope * _DAMPING * (1 - _DAMPING**steps) / (1 - _DAMPING))


def _between(values: Floats, known: Ints, cohorts: Ints) -> Floats:
    """Along the last axis: straight between the known cohorts, and level after them."""
    return np.asarray(values @ np.array([np.interp(cohorts, known, unit) for unit in np.eye(len(known))]))


def _with_hazards(marriages: Floats, factors: Floats) -> Floats:
    """The schedules if single women's chances of marrying, as hazards, are multiplied."""
    single = np.maximum(1 - np.cumsum(marriages, axis=0), 1e-12)
    hazards = -np.diff(np.log(single), axis=0, prepend=0)
    return -np.diff(np.exp(-np.cumsum(hazards * factors, axis=0)), axis=0, prepend=1)


def _by_years(rates: Surface, projected: Ints) -> Surface:
    """From the first year in which older cohorts hardly count. Those repeat the first, as later ones do the last."""
    later_share = np.cumsum(rates.values[::-1, 0])[::-1] / max(rates.values[:, 0].sum(), 1e-100)
    whole_from = rates.times[0] + rates.ages[later_share > _MOST_GUESSED].max(initial=0)
    years = np.arange(min(whole_from, projected[0]), projected[-1] + 1)
    columns = (years - rates.ages[:, None] - rates.times[0]).clip(0, len(rates.times) - 1)
    return Surface(rates.ages, years, np.take_along_axis(rates.values, columns, axis=1))


def _notes(fit: MaritalFertility, medium: Variant, years: Ints, options: ProjectionOptions) -> Notes:
    notes: Notes = ()
    if options.dissolution is None:
        message = (
            "First marriages and their births do not show the effect of divorce, widowhood and remarriage, so the "
            "variants take it as 1. That is right if the births are those of all who married. If they are those of "
            "couples who stayed together, set `dissolution_coefficient`."
        )
        notes += (Note("dissolution_assumed", message),)
    if not medium.rates:
        return notes
    first = int(fit.first_marriages.times[0])
    older = medium.rates.ages[:, None] > medium.rates.times - first
    if (guessed := (medium.rates.values * older).sum(axis=0) > 0.05 * medium.rates.values.sum(axis=0)).any():
        message = (
            f"Women born before {first} have births in {spans(medium.rates.times[guessed])}, and repeat that cohort."
        )
        notes += (Note("cohorts_left_censored", message),)
    tfr, past = medium.rates.values.sum(axis=0), medium.rates.times < years[0]
    return (*notes, *of_tfr(Series(medium.rates.times[past], tfr[past]), Series(years, tfr[~past])))
