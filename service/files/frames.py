"""Any table as named columns, which every file format is written from."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import orjson

from service.files.catalogue import AXES, Stack, Table, shape_of
from service.files.reading.assembling.age_groups import missing
from service.files.reading.facts import FORMS
from service.files.reading.labels.ages import UNSTATED, AgeGroup

Layout = Literal["long", "wide"]
Frame = dict[str, Any]
"""Columns by name: arrays of numbers with NaN for null, or lists."""

_CELLS_AT_ONCE = 500_000


def facts_of(table: Table) -> dict[str, Any]:
    """What a file must state beside the numbers, for the table to read back the same."""
    if shape_of(table) == "records":
        return {}
    facts = {name: table[name] for name in FORMS if table.get(name)}
    bare = [AgeGroup(age, UNSTATED) for age in table.get("ages") or ()]
    return facts | ({"age_groups": "as listed"} if "last_age" not in facts and missing(bare) else {})


def facts_beside(table: Table, layout: Layout) -> dict[str, Any]:
    """Those that the columns do not state. Programs take a wide table's columns for years, so these go elsewhere."""
    if not is_wide(table, layout):
        return {}
    return facts_of(table) | ({"axis": "cohorts"} if table.get("cohorts") else {})


def is_wide(table: Table, layout: Layout) -> bool:
    return layout == "wide" and shape_of(table) in ("matrix", "paths")


def with_columns(frame: Frame, facts: dict[str, Any]) -> Frame:
    return frame | {name: [fact] * len(next(iter(frame.values()))) for name, fact in facts.items()}


def frames(table: Table, layout: Layout) -> Iterator[Frame]:
    """Sample paths come in several frames with the same columns. Any other table is one.

    A long one ends with a column for each of its facts.
    """
    facts = {} if is_wide(table, layout) else facts_of(table)
    return (with_columns(frame, facts) for frame in _frames(table, layout))


def _frames(table: Table, layout: Layout) -> Iterator[Frame]:
    if isinstance(table, Stack):
        return iter([_stacked(table, layout)])
    if (shape := shape_of(table)) == "records":
        names = dict.fromkeys(name for row in table for name in row)
        return iter([{name: [_flat(row.get(name)) for row in table] for name in names}])
    labels = {axis[:-1]: np.array(table[axis]) for axis in AXES if table.get(axis)}
    if shape == "paths":
        cells, each = path_cells(table), max(_CELLS_AT_ONCE // (len(labels["age"]) * len(labels["year"])), 1)
        numbers = np.arange(1, len(cells) + 1)
        parts = (({"path": numbers[n : n + each]} | labels, cells[n : n + each]) for n in range(0, len(cells), each))
        return (_frame(axes, {"value": values}, layout) for axes, values in parts)
    columns = {"value": table["values"]}
    for level, band in (table.get("bands") or {}).items():
        columns |= {f"lower_{level}": band["lower"], f"upper_{level}": band["upper"]}
    arrays = {name: np.array(values, dtype=float) for name, values in columns.items()}
    if unknown := table.get("unknown_age"):
        labels["age"] = np.append(labels["age"].astype(str), "unknown")
        last = {name: np.full(len(unknown), np.nan) for name in arrays} | {"value": np.array(unknown, dtype=float)}
        arrays = {name: np.append(each, last[name]) for name, each in arrays.items()}
    return iter([_frame(labels, arrays, layout if shape == "matrix" else "long")])


def _stacked(stack: Stack, layout: Layout) -> Frame:
    """A column that only some parts have is null in the others."""
    if not stack.parts:
        return {name: [] for name in stack.empty}
    parts = []
    for keys, table in stack.parts:
        for frame in frames(table, layout):
            parts.append(with_columns(frame, keys) | {"": [None] * len(next(iter(frame.values())))})
    names = dict.fromkeys([*stack.parts[0][0], *(name for part in parts for name in part if name)])
    found: Frame = {}
    for name in names:
        if all(isinstance(part.get(name), np.ndarray) for part in parts):
            found[name] = np.concatenate([part[name] for part in parts])
        else:
            found[name] = [cell for part in parts for cell in as_list(part.get(name, part[""]))]
    return found


def as_list(column: Any) -> list[Any]:
    return column if isinstance(column, list) else list(column.tolist())


def path_cells(table: Table) -> Any:
    return np.frombuffer(table["cells"], dtype="<f4").reshape(table["paths"], len(table["ages"]), len(table["years"]))


def _frame(labels: Frame, columns: Frame, layout: Layout) -> Frame:
    """Wide, the last axis runs across, and there is no room for bands."""
    if layout == "wide":
        *down, across = labels
        values = columns["value"].reshape(-1, len(labels[across]))
        labels, columns = (
            {name: labels[name] for name in down},
            dict(zip(map(str, labels[across]), values.T, strict=True)),
        )
    grids = np.meshgrid(*labels.values(), indexing="ij")
    return {name: column.ravel() for name, column in (dict(zip(labels, grids, strict=True)) | columns).items()}


def _flat(cell: Any) -> Any:
    return orjson.dumps(cell).decode() if isinstance(cell, dict | list) else cell
