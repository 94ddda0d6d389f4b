"""What every kind's run goes through: the caller's wishes on the way in, and a screen of its bands on the way out."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TypeVar

from pydantic import BaseModel

from compute.caller import calling
from compute.problems import Notes
from compute.screens.projections import of_bands
from compute.tables import Band
from schemas.base import Diagnostics, Model, Spec
from schemas.shapes import Matrix, Series, Table
from service.kinds.convert import read_matrix, read_series, warnings

D = TypeVar("D", bound=Diagnostics)

_MOST_NOTES = 3


def as_asked(model: Model) -> AbstractContextManager[None]:
    """Within it, the screens know what the model accepts, and advice names its options and no others."""
    options = {name for _, part in parts_of(model, into_specs=False) for name in type(part).model_fields}
    return calling(_accepted(model), options)


def wants(model: Model, *paths: str) -> bool:
    """Whether a spec's `tables` may keep anything at one of these dotted paths of its result. `*` is any one name."""
    names = model.tables if isinstance(model, Spec) else None
    pairs = (zip(name.split("."), path.split("."), strict=False) for name in names or ["*"] for path in paths)
    return any(all("*" in steps or steps[0] == steps[1] for steps in pair) for pair in pairs)


def screened(spec: Spec, result: Model, diagnostics: D, of_inputs: Notes) -> D:
    """With warnings about the inputs' labels and the result's bands, and with those that were accepted set apart."""
    notes: Notes = ()
    for name, table in parts_of(result):
        if isinstance(table, Matrix | Series) and table.bands:
            bands = {int(level): Band(band.lower, band.upper) for level, band in table.bands.items()}
            read = read_matrix(table) if isinstance(table, Matrix) else read_series(table)
            notes += of_bands(name, replace(read, bands=bands))
    found, accepted = [*warnings(of_inputs), *diagnostics.warnings, *warnings(notes[:_MOST_NOTES])], _accepted(spec)
    return diagnostics.model_copy(
        update={
            "warnings": [each for each in found if each.code not in accepted],
            "accepted": [each for each in found if each.code in accepted],
        }
    )


def _accepted(model: Model) -> set[str]:
    return {code for _, part in parts_of(model) if isinstance(part, Spec) for code in part.accept}


def parts_of(node: object, name: str = "", into_specs: bool = True) -> Iterator[tuple[str, BaseModel]]:
    """The models within a model, with their dotted names. Lists are passed over, as they hold only records."""
    if isinstance(node, BaseModel):
        if name and isinstance(node, Spec) and not into_specs:
            return
        yield name, node
        node = {} if isinstance(node, Table) else vars(node)
    for key, child in node.items() if isinstance(node, dict) else ():
        if isinstance(child, BaseModel | dict):
            yield from parts_of(child, f"{name}.{key}".lstrip("."), into_specs)
