"""Ishii's second view of adult mortality: v(y,t), the age at which the log hazard is y."""

from dataclasses import dataclass

import numpy as np

from compute.mortality.life_tables.graduation import nominal_counts, smooth_log_rates
from compute.mortality.observed.data import MortalityData
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Ints, Range, mid_ages

_FEWEST_GROUPS = 6
_LEAST_RISE = 0.005
_NARROWEST_RANGE = 0.5


@dataclass(frozen=True)
class InverseSurface:
    """`log_rates` (ages, years) is smooth and rises with age. `ages_at` is v at the `levels` that all years reach."""

    ages: Ints
    years: Ints
    log_rates: Floats
    levels: Floats
    ages_at: Floats
    notes: Notes

    @property
    def weights(self) -> Floats:
        """The squared slope at each level. It turns an error in age into one in log rate."""
        return np.asarray(1 / np.gradient(self.ages_at.mean(axis=1), self.levels) ** 2)


@dataclass(frozen=True)
class LinearDifference:
    """v(y,t) = shift(t) + stretch(t) baseline(y). The baseline is the last year's, so that there they are 0 and 1."""

    baseline: Floats
    shift: Floats
    stretch: Floats

    @property
    def ages_at(self) -> Floats:
        return self.shift + np.outer(self.baseline, self.stretch)


def adult_part(data: MortalityData, adult_ages: Range) -> MortalityData:
    closed = data.closed_groups
    keep = (closed.ages >= adult_ages[0]) & (closed.ages <= adult_ages[1])
    if keep.sum() < _FEWEST_GROUPS:
        message = f"`adult_ages` must take in {_FEWEST_GROUPS} closed age groups. The data have {spans(data.ages)}."
        raise DataError("too_few_ages", message, "adult_ages")
    adults = closed.at_ages(keep)
    if (thin := (adults.rates > 0).sum(axis=0) < _FEWEST_GROUPS / 2).any():
        message = f"Too few of `adult_ages` have deaths in {spans(data.years[thin])}. Name those in `exclude_years`."
        raise DataError("zero_deaths", message, data.source)
    return adults


def inverse_surface(adults: MortalityData) -> InverseSurface:
    """Graduates each year. Where a curve still fails to rise, it is made to, by isotonic regression."""
    x, log_rates = mid_ages(adults.ages), graduated(adults)
    notes: Notes = ()
    if (flat := (np.diff(log_rates - _LEAST_RISE * x[:, None], axis=0) < 0).any(axis=0)).any():
        from scipy.optimize import isotonic_regression  # slow to import

        for t in np.flatnonzero(flat):
            log_rates[:, t] = isotonic_regression(log_rates[:, t] - _LEAST_RISE * x).x + _LEAST_RISE * x
        message = f"In {spans(adults.years[flat])} the graduated rates fell with age somewhere, and were made to rise."
        notes = (Note("rates_made_increasing", message),)
    lowest, highest = log_rates[0].max(), log_rates[-1].min()
    if highest - lowest < _NARROWEST_RANGE:
        message = (
            f"The first adult age of {adults.years[log_rates[0].argmax()]} has nearly the mortality of the last in "
            f"{adults.years[log_rates[-1].argmin()]}, so the years share too few levels. Widen `adult_ages`."
        )
        raise DataError("too_few_ages", message, "adult_ages")
    levels = np.linspace(lowest, highest, len(x))
    ages_at = np.column_stack([np.interp(levels, column, x) for column in log_rates.T])
    return InverseSurface(adults.ages, adults.years, log_rates, levels, ages_at, notes)


def fit_linear_difference(surface: InverseSurface) -> LinearDifference:
    """Weighted least squares: each year is centred, and what remains has one singular term."""
    weights = surface.weights / surface.weights.sum()
    centre = weights @ surface.ages_at
    _, _, right = np.linalg.svd(np.sqrt(weights)[:, None] * (surface.ages_at - centre), full_matrices=False)
    stretch = right[0] / right[0, -1]
    baseline = (surface.ages_at - centre) @ stretch / (stretch @ stretch) + centre[-1]
    return LinearDifference(baseline, centre - stretch * centre[-1], stretch)


def graduated(data: MortalityData) -> Floats:
    """Smooth log rates for closed groups. Zero and missing cells are no obstacle; a year without deaths is NaN."""
    return smooth_log_rates(data.ages, data.counts or nominal_counts(data.rates))
