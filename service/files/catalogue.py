"""The tables in a stored result. They are told by their shape alone, so that results of any version can be read."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from service.problems import ProblemError
from service.specs.validation import nearest

Table = Any
"""A Matrix, a Series or Paths as a dict, or Records as a list of dicts."""

Shape = Literal["matrix", "series", "records", "paths"]
AXES = ("ages", "years", "cohorts")


def shape_of(node: Any) -> Shape | None:
    if isinstance(node, list):
        return "records" if node and all(isinstance(row, dict) for row in node) else None
    if not isinstance(node, dict) or not (axes := sum(isinstance(node.get(axis), list) for axis in AXES)):
        return None
    if "values" in node:
        return "matrix" if axes == 2 else "series"
    return "paths" if "paths" in node else None


def tables_in(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Table]]:
    """Each table, with its dotted path."""
    for key, node in document.items():
        if shape_of(node):
            yield prefix + key, node
        elif isinstance(node, dict):
            yield from tables_in(node, f"{prefix}{key}.")


def tables_of_run(result: Mapping[str, Any], diagnostics: Mapping[str, Any]) -> dict[str, Table]:
    return dict(tables_in(result)) | dict(tables_in(diagnostics, "diagnostics."))


def table_not_found(name: str, known: list[str]) -> ProblemError:
    return ProblemError("table_not_found", f"There is no table `{name[:100]}`. {nearest(name[:100], known)}")


def entry(name: str, table: Table) -> dict[str, Any]:
    """The fields of a `TableEntry`."""
    if (shape := shape_of(table)) == "records":
        return {"name": name, "shape": shape, "spans": {}, "last_age": None, "size": len(table), "nulls": 0}
    labels = {axis: table[axis] for axis in AXES if table.get(axis)}
    return {
        "name": name,
        "shape": shape,
        "spans": {axis: [each[0], each[-1]] for axis, each in labels.items()},
        "last_age": table.get("last_age"),
        **{fact: table.get(fact) for fact in ("period", "last_width", "age_basis", "date")},
        "size": int(np.prod([len(each) for each in labels.values()])) * table.get("paths", 1),
        "nulls": int(np.isnan(np.array(table.get("values", []), dtype=float)).sum()),
    }
