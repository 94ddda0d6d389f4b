"""A table of several dimensions as a long sheet: a column for each, and one of values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from compute.problems import DataError
from service.files.reading.report import Bounds
from service.files.reading.sheet import Sheet, of_cells

Dimension = tuple[str, Sequence[str]]
"""Its name and its labels."""


def size_of(dimensions: Sequence[Dimension], bounds: Bounds) -> int:
    size = prod(len(labels) for _, labels in dimensions)
    bounds.require_cells(size * (len(dimensions) + 1))
    return size


def unfolded(
    dimensions: Sequence[Dimension], values: Mapping[str, Sequence[object]], titles: Iterable[str], bounds: Bounds
) -> Sheet:
    """`values` are columns by name, in which the last dimension runs fastest."""
    size = run = size_of(dimensions, bounds)
    for column in values.values():
        if len(column) != size or not size:
            raise DataError("unreadable_file", f"The file has {len(column):,} values, but its labels make {size:,}.")
    parts = [[*(name for name, _ in dimensions), *values], *(labels for _, labels in dimensions), *values.values()]
    flat = of_cells("", [[cell for part in parts for cell in part]])
    header, *columns = np.split(flat.codes[0], np.cumsum([len(part) for part in parts[:-1]]))
    for n, labels in enumerate(columns[: len(dimensions)]):
        columns[n] = np.resize(np.repeat(labels, run := run // len(labels)), size)
    codes = np.vstack([header, np.column_stack(columns)])
    return replace(flat, codes=codes, titles=tuple(filter(None, titles)), values_from=len(dimensions))
