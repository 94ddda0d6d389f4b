"""The indices by Suzuki's formulas, with his misprints mended.

A period model is the mirror image of its cohort model: the same formulas, with the two sides swapped and
`sign` = -1. So "own" is the side that the model drives, and "other" the side that follows.
"""

from typing import NamedTuple

import numpy as np

from compute.fertility.translation.surface import FertilitySurface, Indices
from compute.tables import Floats


class _Side(NamedTuple):
    total: Floats
    mean_age: Floats
    mean_age_change: Floats


def closed_forms(surface: FertilitySurface, s: Floats) -> Indices:
    x, weights = surface.quadrature()
    c0, c1 = surface.c0(x) * weights, surface.c1(x) * weights
    linear = bool(c1.any())
    own, other = _linear(x, c0, c1, surface.sign, s) if linear else _independent(x, c0, surface, s)
    cohort, period = (own, other) if surface.perspective == "cohort" else (other, own)

    # Table 3. The general linear model, in which both quantum and tempo change, has no row there.
    timing = 1 - period.mean_age_change
    if linear and abs(c1.sum()) < 1e-9:
        timing = 1 / (1 + period.mean_age_change)
    elif linear:
        timing = np.where(np.abs(own.mean_age_change) < 1e-9, 1.0, np.nan)
    adjusted = period.total / (1 - np.where(period.mean_age_change < 1, period.mean_age_change, np.nan))
    return Indices(*period, *cohort, timing, period.total / timing, adjusted)


def _linear(x: Floats, c0: Floats, c1: Floats, sign: int, s: Floats) -> tuple[_Side, _Side]:
    """I-3-2 to I-3-6, and I-4-2 to I-4-6. They are exact, and contain the vertical shift and the linear quantum."""
    m0, m1, n0, n1, n2 = c0.sum(), c0 @ x, c1.sum(), c1 @ x, c1 @ x**2

    def side(total_at_origin: float, moment_at_origin: float) -> _Side:
        total = total_at_origin + s * n0
        mean = (moment_at_origin + s * n1) / total
        return _Side(total, mean, (n1 - mean * n0) / total)

    return side(m0, float(m1)), side(m0 - sign * n1, float(m1 - sign * n2))


def _independent(x: Floats, c0: Floats, surface: FertilitySurface, s: Floats) -> tuple[_Side, _Side]:
    """III-1-2 to III-1-6 and III-2, which contain the horizontal shift and the exponential quantum.

    The other side's mean age is a series in the cumulants, cut after the third. Its total is his approximate
    translation formula.
    """
    total, sign, shift, growth = c0.sum(), surface.sign, surface.shift, surface.growth
    mean = c0 @ x / total
    variance, third = (c0 @ (x - mean) ** k / total for k in (2, 3))
    stretch = 1 + sign * shift
    tilt = -sign * growth / stretch
    other_mean = (mean + tilt * variance + tilt**2 * third / 2 + shift * s) / stretch
    other_total = total * np.exp(growth * (s - sign * other_mean)) / stretch
    own = _Side(total * np.exp(growth * s), mean + shift * s, np.full_like(s, shift))
    return own, _Side(other_total, other_mean, np.full_like(s, shift / stretch))
