"""The rates behind the counts, in each of the last years: noise taken out, gaps bridged, and a short past continued.

Log rates are a Gaussian process about a prior surface: a smooth schedule by age, and changes over time that all ages
share or that are smooth in age. Many births make the surface the population's own, and few leave it near the prior.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.evidence import Evidence
from compute.fertility.forecast.course import AGES, usual_schedule
from compute.splitting import members
from compute.tables import Floats, Ints, Surface, mid_ages, widths
from compute.timeseries.wandering import Wandering, main_factors, nearness

YEARS_READ = len(AGES)

_COURSE, _LUCK = Wandering(pace=0.02, memory=8, walk=0.015), 0.008
_OF_AGES, _AGE_REACH = 1.3, 6.0
_CHANGE_FROM_WIDER = 0.4
_PACE_YEARS = 4
_MOST_STEPS, _SETTLED, _LONGEST_STEP = 60, 2e-3, 2.0


@dataclass(frozen=True)
class Smoothed:
    """`rates` (ages, `YEARS_READ`) end in the middle year of the last column, and `in_columns` are shaped as the data.

    The doubts are standard deviations: of that year's log TFR, and of its pace.
    """

    rates: Floats
    in_columns: Floats
    level_doubt: float
    pace_doubt: float


def middle_year(grid: Surface) -> int:
    return int(grid.times[-1]) + grid.period // 2


def smoothed(
    grid: Surface, found: Evidence, usual_pace: Callable[[float], float] = lambda _: 0.0, wider: Surface | None = None
) -> Smoothed:
    """The prior is the surface of a `wider` population by single ages, or else a usual schedule at its `usual_pace`."""
    years = np.arange(middle_year(grid) - YEARS_READ + 1, grid.times[-1] + grid.period)
    columns = members(grid.times, np.full(len(grid.times), float(grid.period)), years) / grid.period
    prior = _prior(grid, found, years, columns, usual_pace, wider)
    lasting, of_ages, of_years = _departures(mid_ages(grid.ages), years + 0.0)
    of_years *= _CHANGE_FROM_WIDER if wider else 1
    design = np.hstack([np.repeat(lasting, len(columns), axis=0), np.kron(of_ages, columns @ of_years)])

    weights, start = np.zeros(design.shape[1]), prior @ columns.T
    for _ in range(_MOST_STEPS):
        score, information = found.score(np.exp((start + (design @ weights).reshape(start.shape)).clip(-25, 2)))
        precision = design.T * information.ravel() @ design + np.eye(len(weights))
        step = np.linalg.solve(precision, score.ravel() @ design - weights)
        moved = np.abs(design @ step).max()
        weights += step * min(1, _LONGEST_STEP / max(moved, 1e-12))
        if moved < _SETTLED:
            break
    by_age, by_year = np.split(weights, [lasting.shape[1]])
    log_rates = prior + (lasting @ by_age)[:, None] + of_ages @ by_year.reshape(of_ages.shape[1], -1) @ of_years.T
    rates = np.exp(log_rates[:, :YEARS_READ].clip(-25, 0))

    shares = rates[:, -1] * widths(grid.ages) / (rates[:, -1] @ widths(grid.ages))
    now, before = (
        np.append(shares @ lasting, np.kron(shares @ of_ages, of_years[YEARS_READ - 1 - n])) for n in (0, _PACE_YEARS)
    )
    level, pace = (float(np.sqrt(each @ np.linalg.solve(precision, each))) for each in (now, now - before))
    return Smoothed(rates, np.exp((log_rates @ columns.T).clip(-25, 0)), level, pace / _PACE_YEARS)


def _prior(
    grid: Surface,
    found: Evidence,
    years: Ints,
    columns: Floats,
    usual_pace: Callable[[float], float],
    wider: Surface | None,
) -> Floats:
    """Log rates (ages, years) that expect as many births as there were, lately."""
    x = mid_ages(grid.ages) - 0.5
    prior = np.outer(np.log(usual_schedule(x) + 1e-5), np.ones(len(years)))
    if wider:
        by_age = np.array([np.interp(x, wider.ages, each) for each in np.log(wider.values.T + 1e-9)])
        prior = np.array([np.interp(years, wider.times, each) for each in by_age.T])
    lately = grid.times > grid.times[-1] - 5
    expected = (np.exp(prior @ columns.T) * found.exposures * ~found.suppressed)[:, lately].sum()
    prior += np.log((found.events[:, lately].sum() + 0.5) / (expected + 0.5))
    pace = 0.0 if wider else usual_pace(float(np.log(widths(grid.ages) @ np.exp(prior[:, -1]))))
    return np.asarray(prior + pace * (years - middle_year(grid)))


def _departures(x: Floats, years: Floats) -> tuple[Floats, Floats, Floats]:
    """Loadings of how a schedule departs from the prior one; and, by ages and by years, of how that changes.

    Populations differ most at the youngest and the oldest ages.
    """
    tails = np.outer(*[1 + ((x - 29) / 12).clip(-2, 2) ** 2] * 2)
    schedule = 1 + tails * (0.4**2 * nearness(x, 9) + 0.1**2 * nearness(x, 3))
    of_ages = 1 + _OF_AGES**2 * np.sqrt(tails) * nearness(x, _AGE_REACH)
    of_years = _COURSE.covariance(years) + _LUCK**2 * np.eye(len(years))
    return main_factors(schedule, 1e-6), main_factors(of_ages, 1e-3), main_factors(of_years, 0)
