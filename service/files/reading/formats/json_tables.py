"""JSON-stat, in either version, and our own JSON tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import orjson

from compute.problems import DataError, Note, listed
from service.files.reading.facts import stated
from service.files.reading.formats.cubes import Dimension, size_of, unfolded
from service.files.reading.labels.words import role_of
from service.files.reading.report import Bounds, Report, quoted
from service.files.reading.sheet import Sheet, of_cells


def sheets(text: str, bounds: Bounds, report: Report) -> list[Sheet]:
    bounds.require_cells(text.count(","))
    try:
        document = orjson.loads(text)
        if isinstance(document, list):
            report.say("JSON, with an object for each row.")
            return [_of_records(document, bounds)]
        if "values" in document:
            report.say("A table in Suikei's JSON.")
            return [_of_table(document, bounds, report)]
        bundle = {"": document} if "dimension" in document else document
        found = [(name, each) for name, each in bundle.items() if isinstance(each, dict) and "dimension" in each]
        if not found:
            raise DataError("unreadable_file", "The file is JSON, but neither JSON-stat nor a table of ours.")
        report.say("JSON-stat, unfolded into a row for each value.")
        return [replace(_of_cube(each, bounds, report), name=name * (len(found) > 1)) for name, each in found]
    except DataError:
        raise
    except orjson.JSONDecodeError as error:
        message = f"The JSON is damaged at line {error.lineno}, column {error.colno} ({error.msg[:80]})."
        raise DataError("unreadable_file", message) from None
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        message = f"The JSON is damaged, or lacks a part of its format ({str(error)[:80]})."
        raise DataError("unreadable_file", message) from None


def _of_cube(cube: Any, bounds: Bounds, report: Report) -> Sheet:
    about = cube if "id" in cube else cube["dimension"]
    times = (about.get("role") or {}).get("time", ())
    dimensions = [_dimension(name, cube["dimension"][name], name in times) for name in about["id"]]
    values = cube["value"]
    if isinstance(values, dict):
        sparse = dict(values)
        values = [sparse.pop(str(n), None) for n in range(size_of(dimensions, bounds))]
        if sparse:
            raise DataError("unreadable_file", f"The value at {quoted(next(iter(sparse)))} has no labels.")
    if status := cube.get("status"):
        flags = status.values() if isinstance(status, dict) else [status] if isinstance(status, str) else status
        if named := sorted({str(flag) for flag in flags if flag}):
            message = f"Some values have the status {listed(map(quoted, named))}. Check in the source what that means."
            report.warn(Note("flags_on_numbers", message))
    return unfolded(dimensions, {"value": values}, [str(cube.get("label") or "")], bounds)


def _dimension(name: str, about: Any, is_time: bool) -> Dimension:
    """Codes stand in for labels that are missing or alike."""
    labels = about["category"].get("label") or {}
    index = about["category"].get("index") or list(labels)
    codes = index if isinstance(index, list) else sorted(index, key=index.get)
    texts = [str(labels.get(code, code)) for code in codes]
    title = "time" if is_time else name if role_of(name) else str(about.get("label") or name)
    return title, texts if len(set(texts)) == len(texts) else list(map(str, codes))


def _of_table(table: Any, bounds: Bounds, report: Report) -> Sheet:
    """As its long CSV."""
    axes = [(axis[:-1], list(map(str, table[axis]))) for axis in ("ages", "years", "cohorts") if table.get(axis)]
    columns = dict(_columns(table))
    cells = np.array(list(columns.values()), dtype=float)
    if "paths" in table:
        axes.insert(0, ("path", [str(n + 1) for n in range(cells.shape[1])]))
    if cells.shape[1:] != tuple(len(labels) for _, labels in axes):
        raise DataError("unreadable_file", "The table's `values` do not fit its labels.")
    if unknown := table.get("unknown_age"):
        cells = np.concatenate([cells, np.reshape(np.array(unknown, float), (1, 1, *cells.shape[2:]))], axis=1)
        axes[0] = ("age", [*axes[0][1], "unknown"])
    values = {name: own.ravel().tolist() for name, own in zip(columns, cells, strict=True)}
    if (per := table.get("per")) and per != 1:
        message = f"The table has a `per` of {per:g}. Values are as written: give `per` where you use them."
        report.warn(Note("unit_stated", message))
    return replace(unfolded(axes, values, [], bounds), facts=stated(table | {"age_groups": "as listed"}))


def _columns(table: Any) -> Iterator[tuple[str, Any]]:
    yield "value", table["values"]
    for level, band in (table.get("bands") or {}).items():
        yield from ((f"{end}_{level}", band[end]) for end in ("lower", "upper"))


def _of_records(rows: Any, bounds: Bounds) -> Sheet:
    names = list(dict.fromkeys(name for row in rows for name in row))
    bounds.require_cells(len(names) * len(rows))
    return of_cells("", [names, *([row.get(name) for name in names] for row in rows)])
