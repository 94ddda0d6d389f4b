"""The parts of a layout that the caller has set, as positions in a sheet."""

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from compute.problems import DataError, listed
from compute.tables import Mask
from service.files.reading.guessing.header import SEARCHED_ROWS, header_ending, header_rows
from service.files.reading.labels.words import plain
from service.files.reading.labels.years import year_label
from service.files.reading.layout import ACROSS, Place
from service.files.reading.report import Options, quoted
from service.files.reading.sheet import Sheet, carried, numbered

_MOST_HEADER_ROWS = 30
_CONDITION = re.compile(r"(?:^|,)([^,=]+?)(!=|>=|<=|=)(.*?)(?=,[^,=]+=|$)", re.DOTALL)


@dataclass(frozen=True)
class Told:
    """`axes` has `age` and `year`, if they were set. `values` is None if it was not. `where` names the `sifted`."""

    header: range
    body: Mask
    axes: dict[str, Place]
    year_given: int | None
    keys: set[int]
    values: set[int] | None
    ignored: set[int]
    sifted: set[int]

    @property
    def columns(self) -> set[int]:
        return (
            {at for at in self.axes.values() if isinstance(at, int)} | self.keys | self.ignored | (self.values or set())
        )


def told(sheet: Sheet, options: Options) -> Told | None:
    """None if the sheet has no header."""
    if not sheet.codes.size or (header := _header(sheet, options.header_rows)) is None:
        return None
    names = _Names(sheet, header)
    body = np.arange(len(sheet.codes)) >= header.stop
    if options.rows:
        numbers = sheet.top + 1 + np.arange(len(body))
        body &= np.any([(numbers >= a) & (numbers <= b) for a, b in _ranges(options.rows, "rows")], axis=0)
    sifted = set()
    for column, keep in _conditions(names, options.where or ""):
        body[header.stop :] &= keep | (np.count_nonzero(sheet.codes[header.stop :], axis=1) < 2)
        sifted.add(column)
    year_given = int(options.year) if options.year and re.fullmatch(r"[0-9]{4}", options.year) else None
    axes = {"age": options.age, "year": "none" if year_given else options.year}
    return Told(
        header,
        body,
        {axis: names.place(text, axis) for axis, text in axes.items() if text},
        year_given,
        names.columns(options.keys, "keys"),
        names.columns(options.values, "values") if options.values else None,
        names.columns(options.ignore, "ignore"),
        sifted,
    )


def _header(sheet: Sheet, rows: str | None) -> range | None:
    if rows is None:
        return header_rows(sheet.lines(0, SEARCHED_ROWS))
    if rows == "0":
        return range(0)
    numbers = [n - sheet.top for each in _ranges(rows, "header_rows") for n in each]
    if min(numbers) < 1 or max(numbers) >= len(sheet.codes) or max(numbers) - min(numbers) >= _MOST_HEADER_ROWS:
        message = f"A header has up to {_MOST_HEADER_ROWS} rows, between {sheet.row(0)} and the last row of data."
        raise DataError("invalid_value", message, "header_rows")
    if not rows.isdigit():
        return range(min(numbers) - 1, max(numbers))
    start = max(numbers[0] - _MOST_HEADER_ROWS, 0)
    found = header_ending(sheet.lines(start, numbers[0] + SEARCHED_ROWS), numbers[0] - start)
    return range(start + found.start, start + found.stop)


def _ranges(text: str, option: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"[0-9]{1,8}(-[0-9]{1,8})?(,[0-9]{1,8}(-[0-9]{1,8})?)*", text):
        raise DataError("invalid_value", "Rows are written as `4`, `4-6` or `4-6,9`.", option)
    return [(int(each.split("-")[0]), int(each.split("-")[-1])) for each in text.split(",")]


@dataclass(frozen=True)
class _Names:
    """A column goes by its capital letters, or by its header in any case."""

    sheet: Sheet
    header: range

    def place(self, text: str, option: str) -> Place:
        if text in (ACROSS, "none"):
            return ACROSS if text == ACROSS else None
        return min(self._named(text, option))

    def columns(self, text: str | None, option: str) -> set[int]:
        if not text:
            return set()
        parts = [text] if self._headed(text) else filter(None, map(str.strip, text.split(",")))
        return {n for part in parts for n in self._named(part, option)}

    def _named(self, name: str, option: str) -> list[int]:
        headed = self._headed(name)
        if re.fullmatch(r"[A-Z]{1,3}(:[A-Z]{1,3})?", name) and not (headed and option == "keys"):
            first, last = (self.sheet.position(name.split(":")[end]) for end in (0, -1))
            if 0 <= first <= last < self.sheet.codes.shape[1]:
                return list(range(first, last + 1))
        if not headed:
            known = dict.fromkeys(cell for row in self._lines() for cell in row if cell)
            message = (
                f"No column is headed {quoted(name)}. There are {listed(map(quoted, known), 12) or 'letters only'}."
            )
            raise DataError("invalid_value", message, option)
        return headed

    def _headed(self, name: str) -> list[int]:
        """As written, if any is."""
        forms: list[Callable[[str], str]] = [str.strip, lambda text: plain(text).lower()]
        for form in forms:
            if found := {n for row in self._lines() for n, cell in enumerate(row) if cell and form(cell) == form(name)}:
                return sorted(found)
        return []

    def _lines(self) -> list[list[str]]:
        return self.sheet.lines(self.header.start, self.header.stop)


def _conditions(names: _Names, where: str) -> Iterator[tuple[int, Mask]]:
    """For each column and comparison, the rows below the header that meet it. `geo=FR,DE` keeps either."""
    if _CONDITION.sub("", where):
        raise DataError("invalid_value", "`where` is written as `unit=NR`, `age!=Other` or `year>=1990`.", "where")
    wanted: dict[tuple[int, str], list[str]] = {}
    for name, sign, text in _CONDITION.findall(where):
        wanted.setdefault((min(names.columns(name.strip(), "where") or {0}), sign), []).append(text.strip())
    for (column, sign), texts in wanted.items():
        codes = names.sheet.codes[names.header.stop :, column]
        codes = codes if "" in texts else carried(codes)
        ids, firsts = numbered(codes)
        cells = names.sheet.texts(codes[firsts])
        if sign in (">=", "<="):
            if (limit := _number(texts[-1])) != limit:
                raise DataError("invalid_value", f"{quoted(texts[-1])} is no number to compare with.", "where")
            yield (
                column,
                (operator.ge if sign == ">=" else operator.le)(np.array(list(map(_number, cells))), limit)[ids],
            )
            continue
        labels = {plain(part).lower() for text in texts for part in (text, *text.split(","))}
        among = np.array([plain(cell).lower() in labels for cell in cells], bool)
        if sign == "=" and not among.any():
            message = (
                f"No row has {quoted(texts[0])} in {names.sheet.column(column)}. It has {listed(map(quoted, cells))}."
            )
            raise DataError("invalid_value", message, "where")
        yield column, (among == (sign == "="))[ids]


def _number(cell: str) -> float:
    """Its year, or else its first number."""
    found = re.search(r"-?[0-9]+(\.[0-9]+)?", plain(cell))
    return label.year if (label := year_label(cell)) else float(found[0]) if found else np.nan
