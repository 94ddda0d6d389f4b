"""Blocks of columns. Numbers go with the ages or the years before them, and never with those of another block."""

from collections.abc import Sequence

import numpy as np

from compute.problems import DataError
from service.files.reading.guessing.columns import Column
from service.files.reading.guessing.told import Told
from service.files.reading.labels.words import AXES

_MOST_BLOCKS = 200


def blocks_of(columns: list[Column], given: Told) -> list[list[Column]]:
    """A caller who names a column of ages or years gets its block, or with `values` the columns that they name."""
    chosen = {at for at in given.axes.values() if isinstance(at, int)}
    if chosen and given.values:
        return [columns]
    blocks = [columns]
    while len(blocks) < _MOST_BLOCKS and (start := _next_start(blocks[-1], given)):
        blocks[-1:] = [blocks[-1][:start], blocks[-1][start:]]
    return [block for block in blocks if chosen & {column.at for column in block}][-1:] or blocks


def _next_start(columns: Sequence[Column], given: Told) -> int | None:
    """Where a column like an earlier one of ages or years follows numbers, and has other labels."""
    axes: list[Column] = []
    after_numbers = False
    for n, column in enumerate(columns):
        if column.at in given.ignored | given.keys | (given.values or set()) or column.is_labelled:
            after_numbers = bool(axes)
            continue
        like = (each for each in axes if column.name == each.name or column.role == each.role == "age")
        if (earlier := next(like, None)) and after_numbers and _is_like(column, earlier):
            if np.array_equal(column.codes, earlier.codes) or column.ages == earlier.ages != []:
                continue
            if not any(each.has_numbers for each in columns[n + 1 :]):
                places = f"{earlier.sheet.column(earlier.at)} and {column.sheet.column(column.at)}"
                message = f"There are different labels in {places}. Set `age` or `year`, and `values`."
                raise DataError("ambiguous_file", message, "age")
            return n
        if not after_numbers and (column.role in AXES or not axes) and (column.has_ages or column.has_years):
            axes.append(column)
        else:
            after_numbers |= bool(axes) and column.has_numbers and not column.role
    return None


def _is_like(column: Column, earlier: Column) -> bool:
    return column.has_years if earlier.has_years else column.has_ages and column.runs_as_ages
