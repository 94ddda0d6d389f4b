"""A course of life expectancy that is assumed, in place of a trend of k."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.projection.rate_model import RatesOfPaths
from compute.optimize import find_roots
from compute.problems import DataError, Note, spans
from compute.tables import Floats, Ints, Series
from compute.timeseries.forecast import IndexForecast, Origin

_FIELD = "target_life_expectancy"


def index_step(ages: Ints) -> float:
    """b sums to 1, so this much of k moves log rates by a quarter on average."""
    return len(ages) / 4


def require_plausible(target: Series, field: str) -> None:
    if (bad := ~((target.values > 0) & (target.values < 150))).any():
        message = f"`{field}` needs a value between 0 and 150 in {spans(target.labels[bad])}."
        raise DataError("out_of_range", message, field)


def check_target(target: Series, years: Ints) -> None:
    require_plausible(target, _FIELD)
    target = target.through_middles()
    if target.labels[0] < years[0] or target.labels[-1] < years[-1]:
        message = (
            f"`{_FIELD}` has the years {spans(target.labels)}, and the projection {spans(years)}. It must begin "
            "after the data, and reach the last projected year. Change it, or `horizon`."
        )
        raise DataError("year_not_found", message, _FIELD)


def aimed(forecast: IndexForecast, origin: Origin, grid: AgeGrid, rates: RatesOfPaths, target: Series) -> IndexForecast:
    """The k whose life expectancy at the first age runs straight from the origin's through the targets.

    The trend's errors are kept about it.
    """

    def lives(k: Floats) -> Floats:
        return np.asarray(grid.life_expectancy(rates(k[None], slice(None))[:, 0])[0])

    start, target = np.full(len(forecast.years), origin.value), target.through_middles()
    wanted = np.interp(forecast.years, np.append(origin.year, target.labels), np.append(lives(start)[0], target.values))
    k = index_for(lives, origin.value, index_step(grid.ages), Series(forecast.years, wanted), _FIELD)
    description = f"a target life expectancy, with the errors of the trend: {forecast.description}"
    message = (
        f"The bands lie about `{_FIELD}`, which is your assumption. They hold none of the doubt about it, so they are "
        "not probabilities."
    )
    notes = (*forecast.notes, Note("bands_not_probabilities", message))
    return replace(forecast, central=k, description=description, notes=notes)


def index_for(lives: Callable[[Floats], Floats], start: float, step: float, wanted: Series, field: str) -> Floats:
    """The index of each year at which `lives` gives the `wanted` life expectancy."""
    first = np.full(len(wanted.labels), start)
    k, reached = find_roots(lambda trial: lives(trial) - wanted.values, first, step)
    if not reached.all():
        message = (
            f"These rates cannot be moved from a life expectancy of {lives(first)[0]:.2f} at their first age to "
            f"{wanted.values[~reached][0]:.2f}, as {wanted.labels[~reached][0]} would need."
        )
        raise DataError("target_not_reached", message, field)
    return k
