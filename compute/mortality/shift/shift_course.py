"""How the logistic's shift S and slope beta go on in the age-shifting model, and whether they have been steady."""

from dataclasses import dataclass

import numpy as np

from compute.optimize import fit_lines
from compute.problems import Note, Notes
from compute.tables import Floats, Ints

_JUDGED_AT_AGE = 75
_MOST_FROM_SLOPE = 0.5


@dataclass(frozen=True)
class ShiftCourse:
    """S and beta as lines in k: an intercept and a gradient each."""

    shift_line: tuple[float, float]
    slope_line: tuple[float, float]

    def shift(self, k: Floats) -> Floats:
        return self.shift_line[0] + self.shift_line[1] * k

    def slope(self, k: Floats) -> Floats:
        return self.slope_line[0] + self.slope_line[1] * k

    def through(self, k: float, shift: float, slope: float) -> "ShiftCourse":
        """The same gradients, moved to meet one year's observed values."""
        (_, of_shift), (_, of_slope) = self.shift_line, self.slope_line
        return ShiftCourse((shift - of_shift * k, of_shift), (slope - of_slope * k, of_slope))


def shift_course(
    k: Floats, shift: Floats, slope: Floats, shift_years: int, slope_years: int, regress_slope: bool
) -> ShiftCourse:
    """S is regressed on k over the last `shift_years`. beta is too, or is held at its mean over `slope_years`."""
    recent = slice(-shift_years, None)
    held = (float(slope[-slope_years:].mean()), 0.0)
    return ShiftCourse(_line(k[recent], shift[recent]), _line(k[recent], slope[recent]) if regress_slope else held)


@dataclass(frozen=True)
class Steadiness:
    """Yearly trends of S and beta, and the share of the change in logit mu at age 75 that came from beta."""

    shift_per_year: float
    slope_per_year: float
    share_from_slope: float
    notes: Notes

    @property
    def steady(self) -> bool:
        return self.share_from_slope <= _MOST_FROM_SLOPE


def steadiness(years: Ints, shift: Floats, slope: Floats, window: int, regress_slope: bool) -> Steadiness:
    """logit mu = beta (x - S) changes by (x - S) d beta - beta dS. The model carries on only the second term."""
    t, shift, slope = years[-window:].astype(float), shift[-window:], slope[-window:]
    shift_per_year, slope_per_year = _line(t, shift)[1], _line(t, slope)[1]
    from_slope = abs((_JUDGED_AT_AGE - shift.mean()) * slope_per_year)
    from_shift = abs(slope.mean() * shift_per_year)
    share = float(from_slope / (from_slope + from_shift)) if from_slope > 1e-6 else 0.0
    if share <= _MOST_FROM_SLOPE:
        return Steadiness(shift_per_year, slope_per_year, share, ())
    advice = (
        "The slope is projected along a line, which the papers never did. Compare the result with `tvf`."
        if regress_slope
        else 'Holding it fixed will misstate the gains to come. Use `tvf`, or set `slope_trend` to "regression".'
    )
    message = (
        f"The model assumes a steady slope, but in {t[0]:.0f}-{t[-1]:.0f} {share:.0%} of the change at age "
        f"{_JUDGED_AT_AGE} came from the slope, while the shift moved by {shift_per_year:+.3f} years a year. {advice}"
    )
    return Steadiness(shift_per_year, slope_per_year, share, (Note("slope_not_steady", message),))


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    intercept, gradient = fit_lines(x, y, np.ones_like(x))
    return (float(y.mean()), 0.0) if np.isnan(gradient) else (float(intercept), float(gradient))
