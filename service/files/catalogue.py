"""The tables in a stored result. They are told by their shape alone, so that results of any version can be read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from service.problems import ProblemError
from service.specs.validation import nearest

Table = Any
"""A Matrix, a Series or Paths as a dict, Records as a list of dicts, or a Stack."""

Shape = Literal["matrix", "series", "records", "paths"]
AXES = ("ages", "years", "cohorts")


@dataclass(frozen=True)
class Stack:
    """Many tables as one long one, each with the cells that tell it from the others. It counts as Records.

    `empty` names its columns if it has no parts.
    """

    parts: list[tuple[dict[str, Any], Table]]
    empty: tuple[str, ...] = ()


def shape_of(node: Any) -> Shape | None:
    if isinstance(node, Stack):
        return "records"
    if isinstance(node, list):
        return "records" if node and all(isinstance(row, dict) for row in node) else None
    if not isinstance(node, dict) or not (axes := sum(isinstance(node.get(axis), list) for axis in AXES)):
        return None
    if "values" in node:
        return "matrix" if axes == 2 else "series"
    return "paths" if "paths" in node else None


def holds_probabilities(name: str, table: Table) -> bool:
    """Whether it is a Matrix of q, which alone the actuaries' formats take. Only its name can tell."""
    return shape_of(table) == "matrix" and name.rpartition(".")[2] in ("probabilities", "qx")


def tables_in(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Table]]:
    """Each table, with its dotted path."""
    for key, node in document.items():
        if shape_of(node):
            yield prefix + key, node
        elif isinstance(node, dict):
            yield from tables_in(node, f"{prefix}{key}.")


def without_tables(document: Mapping[str, Any]) -> dict[str, Any]:
    """Its single figures and words."""
    rest = {key: node for key, node in document.items() if not shape_of(node)}
    within = {key: without_tables(node) if isinstance(node, dict) else node for key, node in rest.items()}
    return {key: node for key, node in within.items() if node != {}}


def stacks_in(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Stack]]:
    """Of areas, and of their parents."""
    for key in ("areas", "parents"):
        for name, parts in {key: ("female", "male"), f"{key}_total": ("total",)}.items():
            found: list[tuple[dict[str, Any], Table]] = [
                ({"area": area} | ({"sex": part} if len(parts) > 1 else {}), own[part])
                for area, own in (document.get(key) or {}).items()
                for part in parts
                if shape_of(own.get(part))
            ]
            if found:
                yield prefix + name, Stack(found)


def tables_of_run(result: Mapping[str, Any], diagnostics: Mapping[str, Any]) -> dict[str, Table]:
    return dict(stacks_in(result)) | dict(tables_in(result)) | dict(tables_in(diagnostics, "diagnostics."))


def unrepeated(tables: Mapping[str, Table]) -> dict[str, Table]:
    """Without those that a Stack among them holds."""
    stacked = {id(part) for each in tables.values() if isinstance(each, Stack) for _, part in each.parts}
    return {name: table for name, table in tables.items() if id(table) not in stacked}


def table_not_found(name: str, known: list[str]) -> ProblemError:
    return ProblemError("table_not_found", f"There is no table `{name[:100]}`. {nearest(name[:100], known)}")


def entry(name: str, table: Table) -> dict[str, Any]:
    """The fields of a `TableEntry`."""
    if (shape := shape_of(table)) == "records":
        size = sum(entry("", part)["size"] for _, part in table.parts) if isinstance(table, Stack) else len(table)
        return {"name": name, "shape": shape, "spans": {}, "last_age": None, "size": size, "nulls": 0}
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
