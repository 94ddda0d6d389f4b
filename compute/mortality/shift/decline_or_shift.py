"""Is adult mortality falling at each age, or moving to higher ages? Ishii's five models, on one scale.

His paper breaks off after naming the first four, so their forms and the comparison are ours.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.window import choose_years
from compute.mortality.shift.inverse_surface import InverseSurface, adult_part, fit_linear_difference, inverse_surface
from compute.problems import Notes
from compute.tables import Floats, Mask, Range, Surface, mid_ages, ratio

Verdict = Literal["decline", "shift", "undecided"]

_FEWEST_YEARS = 5
_CLEAR_RATIO = 1.1
_NEGLIGIBLE_ERROR = 1e-4
_ROUNDS = 200


@dataclass(frozen=True)
class ModelFit:
    """Residuals are graduated less fitted log rates. `explained_variance` is the share of their change over time."""

    family: Literal["decline", "shift"]
    residuals: Surface
    root_mean_square_error: float
    explained_variance: float


@dataclass(frozen=True)
class DeclineOrShift:
    """`error_ratio` is Lee-Carter's error over that of its horizontal twin, which has as many terms."""

    surface: InverseSurface
    rate_of_improvement: Surface
    force_of_age_increase: Surface
    force_by_level: Floats
    models: Mapping[str, ModelFit]
    error_ratio: float
    verdict: Verdict
    notes: Notes


def prepare(data: MortalityData, adult_ages: Range = (50, 99), exclude_years: tuple[int, ...] = ()) -> MortalityData:
    """Everything that can be refused without fitting."""
    return adult_part(choose_years(data, exclude_years, None, _FEWEST_YEARS).fitted, adult_ages)


def decline_or_shift(
    data: MortalityData, adult_ages: Range = (50, 99), exclude_years: tuple[int, ...] = ()
) -> DeclineOrShift:
    return compare_models(prepare(data, adult_ages, exclude_years))


def compare_models(adults: MortalityData) -> DeclineOrShift:
    """`adults` is what `prepare` gave."""
    surface = inverse_surface(adults)
    x, log_rates, v = mid_ages(surface.ages), surface.log_rates, surface.ages_at
    # Both families are fitted to, and judged on, the cells at the levels that all years reach.
    shared = (log_rates >= surface.levels[0] - 1e-9) & (log_rates <= surface.levels[-1] + 1e-9)
    by_level = np.repeat(surface.weights[:, None], len(surface.years), axis=1)
    declines = {"proportional_hazards": _rank_one(log_rates, shared, False), "lee_carter": _rank_one(log_rates, shared)}
    shifts = {
        "horizontal_shift": _rank_one(v, by_level, False),
        "horizontal_lee_carter": _rank_one(v, by_level),
        "linear_difference": fit_linear_difference(surface).ages_at,
    }
    still = ratio((log_rates * shared).sum(axis=1), shared.sum(axis=1))[:, None]
    change = float(np.mean((log_rates - still)[shared] ** 2))

    def judged(family: Literal["decline", "shift"], fitted: Floats) -> ModelFit:
        square = float(np.mean((log_rates - fitted)[shared] ** 2))
        residuals = adults.surface(np.where(shared, log_rates - fitted, np.nan))
        return ModelFit(family, residuals, square**0.5, 1 - square / change if change > 1e-16 else np.nan)

    models = {name: judged("decline", fitted) for name, fitted in declines.items()}
    models |= {name: judged("shift", _inverted(x, surface.levels, fitted)) for name, fitted in shifts.items()}
    down, along = (models[name].root_mean_square_error for name in ("lee_carter", "horizontal_lee_carter"))
    errors = (down + _NEGLIGIBLE_ERROR) / (along + _NEGLIGIBLE_ERROR)
    verdict: Verdict = "shift" if errors > _CLEAR_RATIO else "decline" if errors < 1 / _CLEAR_RATIO else "undecided"
    rho = -np.gradient(log_rates, surface.years, axis=1)
    tau = rho / np.gradient(log_rates, x, axis=0)
    by_levels = np.gradient(v, surface.years, axis=1)
    notes = adults.notes + surface.notes
    return DeclineOrShift(surface, adults.surface(rho), adults.surface(tau), by_levels, models, errors, verdict, notes)


def _rank_one(values: Floats, weights: Floats | Mask, free_response: bool = True) -> Floats:
    """a + b k by weighted least squares in turns, with b = 1 unless it is free."""
    w, b, k = weights + 1e-9, np.ones(len(values)), np.zeros(values.shape[1])
    for n in range(_ROUNDS):
        centre = w @ k / w.sum(axis=1)
        if free_response and n:
            offsets = k - centre[:, None]
            b = (w * offsets * values).sum(axis=1) / np.maximum((w * offsets**2).sum(axis=1), 1e-30)
        a = (w * values).sum(axis=1) / w.sum(axis=1) - b * centre
        k = b @ (w * (values - a[:, None])) / np.maximum(b**2 @ w, 1e-30)
    return np.asarray(a[:, None] + np.outer(b, k))


def _inverted(x: Floats, levels: Floats, ages_at: Floats) -> Floats:
    """Log rates at the ages x from a fitted v, which goes on at its mean slope beyond its ends."""
    reach = 100 * (levels[-1] - levels[0]) / np.maximum(ages_at[-1] - ages_at[0], 1e-9)
    return np.column_stack(
        [
            np.interp(x, np.r_[v[0] - 100, v, v[-1] + 100], np.r_[levels[0] - far, levels, levels[-1] + far])
            for v, far in zip(np.sort(ages_at, axis=0).T, reach, strict=True)
        ]
    )
