"""A course of life expectancy that is assumed, in place of a trend of k."""

from dataclasses import replace

import numpy as np

from compute.mortality.adjustment import index_step
from compute.mortality.data import AgeGrid
from compute.mortality.prospect import RatesOfPaths
from compute.optimize import find_roots
from compute.problems import DataError, spans
from compute.tables import Floats, Ints, Series
from compute.timeseries.forecast import IndexForecast, Origin

_FIELD = "target_life_expectancy"


def check_target(target: Series, years: Ints) -> None:
    if (bad := ~((target.values > 0) & (target.values < 150))).any():
        message = f"`{_FIELD}` needs a value between 0 and 150 in {spans(target.labels[bad])}."
        raise DataError("out_of_range", message, _FIELD)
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

    start = np.full(len(forecast.years), origin.value)
    wanted = np.interp(forecast.years, np.append(origin.year, target.labels), np.append(lives(start)[0], target.values))
    k, reached = find_roots(lambda trial: lives(trial) - wanted, start, index_step(grid.ages))
    if not reached.all():
        message = (
            f"No k gives a life expectancy of {wanted[~reached][0]:.2f} at age {grid.ages[0]}, as "
            f"{forecast.years[~reached][0]} would need. The jump-off has {lives(start)[0]:.2f}."
        )
        raise DataError("target_not_reached", message, _FIELD)
    description = f"a target life expectancy, with the errors of the trend: {forecast.description}"
    return replace(forecast, central=k, description=description)
