"""Li, Lee and Gerland's (2013) rotation: as life expectancy rises, the decline of mortality moves to old ages."""

import numpy as np

from compute.mortality.lee_carter.estimators import Parameters
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.projection.rate_model import RatesOfPaths, index_grid, tabulated
from compute.mortality.projection.target import index_step
from compute.optimize import find_roots
from compute.problems import DataError, spans
from compute.tables import Floats, Ints

_BEGINS, _ENDS = 80.0, 102.0
_OLD, _JOINED_UNTIL = 65, 70


def check_rotation(ages: Ints) -> None:
    if ages[0] != 0 or ages[-1] < _BEGINS:
        message = f"The rotation follows life expectancy at birth, and needs the ages 0-80. These are {spans(ages)}."
        raise DataError("too_few_ages", message, "rotation")


def ultimate_pattern(ages: Ints, b: Floats) -> Floats:
    """Level below 65, and from there in proportion to b. We join the two at the mean of b over 65-69."""
    joint = b[(ages >= _OLD) & (ages < _JOINED_UNTIL)]
    if not len(joint) or joint.mean() <= 0 or (pattern := np.where(ages < _OLD, joint.mean(), b)).sum() <= 0:
        message = "Mortality has not fallen at ages 65-69 and above, so there is no decline to rotate toward."
        raise DataError("no_common_trend", message, "rotation")
    return np.asarray(pattern / pattern.sum())


def rotated(grid: AgeGrid, model: Parameters, jump_off: float) -> RatesOfPaths:
    """Rates with the life expectancy that `model` gives at each k, by an age pattern that turns with it.

    Changes count from the index `jump_off`, so that a population already above 80 does not jump.
    """
    changes, start = index_grid(grid.ages), model.log_rates(np.array([jump_off]))
    with np.errstate(all="ignore"):
        lives = grid.life_expectancy(model.rates(jump_off + changes))[0]
    way = np.nan_to_num((lives - _BEGINS) / (_ENDS - _BEGINS)).clip(0, 1)
    weight = np.sqrt((1 + np.sin(np.pi / 2 * (2 * way - 1))) / 2)
    pattern = np.outer(model.bx, 1 - weight) + np.outer(ultimate_pattern(grid.ages, model.bx), weight)
    found, matched = find_roots(
        lambda change: grid.life_expectancy(np.exp(start + pattern * change))[0] - lives, changes, index_step(grid.ages)
    )
    if not matched[np.abs(changes) <= len(grid.ages) / 2].all():
        message = "No rotated rates have the life expectancy of the plain model. Leave `rotation` out."
        raise DataError("no_common_trend", message, "rotation")
    found = changes + np.interp(changes, changes[matched], (found - changes)[matched])
    return tabulated(jump_off + changes, start + pattern * found)
