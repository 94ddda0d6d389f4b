"""Excel workbooks. Text is always written as text, so that none of a user's can become a formula or a link."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import orjson

from service.files.catalogue import Table, entry, shape_of, stacks_in, tables_in, tables_of_run, unrepeated
from service.files.frames import Layout, as_list, facts_beside, frames, is_wide
from service.files.reading.facts import FORMS
from service.files.reading.formats.workbooks import FACTS_HEADER, FACTS_SHEET
from service.problems import ProblemError, fault, refusal

_MOST_ROWS = 1_048_575
_MOST_CELLS = 5_000_000
_LONGEST_SHEET_NAME = 31


def table_workbook(name: str, table: Table, layout: Layout) -> bytes:
    size = entry(name, table)["size"]
    _require_rows(size // len(table.get("years") or table["cohorts"]) if is_wide(table, layout) else size)
    _require_room(size)
    with _book(sink := io.BytesIO()) as book:
        _write(book, sheet := _sheet_name("", name), _rows(table, layout))
        _write_facts(book, {sheet: facts_beside(table, layout)})
    return sink.getvalue()


def run_workbook(
    run: Mapping[str, Any], spec: Any, result: Any, diagnostics: Any, front: Callable[[Any], None]
) -> bytes:
    """A Matrix is wide, with its bands below it. Sample paths are left out. `front` adds the first sheets."""
    tables = unrepeated(
        tables_of_run(result, diagnostics) | dict([*stacks_in(spec, "spec."), *tables_in(spec, "spec.")])
    )
    tables = {
        name: table for name, table in tables.items() if shape_of(table) != "paths" and name != "diagnostics.warnings"
    }
    _require_room(sum(entry(name, table)["size"] for name, table in tables.items()))
    sheets = {name: _sheet_name(f"{n} ", name) for n, name in enumerate(tables, start=1)}
    warnings = [(each["code"], each["message"]) for each in diagnostics["warnings"]]
    with _book(sink := io.BytesIO()) as book:
        front(book)
        _write(book, "Warnings", [("code", "message"), *warnings])
        _write(book, "Run", [("field", "value"), *_settings({**run, "result": result, "diagnostics": diagnostics})])
        _write(book, "Spec", [("field", "value"), *_settings(spec)])
        _write(book, "Contents", [("table", "sheet"), *sheets.items()])
        for name, table in tables.items():
            _write(book, sheets[name], _with_bands(table))
        _write_facts(book, {sheets[name]: facts_beside(table, "wide") for name, table in tables.items()})
    return sink.getvalue()


def _write_facts(book: Any, by_sheet: Mapping[str, Mapping[str, Any]]) -> None:
    rows = [(sheet, *fact) for sheet, facts in by_sheet.items() for fact in facts.items()]
    if rows and FACTS_SHEET.lower() not in map(str.lower, by_sheet):
        _write(book, FACTS_SHEET, [FACTS_HEADER, *rows])


def _rows(table: Table, layout: Layout) -> Iterator[Iterable[Any]]:
    for n, frame in enumerate(frames(table, layout)):
        if n == 0:
            yield [int(name) if name.isdigit() else name for name in frame]
        yield from zip(*map(as_list, frame.values()), strict=True)


def _with_bands(table: Table) -> Iterator[Iterable[Any]]:
    yield from _rows(table, "wide")
    for level, band in (table.get("bands") or {}).items() if shape_of(table) == "matrix" else ():
        for end, values in band.items():
            yield from ([], [f"{end}_{level}"], *_rows(table | {"values": values}, "wide"))


def _settings(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Whatever is not a table. Of a table, its unit and what its labels mean."""
    for key, value in node.items():
        if isinstance(value, dict):
            if key == "areas":
                continue
            own = {name: value[name] for name in ("per", *FORMS) if name in value} if shape_of(value) else value
            yield from _settings(own, f"{prefix}{key}.")
        elif not shape_of(value) or key == "inputs":
            yield prefix + key, orjson.dumps(value).decode() if isinstance(value, list) else value


@contextmanager
def _book(sink: io.BytesIO) -> Iterator[Any]:
    import xlsxwriter

    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        yield book


def _write(book: Any, name: str, rows: Iterable[Iterable[Any]]) -> None:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 1)
    if not name[0].isdigit():
        sheet.set_column(0, 0, 28)
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if isinstance(cell, bool):
                sheet.write_boolean(r, c, cell)
            elif isinstance(cell, str):
                sheet.write_string(r, c, cell)
            elif cell is not None and cell == cell:
                sheet.write_number(r, c, cell)


def _sheet_name(prefix: str, name: str) -> str:
    return prefix + re.sub(r"[^\w.+-]", "_", name)[len(prefix) - _LONGEST_SHEET_NAME :]


def _require_rows(count: int) -> None:
    if count > _MOST_ROWS:
        detail = (
            f"The table has {count:,} rows, and a sheet holds {_MOST_ROWS:,}. Ask for `layout=wide`, CSV or Parquet."
        )
        raise refusal(fault("invalid_value", detail, "format"))


def _require_room(cells: int) -> None:
    if cells > _MOST_CELLS:
        detail = f"That is {cells:,} cells, and a workbook is written with {_MOST_CELLS:,} at most. Use CSV or Parquet."
        raise ProblemError("limit_exceeded", detail)
