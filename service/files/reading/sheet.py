"""A grid of cells. Each distinct text is kept once, so that it is understood once, however long the sheet is."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from compute.problems import DataError
from compute.tables import Ints, Mask
from service.files.reading.labels.figures import Exact, are_plain, kinds_of
from service.files.reading.report import Bounds, quoted

Codes = NDArray[np.int32]
"""Positions in a sheet's `words`. 0 is the empty cell."""

_ROWS_AT_ONCE = 250
"""So few that they are gone before the garbage collector would look at them, and at all the words with them."""


@dataclass(frozen=True)
class Sheet:
    """`codes` is (rows, columns). `top` and `left` are where it begins in the file, for messages.

    A text file has a `delimiter`, and the `lengths` of its rows. Other formats may give `titles`, say that the
    columns of values are those from `values_from` on, or state `facts` about their tables.
    """

    name: str
    words: list[str]
    codes: Codes
    lengths: Ints | None = None
    delimiter: str | None = None
    top: int = 0
    left: int = 0
    titles: tuple[str, ...] = ()
    values_from: int | None = None
    facts: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def plain(self) -> Mask:
        """Of each word, whether it is a plain figure."""
        return are_plain(self.words)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """Of each cell, as in `figures`."""
        return kinds_of(self.words, self.plain)[self.codes]

    def texts(self, codes: Codes) -> list[str]:
        return [self.words[code] for code in codes.tolist()]

    def lines(self, start: int, stop: int) -> list[list[str]]:
        return [self.texts(row) for row in self.codes[start:stop]]

    def row(self, n: int) -> str:
        return f"row {self.top + n + 1}{self._where}"

    def column(self, n: int) -> str:
        return f"column {self.letters(n)}{self._where}"

    def cell(self, row: int, column: int) -> str:
        return f"cell {self.letters(column)}{self.top + row + 1}{self._where}"

    def letters(self, column: int) -> str:
        return _letters(self.left + column)

    def position(self, letters: str) -> int:
        return sum((ord(x) - 64) * 26**n for n, x in enumerate(reversed(letters))) - 1 - self.left

    def corner(self, header: range) -> dict[str, object]:
        """Its first columns, from a little above a header to a little below, to show how it was read."""
        first = max(header.start - 3, header.stop - 12, 0)
        codes = self.codes[first : header.stop + 5, :16]
        return {
            "first_row": self.top + first + 1,
            "columns": [self.letters(n) for n in range(codes.shape[1])],
            "cells": [["".join(filter(str.isprintable, text[:40])) for text in self.texts(row)] for row in codes],
        }

    def cut(self, cells: str) -> "Sheet":
        if not (found := re.fullmatch(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})", cells.upper())):
            raise DataError("invalid_value", "A range is written as A4:H31.", "range")
        rows = slice(max(int(found[2]) - 1 - self.top, 0), max(int(found[4]) - self.top, 0))
        columns = slice(max(self.position(found[1]), 0), max(self.position(found[3]) + 1, 0))
        lengths = None if self.lengths is None else self.lengths[rows] - columns.start
        top, left = self.top + rows.start, self.left + columns.start
        return replace(self, codes=self.codes[rows, columns], lengths=lengths, top=top, left=left)

    @property
    def _where(self) -> str:
        return f" of sheet {quoted(self.name)}" if self.name else ""


def of_text(rows: Iterable[Sequence[str]], delimiter: str, bounds: Bounds) -> Sheet:
    """Rows are taken a few at a time, and may differ in length."""
    known: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    rows, cells, sizes, total = iter(rows), [np.zeros(0, np.int32)], [np.zeros(0, np.int64)], 0
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        sizes.append(np.fromiter(map(len, some), np.int64))
        bounds.require_cells(total := total + int(np.maximum(sizes[-1], 1).sum()))
        cells.append(np.fromiter(map(known.__getitem__, map(str.strip, chain.from_iterable(some))), np.int32))
    lengths = np.concatenate(sizes)
    bounds.require_cells(len(lengths) * (width := int(lengths.max(initial=0))))
    codes = np.zeros((len(lengths), width), np.int32)
    codes[np.arange(width) < lengths[:, None]] = np.concatenate(cells)
    return Sheet("", list(known), codes, lengths, delimiter)


def of_cells(name: str, rows: Sequence[Sequence[object]]) -> Sheet:
    """Rows of one length, whose cells have types."""
    known: dict[object, int] = defaultdict(count(1).__next__, {"": 0})
    cells = np.fromiter(map(known.__getitem__, map(_plain, chain.from_iterable(rows))), np.int32)
    return Sheet(name, list(map(as_text, known)), cells.reshape(len(rows), len(rows[0]) if rows else 0))


def as_text(cell: object) -> str:
    if isinstance(cell, float):
        return Exact(int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell)
    return cell if isinstance(cell, str) else Exact(cell) if isinstance(cell, int | Decimal) else str(cell)


def carried(codes: Codes) -> Codes:
    """A merged cell, or a label that is given once, holds for the empty cells below it.

    A column that repeats itself is not written so, and its empty cells are empty.
    """
    if codes.all() or ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).sum() * 2 > np.count_nonzero(codes):
        return codes
    return codes[np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), 0))]


def numbered(*columns: NDArray[np.integer]) -> tuple[Ints, Ints]:
    """Numbers the distinct rows of some columns as they first appear. Gives each row's number, and each one's first."""
    ids, firsts = np.zeros(len(columns[0]), np.int64), np.zeros(0, np.int64)
    for column in columns if len(ids) else ():
        ids = ids * (int(np.ptp(column)) + 1) + (column - column.min())
        if ids.max() > 4 * len(ids) + 1000:
            ids = np.unique(ids, return_inverse=True)[1]
        first = np.full(ids.max() + 1, len(ids))
        np.minimum.at(first, ids, np.arange(len(ids)))
        firsts = np.sort(first[first < len(ids)])
        first[ids[firsts]] = np.arange(len(firsts))
        ids = first[ids]
    return ids, firsts


def _plain(cell: object) -> object:
    if isinstance(cell, str | bool | list | dict):
        return str(cell).strip()
    return "" if cell is None or cell != cell else cell


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
