"""Any file as grids of text. A cell that its format calls a number is written so that no convention can misread it."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from compute.problems import DataError, listed
from service.files.reading import text
from service.files.reading.report import Bounds, Options, Report, quoted

RANGE_PATTERN = r"^([A-Za-z]{1,3})([1-9][0-9]{0,6}):([A-Za-z]{1,3})([1-9][0-9]{0,6})$"


class Exact(str):
    """A number from a workbook or Parquet, whose point is a decimal one for certain."""


@dataclass(frozen=True)
class Sheet:
    """`top` and `left` are where `rows` begin in the file, for messages. `delimiter` is that of a text file."""

    name: str
    rows: list[list[str]]
    delimiter: str | None = None
    top: int = 0
    left: int = 0

    def row(self, n: int) -> str:
        return f"row {self.top + n + 1}{self._where}"

    def column(self, n: int) -> str:
        return f"column {_letters(self.left + n)}{self._where}"

    def cell(self, row: int, column: int) -> str:
        return f"cell {_letters(self.left + column)}{self.top + row + 1}{self._where}"

    @property
    def _where(self) -> str:
        return f" of sheet {quoted(self.name)}" if self.name else ""


def sheets(content: bytes, options: Options, bounds: Bounds, report: Report) -> list[Sheet]:
    if not content.strip():
        raise DataError("unreadable_file", "The file is empty.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        found = list(_workbook(content, options, bounds))
        report.say("A workbook.")
    elif content.startswith(b"PAR1"):
        found = [_parquet(content, bounds)]
        report.say("Parquet.")
    elif content.startswith((b"\x1f\x8b", b"%PDF")) or re.match(rb"(\xef\xbb\xbf)?\s*<[!?hH]", content):
        message = "The file is compressed, a PDF, or a web page such as a login form. Send the table itself."
        raise DataError("unreadable_file", message)
    else:
        found = [Sheet("", *text.split(text.decode(content, options, report), options, bounds, report))]
    return [_cut(sheet, options.range) for sheet in found] if options.range else found


def _workbook(content: bytes, options: Options, bounds: Bounds) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _require_unpacked(sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist()), bounds)
        book, cells = CalamineWorkbook.from_filelike(io.BytesIO(content)), 0
        if options.sheet and options.sheet not in book.sheet_names:
            message = (
                f"There is no sheet {quoted(options.sheet)}. There are {listed(map(quoted, book.sheet_names), 20)}."
            )
            raise DataError("invalid_value", message, "sheet")
        for name in [options.sheet] if options.sheet else book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            bounds.require_cells(cells := cells + sheet.height * sheet.width)
            top, left = sheet.start or (0, 0)
            yield Sheet(name, [list(map(_as_text, row)) for row in sheet.to_python()], None, top, left)
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        message = f"The workbook cannot be opened ({str(error)[:80]}). If it is a zip archive, send each file in it."
        raise DataError("unreadable_file", message) from None


def _parquet(content: bytes, bounds: Bounds) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        bounds.require_cells(about.num_rows * about.num_columns)
        _require_unpacked(sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)), bounds)
        table = file.read(use_threads=False)
        # pandas writes its index last, and one without a name as __index_level_0__.
        index = [
            name for name in (table.schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)
        ]
        names = [*index, *(name for name in table.column_names if name not in index)]
        columns = [
            ["" if name.startswith("__index") else name, *map(_as_text, table[name].to_pylist())] for name in names
        ]
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise DataError("unreadable_file", f"The Parquet file cannot be opened ({str(error)[:80]}).") from None
    return Sheet("", [list(row) for row in zip(*columns, strict=True)])


def _require_unpacked(size: int, bounds: Bounds) -> None:
    if size > bounds.unpacked_bytes:
        message = f"The file unpacks to over {bounds.unpacked_bytes >> 20} MB, the limit SUIKEI_MAX_UNPACKED_MB."
        raise DataError("too_large", message)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else Exact(int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell)
    return "" if cell is None else cell.strip() if isinstance(cell, str) else Exact(cell)


def _cut(sheet: Sheet, cells: str) -> Sheet:
    found = re.match(RANGE_PATTERN, cells.upper())
    if not found:
        raise DataError("invalid_value", "A range is written as A4:H31.", "range")
    left, right = (sum((ord(x) - 64) * 26**n for n, x in enumerate(reversed(found[i]))) for i in (1, 3))
    top, first = max(int(found[2]) - 1 - sheet.top, 0), max(left - 1 - sheet.left, 0)
    rows = [row[first : max(right - sheet.left, 0)] for row in sheet.rows[top : max(int(found[4]) - sheet.top, 0)]]
    return replace(sheet, rows=rows, top=sheet.top + top, left=sheet.left + first)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
