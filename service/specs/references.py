"""Finds the References in a spec, and puts their tables in their place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from schemas.shapes import Reference
from service.problems import ProblemError, fault, json_pointer, refusal
from service.specs.parsing import Document
from service.specs.validation import validate

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Link:
    """A Reference, and where it stands in the spec."""

    path: Path
    reference: Reference

    def refusal(self, detail: str) -> ProblemError:
        return refusal(fault("reference_not_found", detail, json_pointer(self.path)))


def find_links(node: Any, path: Path = ()) -> Iterator[Link]:
    if isinstance(node, dict):
        if path and (isinstance(node.get("table"), str) or isinstance(node.get("run"), str)):
            yield Link(path, validate(Reference, node, path))
        else:
            for key, child in node.items():
                yield from find_links(child, (*path, key)) if key != "values" else ()
    elif isinstance(node, list):
        for index, child in enumerate(node):
            yield from find_links(child, (*path, index)) if isinstance(child, dict) else ()


def resolve(document: Document, links: list[Link], results: Mapping[UUID, Document]) -> None:
    """Writes each link's table into `document`. Bands stay behind, as they play no part in an input."""
    for link in links:
        tables = dict(tables_of(results[link.reference.run]))
        if (table := tables.get(link.reference.table)) is None:
            names = ", ".join(f"`{name}`" for name in tables)
            raise link.refusal(f"Run {link.reference.run} has no table `{link.reference.table}`. It has {names}.")
        parent: Any = document
        for step in link.path[:-1]:
            parent = parent[step]
        parent[link.path[-1]] = {key: value for key, value in table.items() if key != "bands"}


def tables_of(result: Document, prefix: str = "") -> Iterator[tuple[str, Document]]:
    """Every Matrix and Series in a result, with its dotted path."""
    for key, node in result.items():
        if isinstance(node, dict) and isinstance(node.get("values"), list):
            yield prefix + key, node
        elif isinstance(node, dict):
            yield from tables_of(node, f"{prefix}{key}.")
