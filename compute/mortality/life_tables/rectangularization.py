"""How rectangular the survival curve is: Wilmoth and Horiuchi's measures, as Ishii applies them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import xlogy

from compute.mortality.life_tables import kannisto
from compute.mortality.life_tables.graduation import nominal_counts, smooth_log_rates
from compute.mortality.life_tables.grid import AgeGrid, Counts
from compute.mortality.life_tables.life_table import life_table
from compute.tables import Floats, Ints, Series, last_marked, widths

_RECTANGLE_AGE = 100
_EXTREMA_FROM_AGE = 40
_GRADUATED_FROM_AGE = 30
_FEWEST_YEARS = 3


@dataclass(frozen=True)
class Rectangularization:
    fixed_rectangle: Series
    fastest_decline: Series
    sharpest_corner: Series
    quickest_plateau: Series
    prolate_index: Series
    interquartile_range: Series
    standard_deviation: Series
    gini: Series
    keyfitz_h: Series

    def correlations(self) -> dict[tuple[str, str], float]:
        """Pearson's, over the years that have all measures. NaN with under three, or if a measure does not vary."""
        table = np.array([series.values for series in vars(self).values()])
        table = table[:, np.isfinite(table).all(axis=0)]
        found = np.full((len(table), len(table)), np.nan)
        if table.shape[1] >= _FEWEST_YEARS:
            with np.errstate(all="ignore"):
                found = np.where(np.outer(*[np.ptp(table, axis=1) > 1e-12] * 2), np.corrcoef(table), np.nan)
        return {(a, b): float(found[i, j]) for (i, a), (j, b) in combinations(enumerate(vars(self)), 2)}


def rectangularization(
    grid: AgeGrid, years: Ints, rates: Floats, graduate: bool = False, counts: Counts | None = None, period: int = 1
) -> Rectangularization | None:
    """None unless the ages are single, from 0 into old age. A column may end in NaN, and then closes at its last rate.

    The curve's last corner often lies within the open group, so Kannisto's law takes that group's place.
    """
    if grid.ages[0] != 0 or (widths(grid.ages) > 1).any() or grid.ages[-1] < kannisto.YOUNGEST_END:
        return None
    closed = grid.ages[:, None] < last_marked(~np.isnan(rates)) + (grid.last_age == "closed")
    rates = np.where(closed, rates, np.nan)
    if graduate:
        adult = slice(_GRADUATED_FROM_AGE, None)
        known = [kannisto.padded(c, len(rates)) for c in counts] if counts else nominal_counts(rates)
        smooth = smooth_log_rates(grid.ages[adult], Counts(*(np.where(closed, c, np.nan)[adult] for c in known)))
        rates[adult] = np.where(closed[adult], np.exp(smooth), np.nan)
    ages, rates = kannisto.extend(grid.ages, rates)
    whole = ~np.isnan(rates).any(axis=0)
    table = life_table(ages, rates[:, whole], grid.rule)
    alive, e0, at_death = table.lx, table.ex[0], ages[:, None] + table.ax

    # Row x of `bend` is l''(x + 1). The density in mid-year is the year's deaths less a 24th of their curvature.
    bend, columns = np.diff(alive, 2, axis=0), np.arange(whole.sum())
    corner, plateau = (_EXTREMA_FROM_AGE + (sign * bend[_EXTREMA_FROM_AGE:]).argmax(axis=0) for sign in (-1, 1))
    drop = alive[corner + 1, columns] - alive[plateau + 1, columns]
    density = table.dx[1:-1] - np.diff(table.dx, 2, axis=0) / 24
    inside = (alive + np.vstack([alive[1:], 0 * e0])) / 2
    mean_square = table.nLx * inside + table.dx**2 * table.ax * (1 - table.ax) * (ages < ages[-1])[:, None] / 3
    measures = (
        table.nLx[:_RECTANGLE_AGE].sum(axis=0) / _RECTANGLE_AGE,
        _peak(density[_EXTREMA_FROM_AGE:]),
        -bend[corner, columns],
        bend[plateau, columns],
        drop / np.maximum(np.hypot(drop, plateau - corner), 1e-100),
        _age_where(alive, 0.25) - _age_where(alive, 0.75),
        np.sqrt((table.dx * (at_death - e0) ** 2).sum(axis=0) + 1 / 12),
        1 - mean_square.sum(axis=0) / e0,
        -xlogy(table.nLx, table.nLx).sum(axis=0) / e0,
    )
    values = np.full((len(measures), len(years)), np.nan)
    values[:, whole] = measures
    return Rectangularization(*(Series(years, row, period=period) for row in values))


def _peak(values: Floats) -> Floats:
    """The top of the parabola through each column's highest value and its neighbours."""
    row = values[1:-1].argmax(axis=0)[None] + 1
    left, middle, right = np.take_along_axis(values, row + np.array([[-1], [0], [1]]), axis=0)
    bend = np.where(middle >= np.maximum(left, right), np.maximum(2 * middle - left - right, 1e-100), np.inf)
    return np.asarray(middle + (left - right) ** 2 / (8 * bend))


def _age_where(alive: Floats, share: float) -> Floats:
    row = last_marked(alive[:-1] > share)[None]
    before, after = np.take_along_axis(alive, row + np.array([[0], [1]]), axis=0)
    return np.asarray(row[0] + (before - share) / np.maximum(before - after, 1e-100))
