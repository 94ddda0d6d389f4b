"""Writes any table in any format."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

import orjson

from service.files.catalogue import Stack, Table, shape_of
from service.files.frames import Frame, Layout, as_list, facts_beside, frames, path_cells, with_columns
from service.files.reading.formats.workbooks import FACTS_KEY
from service.files.valuation import japan_pension
from service.files.workbook import table_workbook
from service.files.xtbml import xtbml

Format = Literal["json", "csv", "xlsx", "parquet", "xtbml", "japan-pension"]

MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "xtbml": "application/xml",
    "japan-pension": "text/csv; charset=utf-8",
}
_ENDINGS = {"xtbml": "xml", "japan-pension": "csv"}
_LAST_AGE_MARKS = {"open": b"+", "closed": b"0"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Export:
    """`label` says where the table comes from, in formats that have room for that."""

    name: str
    table: Table
    format: Format = "json"
    layout: Layout = "long"
    label: str | None = None

    @property
    def file_name(self) -> str:
        return f"{self.name}.{_ENDINGS.get(self.format, self.format)}"

    def chunks(self) -> Iterator[bytes]:
        """Any refusal is raised by this call, and not while its chunks are sent."""
        if self.format == "json":
            return _json(self.table)
        if self.format == "xtbml":
            return iter([xtbml(self.name, self.table, self.label)])
        if self.format == "japan-pension":
            return iter([japan_pension(self.name, self.table)])
        if self.format == "xlsx":
            return iter([table_workbook(self.name, self.table, self.layout)])
        write = _csv if self.format == "csv" else _parquet
        return write(frames(self.table, self.layout), facts_beside(self.table, self.layout))


def _json(table: Table) -> Iterator[bytes]:
    if isinstance(table, Stack):
        (frame,) = frames(table, "long")
        yield orjson.dumps(
            [dict(zip(frame, row, strict=True)) for row in zip(*map(as_list, frame.values()), strict=True)]
        )
        return
    if shape_of(table) != "paths":
        yield orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)
        return
    yield orjson.dumps({key: value for key, value in table.items() if key != "cells"})[:-1] + b',"values":['
    for n, path in enumerate(path_cells(table)):
        yield b"," * bool(n) + orjson.dumps(path, option=orjson.OPT_SERIALIZE_NUMPY)
    yield b"]}"


def _csv(parts: Iterator[Frame], facts: dict[str, Any]) -> Iterator[bytes]:
    """A CSV has no room beside its cells. A wide one marks its last age in a way that leaves it a number."""
    from pyarrow import csv

    mark = _LAST_AGE_MARKS.get(facts.get("last_age", "")) if len(facts) == 1 else None
    for n, frame in enumerate(parts):
        if mark and frame["age"].dtype.kind != "i":
            mark = None
        frame = frame if mark else with_columns(frame, facts)
        safe = {
            name: list(map(_inert, column)) if isinstance(column, list) else column for name, column in frame.items()
        }
        csv.write_csv(_arrow(safe), sink := io.BytesIO(), csv.WriteOptions(include_header=False))
        lines = sink.getvalue()
        if mark:
            last = lines.rfind(b"\n", 0, -1) + 1
            lines = lines[:last] + mark + lines[last:]
        yield (",".join(frame) + "\n").encode() * (n == 0) + lines


def _inert(cell: Any) -> Any:
    """A spreadsheet takes text that starts with one of these for a formula, even in quotes."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _parquet(parts: Iterator[Frame], facts: dict[str, Any]) -> Iterator[bytes]:
    from pyarrow import parquet

    tables, sink = map(_arrow, parts), io.BytesIO()
    schema = (first := next(tables)).schema.with_metadata({FACTS_KEY: orjson.dumps(facts)} if facts else {})
    with parquet.ParquetWriter(sink, schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
    yield sink.getvalue()


def _arrow(frame: Frame) -> Any:
    import pyarrow as pa

    return pa.table({name: pa.array(column, from_pandas=True) for name, column in frame.items()})
