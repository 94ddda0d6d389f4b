"""From a model's rates to a future that joins the past, and that women can have. The rules are ours."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from compute.fertility.cohorts.lexis import Lexis
from compute.tables import Floats, Ints, Mask, last_marked

_SMOOTHING = 1.5
_NOISE_KEPT = 0.5
_MISFIT_KEPT = 0.9
_MOMENTUM_KEPT = 0.75
_MOMENTUM_YEARS = 4
_LASTING_YEARS = 15
_LASTING_AGES = (36, 42)
_LATE_FROM_AGE = 35
_LATE_GROWTH = 1.07
_STALE_AFTER = 3
_SMALL_RATE = 1e-4


def joined(lexis: Lexis, model: Floats) -> Floats:
    """The observed rates, and elsewhere a fitted model's, corrected after the last year by what it missed.

    What it missed at an age over the last 15 years is a fault of the model, and is mended for good.
    """
    recent = lexis.seen & (lexis.years > lexis.last_year - _LASTING_YEARS)
    observed, expected = (np.where(recent, r, 0).sum(axis=2, keepdims=True) + _SMALL_RATE for r in (lexis.rates, model))
    future = _from_last_year(lexis, model * observed / expected, limit_late_births=True)
    return np.where(lexis.seen | (lexis.years > lexis.last_year), future, model)


def returning(lexis: Lexis, goal: Floats) -> Floats:
    """The observed rates, and after them a passage from the last year's rates to `goal`."""
    return _from_last_year(lexis, goal, limit_late_births=False)


def _from_last_year(lexis: Lexis, model: Floats, limit_late_births: bool) -> Floats:
    """The last year's miss has a smooth part, which goes on a little as it was going and then fades, and noise.

    Noise fades fast. At late ages, where a fitted schedule is at its weakest, the smooth part stays.
    """
    observed, expected = _in_year(lexis, model, lexis.last_year)
    misfit = _smooth_misfit(observed, expected)
    earlier, expected_earlier = _in_year(lexis, model, lexis.last_year - _MOMENTUM_YEARS)
    momentum = np.where(expected_earlier > 0, misfit - _smooth_misfit(earlier, expected_earlier), 0) / _MOMENTUM_YEARS

    ahead = np.maximum(lexis.years - lexis.last_year, 0)
    kept = np.interp(lexis.ages, _LASTING_AGES, (_MISFIT_KEPT, 1.0))[:, None] if limit_late_births else _MISFIT_KEPT
    future = model * np.exp(misfit * fading(kept, ahead) + momentum.clip(-0.1, 0.1) * ahead * _MOMENTUM_KEPT**ahead)
    if limit_late_births:
        future = np.minimum(future, _late_ceiling(lexis, future, expected * np.exp(misfit)))
    future += (observed - expected * np.exp(misfit)) * fading(_NOISE_KEPT, ahead)
    return np.where(lexis.seen, lexis.rates, np.where(ahead > 0, np.maximum(future, 0), model))


def fading(kept: Floats | float, years: Ints) -> Floats:
    """From 1 to 0 with no slope at the start, so that it makes no kink. In the long run each year keeps `kept`."""
    return np.asarray(kept**years * (1 - np.log(kept) * years))


def _in_year(lexis: Lexis, model: Floats, year: int) -> tuple[Floats, Floats]:
    """Observed and model rates (orders, ages, 1) in a year, or shortly before it. Both are 0 where there are none."""
    usable = lexis.seen & (lexis.years <= year) & (lexis.years > year - _STALE_AFTER)
    last = last_marked(np.moveaxis(usable, 2, 0))[:, :, None]
    observed, expected = (np.where(last >= 0, np.take_along_axis(r, last, axis=2), 0) for r in (lexis.rates, model))
    return observed, expected


def _smooth_misfit(observed: Floats, expected: Floats) -> Floats:
    top, bottom = (gaussian_filter1d(r, _SMOOTHING, axis=1, mode="nearest") + _SMALL_RATE for r in (observed, expected))
    return np.asarray(np.log(top / bottom))


def _late_ceiling(lexis: Lexis, future: Floats, last: Floats) -> Floats:
    """Against a phantom baby boom: growth since the last year may pass that at age 35 by 7% per further year of age."""
    row = int(np.searchsorted(lexis.ages, _LATE_FROM_AGE))
    same_year = np.minimum(
        np.arange(len(lexis.cohorts)) + (lexis.ages - _LATE_FROM_AGE)[:, None], len(lexis.cohorts) - 1
    )
    growth = (future[:, row] + _SMALL_RATE)[:, same_year.clip(0)] / (last[:, row : row + 1] + _SMALL_RATE)
    ceiling = (last + _SMALL_RATE) * np.maximum(growth, 1) * _LATE_GROWTH ** (lexis.ages - _LATE_FROM_AGE)[:, None]
    return np.where((lexis.ages > _LATE_FROM_AGE)[:, None] & (last > 0), ceiling, np.inf)


def within_parity(lexis: Lexis, rates: Floats) -> tuple[Floats, Mask]:
    """Scales unobserved births down where an order would pass the one before it, or 1. Also marks where it did."""
    rates, limited = rates.copy(), np.zeros((len(rates), len(lexis.cohorts)), dtype=bool)
    ceiling = np.ones(len(lexis.cohorts))
    for n in np.flatnonzero(lexis.once):
        had = np.nansum(lexis.rates[n], axis=0)
        to_come = rates[n].sum(axis=0) - had
        room = np.maximum(ceiling - had, 0) * (1 - 1e-12)
        limited[n] = to_come > np.maximum(room, 1e-12)
        rates[n] *= np.where(limited[n] & ~lexis.seen[n], room / np.maximum(to_come, 1e-12), 1)
        ceiling = rates[n].sum(axis=0)
    return rates, limited
