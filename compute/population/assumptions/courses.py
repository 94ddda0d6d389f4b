"""A figure that is given for some years, or for all, as a value for each year."""

from collections.abc import Callable

import numpy as np

from compute.problems import DataError, spans
from compute.sources import Source
from compute.tables import Floats, Ints, Series, Surface


def course(given: Series | float, first_year: int, field: str, hold_last_year: bool = False) -> Source:
    """A number for all years, or straight lines through the years of a Series. It has one row."""
    if not isinstance(given, Series):
        return Source(Surface(np.array([0]), np.array([first_year]), np.array([[given]])), hold_last_year=True)
    if (gaps := np.isnan(given.values)).any():
        raise DataError("missing_cells", f"There is no value in {spans(given.labels[gaps])}. Leave those out.", field)
    given = given.by_year()
    years = np.arange(given.labels[0], given.labels[-1] + 1)
    return Source(
        Surface(np.array([0]), years, np.interp(years, given.labels, given.values)[None]), None, hold_last_year
    )


def yearly(
    given: Series | float,
    years: Ints,
    field: str,
    limits: tuple[float, float],
    hold: bool = False,
    advice: Callable[[float], str] = lambda _: "",
) -> Floats:
    """The values of a `course` in `years`. `advice` says what one beyond the limits may stand for."""
    source = course(given, int(years[0]), field, hold)
    source.require(years, field, way_out="Add a later year.")
    values: Floats = source.at(years)[0]
    if (outside := (values < limits[0]) | (values > limits[1])).any():
        message = (
            f"It is {values[outside][0]:g} in {years[outside][0]}, but must lie from {limits[0]:g} to {limits[1]:g}."
        )
        raise DataError("out_of_range", f"`{field}`: {message} {advice(values[outside][0])}".strip(), field)
    return values
