"""Measures of timing that need completed cohorts: the cohort-shift adjustment, Ryder's indices, type-T effects."""

from dataclasses import dataclass, replace

import numpy as np

from compute.fertility.cohorts.completion import Completion
from compute.fertility.cohorts.lexis import Lexis
from compute.fertility.cohorts.log_gamma import fit_log_gamma_cohorts
from compute.fertility.cohorts.projection import CohortOptions, complete, prepare
from compute.fertility.observed.data import FertilityData
from compute.fertility.observed.indices import moments
from compute.problems import Note, Notes, spans
from compute.tables import Floats, Ints, Series, ratio

_MOST_FROM_UNKNOWN_COHORTS = 0.05


@dataclass(frozen=True)
class CohortMeasures:
    """Measures of years that need completed cohorts, and of those cohorts. The effects are in children per woman."""

    cohort_adjusted_tfr: Series
    timing_index: Series
    average_cohort_fertility: Series
    location_effect: Series
    dispersion_effect: Series
    shape_effect: Series
    completed: Series
    location_shift: Series
    dispersion_shift: Series
    shape_shift: Series


def cohort_tempo(
    data: FertilityData, options: CohortOptions, years: Ints
) -> tuple[list[CohortMeasures], Series, Notes]:
    """Each order's measures, then the total's; and how much of the fertility of each year's mothers is projected."""
    return measures_of(prepare(data, options)[0], options, years)


def measures_of(lexis: Lexis, options: CohortOptions, years: Ints) -> tuple[list[CohortMeasures], Series, Notes]:
    """The same, of data that are prepared."""
    completion, doubts = complete(lexis, options, last_cohort=lexis.last_year - int(lexis.ages[0]) + 1)
    grid = completion.lexis
    # Type-T effects are those of smooth schedules. Without this fit they would take in the type-H effects too.
    smooth = fit_log_gamma_cohorts(replace(grid, rates=completion.rates), closely=True).rates()

    observed = grid.by_years(completion.rates, years)
    weights = ratio(observed.sum(axis=0), observed.sum(axis=(0, 1)))
    unknown = np.nan_to_num(_of_mothers(completion, np.where(completion.known_from_the_start, 0.0, 1.0), years), nan=1)
    usable = np.where((weights * unknown).sum(axis=0) <= _MOST_FROM_UNKNOWN_COHORTS, 1.0, np.nan)
    measures = _cohort_measures(completion, smooth, years, usable)
    share = usable * np.nansum(weights * (1 - _of_mothers(completion, completion.share_observed, years)), axis=0)

    message = (
        f"Unfinished cohorts were completed by `cohort-fertility` ({options.method}). The cohort measures of recent "
        "years rest on that projection: see `share_projected`."
    )
    notes = (*lexis.notes, Note("cohorts_completed", message), *doubts)
    if np.isnan(usable).any():
        message = f"The mothers of {spans(years[np.isnan(usable)])} began before the data, so cohort measures are null."
        notes += (Note("cohorts_left_censored", message),)
    return measures, Series(years, share), notes


def _of_mothers(completion: Completion, values: Floats, years: Ints) -> Floats:
    """Values by cohort (..., cohorts), as those of the women of each age in each year (..., ages, years)."""
    grid = completion.lexis
    return grid.by_years(np.repeat(values[..., None, :], len(grid.ages), axis=-2), years)


def _cohort_measures(completion: Completion, smooth: Floats, years: Ints, usable: Floats) -> list[CohortMeasures]:
    """Each order's, then the total's.

    With g the cohorts' densities, TI = sum g(t - x, x), which is 1 - sum g mu' - sum g z sigma' + a remainder.
    Those terms are the effects of location, dispersion and shape; times the ACF, they are children.
    """
    grid, shown = completion.lexis, completion.known_from_the_start
    rates, smooth = (np.concatenate([r, r.sum(axis=0, keepdims=True)]) for r in (completion.rates, smooth))
    real, model = moments(grid.ages, rates), moments(grid.ages, smooth)
    spread = np.sqrt(model.variance)
    location, dispersion, shape, actual_location = (
        np.gradient(values, axis=1) for values in (model.mean_age, spread, model.skewness, real.mean_age)
    )

    def over_ages(by_cohort: Floats) -> Floats:
        return np.asarray(usable * np.nansum(grid.by_years(by_cohort, years), axis=1))

    def with_sum(by_order: Floats) -> Floats:
        return np.vstack([by_order[:-1], by_order[:-1].sum(axis=0)])

    tfr, timing = over_ages(rates), over_ages(ratio(rates, real.total[:, None]))
    average = ratio(tfr, timing)
    density = ratio(smooth, model.total[:, None])
    z = ratio(grid.ages[:, None] + 0.5 - model.mean_age[:, None], spread[:, None])
    of_location, of_dispersion = -over_ages(density * location[:, None]), -over_ages(density * z * dispersion[:, None])
    of_shape = over_ages(density) - 1 - of_location - of_dispersion
    effects = [with_sum(np.where(tfr == 0, 0, average * part)) for part in (of_location, of_dispersion, of_shape)]
    adjusted = with_sum(over_ages(rates * (1 + np.nan_to_num(actual_location)[:, None])))

    shown &= grid.cohorts <= grid.last_year - 15
    born = np.where(real.total > 0, 1.0, np.nan)
    return [
        CohortMeasures(
            *(Series(years, values[n]) for values in (adjusted, timing, average, *effects)),
            *(
                Series(grid.cohorts[shown], values[n, shown], "cohorts")
                for values in (real.total, location * born, dispersion * born, shape * born)
            ),
        )
        for n in range(len(rates))
    ]
