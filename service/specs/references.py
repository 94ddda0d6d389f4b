"""Finds the References in a spec, and puts their tables in their place."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import orjson

from compute.problems import listed
from schemas.shapes import AreasReference, Overrides, Reference, RunReference
from service.problems import ProblemError, fault, json_pointer, refusal
from service.specs.parsing import Document
from service.specs.validation import validate

Path = tuple[str | int, ...]

_SETTLED_BY = {"per": "unit_stated", "period": "periods_uneven", "date": "dates_differ"}
_TABLES_FIRST = re.compile(r"^`[^`]*`(, `[^`]*`)*( and \d+ more)?: ")


@dataclass(frozen=True)
class Link:
    """A Reference, and where it stands in the spec."""

    path: Path
    reference: Reference | AreasReference | RunReference

    def refusal(self, detail: str) -> ProblemError:
        return refusal(fault("reference_not_found", detail, json_pointer(self.path)))


def as_input(table: Document, name: str, said: Overrides, warnings: Sequence[Document], path: Path) -> Document:
    """With what its Reference says, and with those `warnings` of its file that concern it. Bands stay behind."""
    changes = said.model_dump(include=set(Overrides.model_fields), exclude_none=True)
    stale = {"bands", "last_width" if said.last_age == "open" else "", "last_age" if said.last_width else ""}
    table = {key: value for key, value in table.items() if key not in stale} | changes
    if isinstance(year := table.pop("year", None), int) and table.get("years") != [year]:
        if table.get("years") or table.get("cohorts"):
            detail = (
                f"`year` is for a table by age alone, and `{name[:100]}` has years. Choose among them with `select`."
            )
            raise refusal(fault("invalid_value", detail, json_pointer((*path, "year"))))
        table |= {"years": [year], "values": [[value] for value in table["values"]]}
    settled = {_SETTLED_BY[field] for field in changes if field in _SETTLED_BY}
    own = [
        {
            "code": each["code"],
            "message": _TABLES_FIRST.sub("", each["message"]) if each.get("tables") else each["message"],
        }
        for each in warnings
        if name in (each.get("tables") or [name]) and each["code"] not in settled
    ]
    return table | {"warnings": own} if own else table


def takes_areas(path: Path) -> bool:
    return path[-1] == "areas"


def as_areas(
    tables: Mapping[str, bytes], said: Overrides, which: str | None, warnings: Sequence[Document], path: Path
) -> Document:
    """Of the tables that are named for a sex, by the rest of their names."""
    found: Document = {}
    patterns = [each.strip() for each in (which or "*").split(",")]
    for name, content in tables.items():
        parts = name.split(".")
        if sex := next((part for part in parts if part in ("female", "male")), None):
            area = "_".join(part for part in parts if part != sex) or "area"
            if any(fnmatchcase(area, pattern) for pattern in patterns):
                found.setdefault(area, {})[sex] = as_input(orjson.loads(content), name, said, warnings, path)
    if not found:
        detail = f"No tables are named for such an area and a sex, as `NAME.female` is. There are {listed(tables)}."
        raise refusal(fault("reference_not_found", detail, json_pointer(path)))
    return found


def find_links(document: Document) -> Iterator[Link]:
    for path, node in marked(document, ("table", "run", "dataset", "file")):
        if "file" in node:
            detail = "The service opens no files. Post this one to /v1/datasets, or use `suikei submit`."
            raise refusal(fault("reference_not_found", detail, json_pointer(path)))
        if takes_areas(path):
            yield Link(path, validate(AreasReference, node, path))
        elif path[-1] == "spec":
            yield Link(path, validate(RunReference, node, path))
        else:
            yield Link(path, validate(Reference, node, path))


def marked(node: Any, keys: tuple[str, ...], path: Path = ()) -> Iterator[tuple[Path, Document]]:
    """The objects within a spec that have text under one of `keys`."""
    if isinstance(node, dict):
        if path and any(isinstance(node.get(key), str) for key in keys):
            yield path, node
        else:
            for key, child in node.items():
                yield from marked(child, keys, (*path, key)) if key != "values" or isinstance(child, dict) else ()
    elif isinstance(node, list):
        for index, child in enumerate(node):
            yield from marked(child, keys, (*path, index)) if isinstance(child, dict) else ()


def put(document: Document, path: Path, table: Document) -> None:
    parent: Any = document
    for step in path[:-1]:
        parent = parent[step]
    parent[path[-1]] = table
