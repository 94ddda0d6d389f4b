"""Between the central death rate m and the probability of dying q, within closed age groups.

Ages run along the first axis; others broadcast.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.tables import Floats, Ints, along_ages, widths

Sex = Literal["female", "male", "total"]
A0Rule = Literal["andreev-kingkade", "coale-demeny"]

# Straight pieces in m(0): the rate below which a piece holds, its intercept and its slope.
_Pieces = dict[str, tuple[tuple[float, float, float], ...]]
_A0: dict[A0Rule, _Pieces] = {
    "andreev-kingkade": {
        "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0)),
        "male": ((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0)),
    },
    "coale-demeny": {
        "female": ((0.107, 0.053, 2.8), (np.inf, 0.35, 0)),
        "male": ((0.107, 0.045, 2.684), (np.inf, 0.33, 0)),
    },
}
_COALE_DEMENY_AGES_1_TO_4: _Pieces = {
    "female": ((0.107, 1.522, -1.518), (np.inf, 1.361, 0)),
    "male": ((0.107, 1.651, -2.816), (np.inf, 1.352, 0)),
}
_REED_MERRELL = 0.008

WIDE_FIRST_GROUP_YEARS = 0.7
"""Years lived by those who die in a wide group that starts at birth. Most of them die as infants."""


@dataclass(frozen=True)
class InfantRule:
    """How early in their first year infants die. `total` takes the mean of the two sexes' rules."""

    sex: Sex
    a0: A0Rule = "andreev-kingkade"


def years_lived_by_the_dying(ages: Ints, m: Floats, rule: InfantRule) -> Floats:
    """a(x): 0.5 in single years, and in wider groups the value that Reed and Merrell's q implies.

    It is at most 1 / m, which keeps q at or below 1.
    """
    n = widths(ages)
    a = np.full_like(m, 0.5)
    if (wide := n > 1).any():
        a[wide] = _reed_merrell_years(along_ages(n[wide], m), m[wide])
    for row, years in _childhood_years(ages, m[0], rule).items():
        a[row] = years
    return np.minimum(a, 1 / np.maximum(m, 1e-12))


def entries_per_year_lived(ages: Ints, m: Floats, rule: InfantRule) -> Floats:
    """l / L = (1 + (n - a) m) / n, with a as above, and m in the open last group.

    This is all of the life table that sample paths need, at a fraction of its cost.
    """
    n, entries = widths(ages), m * 0.5
    entries += 1
    unusual = {row: _reed_merrell_years(n[row], m[row]) for row in np.flatnonzero(n > 1).tolist()}
    for row, a in (unusual | _childhood_years(ages, m[0], rule)).items():
        entries[row] = (1 + (n[row] - a) * m[row]) / n[row]
    entries[-1] = np.where(m[-1] > 1e-200, m[-1], np.nan)
    return entries if m[:-1].max(initial=0) <= 1 / n.max() else np.maximum(entries, m, out=entries)


def probabilities_from_rates(ages: Ints, m: Floats, a: Floats) -> Floats:
    """q = n m / (1 + (n - a) m)."""
    n = along_ages(widths(ages), m)
    return np.where(a * m > 1 - 1e-15, 1.0, n * m / (1 + (n - a) * m))


def rates_from_probabilities(ages: Ints, q: Floats, rule: InfantRule) -> Floats:
    """The inverse of `probabilities_from_rates`, so that a table can be rebuilt from its own q."""
    n = along_ages(widths(ages), q)
    hazard = -np.log1p(-np.minimum(q, 1 - 1e-15))
    reed_merrell = 2 * hazard / (n + np.sqrt(n**2 + 4 * _REED_MERRELL * n**3 * hazard))
    m = np.where(n > 1, reed_merrell, q / (1 - q / 2))
    for _ in range(12):  # a(0) depends on m(0), but so weakly that each pass gains two digits
        for row, a in _childhood_years(ages, m[0], rule).items():
            m[row] = q[row] / (n[row] - (n[row] - a) * q[row])
    return m


def _reed_merrell_years(n: Floats, m: Floats) -> Floats:
    """From q = 1 - exp(-n m - 0.008 n³ m²), which allows for a hazard that rises within the group."""
    m = np.maximum(m, 1e-6)  # below this a(x) no longer changes, and the difference would lose its digits
    q = -np.expm1(-n * m - _REED_MERRELL * n**3 * m**2)
    return np.asarray(n + 1 / m - n / q)


def _childhood_years(ages: Ints, m0: Floats, rule: InfantRule) -> dict[int, Floats]:
    """a(x) by row, for the groups in which deaths crowd toward the start."""
    if ages[0] != 0:
        return {}
    if widths(ages)[0] > 1:
        return {0: np.full_like(m0, WIDE_FIRST_GROUP_YEARS)}
    years = {0: _piecewise(_A0[rule.a0], rule.sex, m0)}
    if ages[1:3].tolist() == [1, 5]:
        years[1] = _piecewise(_COALE_DEMENY_AGES_1_TO_4, rule.sex, m0)
    return years


def _piecewise(pieces: _Pieces, sex: Sex, m0: Floats) -> Floats:
    if sex == "total":
        return (_piecewise(pieces, "female", m0) + _piecewise(pieces, "male", m0)) / 2
    limits, intercepts, slopes = np.array(pieces[sex]).T
    if m0.max(initial=0) < limits[0]:
        return np.asarray(intercepts[0] + slopes[0] * m0)
    piece = np.searchsorted(limits[:-1], m0, side="right")
    return np.asarray(intercepts[piece] + slopes[piece] * m0)
