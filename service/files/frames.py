"""Any table as named columns, which every file format is written from."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import orjson

from service.files.catalogue import AXES, Table, shape_of
from service.problems import fault, refusal

Layout = Literal["long", "wide"]
Frame = dict[str, Any]
"""Columns by name: arrays of numbers with NaN for null, or lists."""

_CELLS_AT_ONCE = 500_000


def frames(table: Table, layout: Layout) -> Iterator[Frame]:
    """Sample paths come in several frames with the same columns. Any other table is one."""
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
    return iter([_frame(labels, arrays, layout if shape == "matrix" else "long")])


def path_cells(table: Table) -> Any:
    return np.frombuffer(table["cells"], dtype="<f4").reshape(table["paths"], len(table["ages"]), len(table["years"]))


def require_rows(count: int, most: int) -> None:
    if count > most:
        detail = f"The table has {count:,} rows, and a sheet holds {most:,}. Ask for `layout=wide`, CSV or Parquet."
        raise refusal(fault("invalid_value", detail, "format"))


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
