"""Accepts a spec, and computes it."""

import hashlib
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

import orjson
from pydantic import BaseModel

from compute.problems import DataError
from compute.tables import Progress, ignore_progress
from schemas.base import Spec
from schemas.runs import InputTable, Provenance
from schemas.shapes import Paths, Table
from service.kinds import KINDS
from service.problems import fault, json_pointer, refusal
from service.settings import Limits
from service.specs.choosing import chosen, paths_in, require_possible
from service.specs.limits import models_in, require_within
from service.specs.parsing import Document
from service.specs.references import Link, Path, takes_areas
from service.specs.validation import nearest, validate

_AS_JSON = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z


@dataclass(frozen=True)
class Accepted:
    """`spec` is JSON with every default filled in, and no Reference left."""

    kind: str
    label: str | None
    spec: bytes
    provenance: Provenance


@dataclass(frozen=True)
class Computed:
    """The JSON of the result and of the diagnostics, and the cells of any sample paths, by their table's name."""

    result: bytes
    diagnostics: bytes
    paths: dict[str, bytes]


def accept(document: Document, links: Sequence[Link] = (), limits: Limits | None = None) -> Accepted:
    """Refuses whatever can be seen without computing. `links` are the References that were resolved."""
    spec = _read(document)
    if limits:
        require_within(spec, limits)
    require_possible(KINDS[spec.kind].result, spec.tables or ())
    with _refusing_bad_data():
        KINDS[spec.kind].check(spec)
    resolved, models = encode(spec), list(models_in(spec))
    sources = {
        link.path: link.reference.model_dump(mode="json", include={"run", "dataset", "table"}, exclude_none=True)
        for link in links
    }
    inputs = [
        InputTable(pointer=json_pointer(path), sha256=_sha256(content), reference=sources.get(path))
        for path, content in _inputs(models, sources).items()
    ]
    names = [each.kind for _, each in models if isinstance(each, Spec)]
    kinds = [KINDS[name] for name in (*names, *(method["kind"] for method in getattr(spec, "methods", {}).values()))]
    provenance = Provenance(
        **software(),
        constants={kind.name: kind.constants for kind in kinds if kind.constants},
        spec_sha256=_sha256(resolved),
        seed=getattr(spec, "seed", None),
        inputs=inputs,
    )
    return Accepted(spec.kind, spec.label, resolved, provenance)


def _inputs(models: Sequence[tuple[Path, BaseModel]], referred: Container[Path]) -> dict[Path, bytes]:
    """All of `areas` is one input, as it may be thousands of tables."""
    found: dict[Path, list[bytes]] = {}
    for path, table in models:
        if isinstance(table, Spec) and path in referred:
            found[path] = [encode(table)]
        elif isinstance(table, Table):
            content = encode(table.model_copy(update={"warnings": None}))
            if of_an_area := len(path) > 2 and takes_areas(path[:-2]):
                content = json_pointer(path[-2:]).encode() + content
            found.setdefault(path[:-2] if of_an_area else path, []).append(content)
    return {path: b"".join(parts) for path, parts in found.items()}


def execute(accepted_spec: bytes, progress: Progress = ignore_progress) -> Computed:
    spec = _read(orjson.loads(accepted_spec))
    with _refusing_bad_data():
        result, diagnostics = KINDS[spec.kind].run(spec, progress)
    kept = models_in(result) if getattr(spec, "keep_paths", 0) else ()
    paths = {".".join(map(str, at)): each.cells.astype("<f4").tobytes() for at, each in kept if isinstance(each, Paths)}
    document = result.model_dump()
    if spec.tables:
        whole, (document, lacking) = document, chosen(document, spec.tables)
        if lacking:
            detail = f"`tables`: the result has no `{lacking[0]}`. {nearest(lacking[0], paths_in(whole))}"
            raise refusal(fault("invalid_value", detail, f"/tables/{spec.tables.index(lacking[0])}"))
        paths = {name: paths[name] for name in paths.keys() & paths_in(document)}
    return Computed(orjson.dumps(document, option=_AS_JSON), encode(diagnostics), paths)


def encode(model: BaseModel) -> bytes:
    return orjson.dumps(model.model_dump(), option=_AS_JSON)


@cache
def software() -> dict[str, Any]:
    """The part of a provenance that describes this installation."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "statsmodels")}
    return {"version": version("suikei"), "libraries": libraries}


def _read(document: Document) -> Spec:
    name = document.get("kind")
    if not isinstance(name, str) or name not in KINDS:
        wrong = f"`{name[:60]}` is not a kind." if isinstance(name, str) else "`kind` must name the computation."
        raise refusal(
            fault("unknown_kind", f"{wrong} {nearest(name if isinstance(name, str) else '', KINDS)}", "/kind")
        )
    spec: Spec = validate(KINDS[name].spec, document)
    return spec


@contextmanager
def _refusing_bad_data() -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise refusal(fault(error.code, error.message, f"/{error.field}" if error.field else "")) from None


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
