"""Between the shapes of the wire and the labelled arrays of `compute`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, SupportsFloat, TypeVar

import numpy as np

from compute import tables
from compute.paths import KeptPaths
from compute.problems import Notes
from schemas.base import RunWarning
from schemas.shapes import Estimate, Matrix, MatrixBand, Paths, Series, SeriesBand

T = TypeVar("T")
U = TypeVar("U")


def read_matrix(matrix: Matrix) -> tables.Surface:
    return tables.Surface(
        np.array(matrix.ages),
        np.array(matrix.years or matrix.cohorts),
        matrix.values / (matrix.per or 1),
        "years" if matrix.years else "cohorts",
        matrix.last_age,
        period=matrix.period or 1,
    )


def read_series(series: Series) -> tables.Series:
    return tables.Series(
        np.array(series.years or series.cohorts or series.ages),
        series.values / (series.per or 1),
        "years" if series.years else "cohorts" if series.cohorts else "ages",
        period=series.period or 1,
    )


def read_by_ages(table: Matrix | Series) -> tables.Surface:
    """A Series by ages has one column, of the year 0."""
    if isinstance(table, Matrix):
        return read_matrix(table)
    values = table.values[:, None] / (table.per or 1)
    return tables.Surface(np.array(table.ages), np.array([0]), values, last_age=table.last_age)


def read_course(course: Series | float) -> tables.Series | float:
    return read_series(course) if isinstance(course, Series) else course


def read_range(ends: Sequence[int] | None) -> tables.Range | None:
    return read_pair(ends) if ends else None


def read_pair(ends: Sequence[int]) -> tables.Range:
    return ends[0], ends[1]


def read_levels(levels: Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted(set(levels)))


def matrix(surface: tables.Surface, **said: str | None) -> Matrix:
    bands = {str(level): MatrixBand(lower=band.lower, upper=band.upper) for level, band in surface.bands.items()}
    labels: dict[str, Any] = {"ages": surface.ages.tolist(), surface.axis: surface.times.tolist()} | said
    return Matrix(
        **labels, values=surface.values, last_age=surface.last_age, bands=bands or None, period=_period(surface)
    )


def series(source: tables.Series) -> Series:
    bands = {str(level): SeriesBand(lower=band.lower, upper=band.upper) for level, band in source.bands.items()}
    return Series(
        **{source.axis: source.labels.tolist()}, values=source.values, bands=bands or None, period=_period(source)
    )


def _period(table: tables.Surface | tables.Series) -> int | None:
    return table.period if table.period > 1 else None


def paths(kept: KeptPaths) -> Paths:
    return Paths(paths=len(kept.values), ages=kept.ages.tolist(), years=kept.years.tolist(), cells=kept.values)


def estimate(value: tables.Floats, bands: Mapping[int, tables.Band]) -> Estimate:
    """Of arrays with one cell."""
    ends = {str(level): [number(np.asarray(end).item()) for end in band] for level, band in bands.items()}
    return Estimate(value=number(value.item()), bands=ends)


def each_series(named: Mapping[str, tables.Series]) -> dict[str, Series]:
    return {name: series(each) for name, each in named.items()}


def maybe(convert: Callable[[T], U], value: T | None) -> U | None:
    return None if value is None else convert(value)


def number(value: SupportsFloat) -> float | None:
    """NaN, which `compute` uses for what is undefined, is null on the wire."""
    return None if math.isnan(value) else float(value)


def warnings(notes: Notes) -> list[RunWarning]:
    return [RunWarning(code=note.code, message=note.message) for note in dict.fromkeys(notes)]
