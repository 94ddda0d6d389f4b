"""Ishii's age transformations: x = f_t(z) takes an age z on the base year's scale to the age x of year t."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.problems import DataError, spans
from compute.tables import Floats, Ints, Range, Surface, along_ages

Form = Literal["four-piece", "three-piece"]

_FAR = 500.0


@dataclass(frozen=True)
class AgeTransformation:
    """An increasing broken line through knots. `z` is shared; `x` has a row per knot, then any shape of years."""

    z: Floats
    x: Floats

    def forward(self, z: Floats) -> Floats:
        return _broken_line(along_ages(z, self.x), along_ages(self.z, self.x), self.x)

    def inverse(self, x: Floats) -> Floats:
        return _broken_line(along_ages(x, self.x), self.x, along_ages(self.z, self.x))

    def to_base(self, x: Floats, log_rates: Floats) -> Floats:
        """Log rates given at the ages x, one year apart, as they stand on the base scale at those same ages."""
        return _read(log_rates, self.forward(x) - x[0])

    def from_base(self, x: Floats, log_rates: Floats) -> Floats:
        return _read(log_rates, self.inverse(x) - x[0])


def logistic_transformation(
    shift: Floats, slope: Floats, base: tuple[float, float], form: Form = "four-piece", blend: Range = (25, 50)
) -> AgeTransformation:
    """The transformation that lays each year's logistic on that of the base year, whose S and beta are `base`.

    Ages below `blend` stay, and those within it pass over to f(z) = S + (z - S0) beta0 / beta. The four-piece form of
    the official projection turns into a pure shift above S0.
    """
    (base_shift, base_slope), (start, full) = base, blend
    stretch = base_slope / slope
    shifted = shift + stretch * (full - base_shift)
    if full >= base_shift or (shifted <= start).any() or (slope <= 0).any():
        message = (
            f"The mortality curve moves so far that age {full} of the base year falls below age {start}, and the "
            "transformation folds over. Fit more recent years with `select`, widen `blend_ages`, or use `lee-carter`."
        )
        raise DataError("transformation_not_increasing", message, "blend_ages")
    beyond = shift + _FAR * (stretch if form == "three-piece" else 1)
    x = np.stack(np.broadcast_arrays(-_FAR, start, shifted, shift, beyond))
    return AgeTransformation(np.array([-_FAR, start, full, base_shift, base_shift + _FAR]), x)


def given_transformation(age_map: Surface, years: Ints) -> AgeTransformation:
    """A caller's knots, straight between its ages and between its years, and a pure shift beyond its ages."""
    if age_map.axis != "years":
        raise DataError("years_needed", "`age_map` is by cohorts, but must go by `years`.", "age_map")
    age_map = age_map.by_year()
    age_map.refuse(np.isnan(age_map.values), "missing_cells", "`age_map` has no value at {cells}.", "age_map")
    flat = np.diff(age_map.values, axis=0, prepend=-np.inf) <= 0
    message = "`age_map` must rise with age, and does not at {cells}."
    age_map.refuse(flat, "transformation_not_increasing", message, "age_map")
    if (outside := (years < age_map.times[0]) | (years > age_map.times[-1])).any():
        message = f"`age_map` must span the fitted and the projected years. It lacks {spans(years[outside])}."
        raise DataError("year_not_found", message, "age_map/years")
    z = age_map.ages.astype(float)
    x = np.array([np.interp(years, age_map.times, row) for row in age_map.values])
    return AgeTransformation(np.hstack([z[0] - _FAR, z, z[-1] + _FAR]), np.vstack([x[0] - _FAR, x, x[-1] + _FAR]))


def _broken_line(points: Floats, source: Floats, target: Floats) -> Floats:
    """Each piece adds its slope times the part of it that lies below the point."""
    lengths = np.diff(source, axis=0)
    total = target[0] + 0 * points
    for first, length, slope in zip(source[:-1], lengths, np.diff(target, axis=0) / lengths, strict=True):
        total = total + slope * np.clip(points - first, 0, length)
    return np.asarray(total)


def _read(values: Floats, position: Floats) -> Floats:
    """Interpolates between rows. Above the last row the line goes on; below the first it stays level."""
    position = np.broadcast_to(np.maximum(position, 0), values.shape)
    row = np.minimum(position.astype(np.int64), len(values) - 2)
    below, above = np.take_along_axis(values, row, axis=0), np.take_along_axis(values, row + 1, axis=0)
    return np.asarray(below + (position - row) * (above - below))
