"""Finds the References in a spec, and puts their tables in their place."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from schemas.shapes import OVERRIDES, Reference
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

    def resolve(self, document: Document, table: Document) -> None:
        """Bands stay behind, as they play no part in an input."""
        changes = self.reference.model_dump(include=OVERRIDES, exclude_none=True)
        put(document, self.path, {key: value for key, value in table.items() if key != "bands"} | changes)


def find_links(document: Document) -> Iterator[Link]:
    for path, node in marked(document, ("table", "run", "dataset", "file")):
        if "file" in node:
            detail = "The service opens no files. Post this one to /v1/datasets, or use `suikei submit`."
            raise refusal(fault("reference_not_found", detail, json_pointer(path)))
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
