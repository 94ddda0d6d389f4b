"""Validates JSON against a model, and words the faults for the person who wrote it."""

import json
import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from compute.problems import listed
from schemas.base import NAME_PATTERN
from schemas.kinds.fertility.shared import ORDER_PATTERN, SINGLE_ORDER_PATTERN
from schemas.problems import FieldError
from service.problems import fault, json_pointer, refusal

M = TypeVar("M", bound=BaseModel)
_Path = list[str | int]

_BRANCH = re.compile(r"\([a-z-]+\)|\[key\]")
_PATTERNS = {
    ORDER_PATTERN: "A birth order is `1`, `2`, ..., an open order such as `4+`, `all` or `marriage`.",
    SINGLE_ORDER_PATTERN: "This model takes single birth orders only: `1`, `2` and so on.",
    NAME_PATTERN: "A name has up to 40 letters, digits and `_`.",
}
_PLAIN_WORDS = {
    "model_type": "Input should be an object",
    "dict_type": "Input should be an object",
    "list_type": "Input should be an array",
    "bool_type": "Input should be true or false",
    "int_type": "Input should be a whole number",
    "float_type": "Input should be a number",
    "string_pattern_mismatch": "Input should be text without a NUL character",
}


def validate(model: type[M], document: Any, at: Sequence[str | int] = ()) -> M:
    """`at` is where `document` stands in the spec."""
    try:
        return model.model_validate(document)
    except ValidationError as invalid:
        # A misspelt name is the cause of the field that is then missing, so it comes first.
        errors = sorted(invalid.errors(include_url=False), key=lambda error: error["type"] != "extra_forbidden")
        raise refusal(*(_fault(model, document, error, list(at)) for error in errors[:100])) from None


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name, or lists them all."""
    names = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), names, n=1, cutoff=0.5):
        return f"Did you mean `{names[close[0]]}`?"
    return f"The choices are {listed((f'`{name}`' for name in names.values()), 40)}."


def _fault(model: type[BaseModel], document: Any, error: ErrorDetails, at: _Path) -> FieldError:
    # pydantic's locations also name the branches of unions, which are written here in brackets.
    path: _Path = [step for step in error["loc"] if not (isinstance(step, str) and _BRANCH.fullmatch(step))]
    context, kind = error.get("ctx", {}), error["type"]
    name = ".".join(str(step) for step in at + path if isinstance(step, str))[:200]
    if kind == "invalid":
        where = f"`{name}`: " if name else ""
        return fault(
            context["code"], where + context["message"], json_pointer(at + path + context["at"].split("/")).rstrip("/")
        )
    if kind == "extra_forbidden":
        code, detail = (
            "unknown_field",
            f"`{name}` is not a field. {nearest(str(path[-1]), fields_at(model, path[:-1]))}",
        )
    elif kind == "unknown_kind":
        code, detail, path = kind, f"`{name}`: {error['msg']}.", [*path, "kind"]
    elif kind == "missing":
        code, detail = "missing_field", f"`{name}` is required."
    elif context.get("pattern") in _PATTERNS:
        code, detail = (
            "invalid_value",
            f"`{name}`: {_PATTERNS[context['pattern']].rstrip('.')}{_found(error['input'])}.",
        )
    else:
        code = "not_finite" if kind == "finite_number" else "invalid_value"
        words = _PLAIN_WORDS.get(kind, error["msg"])
        if kind.endswith("_than_equal") and isinstance(limit := context.get("le", context.get("ge")), float):
            words = f"Input should be at {'most' if 'le' in context else 'least'} {limit:g}"
        cell = _cell(document, path)
        hint = " Use null for an unobserved cell." if cell else ""
        detail = f"`{name}`{cell}: {words}{_found(error['input'])}.{hint}"
    return fault(code, detail, json_pointer(at + path))


def _found(value: Any) -> str:
    return "" if isinstance(value, dict | list) else f", not {json.dumps(value, ensure_ascii=False)[:60]}"


def _cell(document: Any, path: _Path) -> str:
    """The labels of the cell at `path`, if it is one, and if its table's labels are whole enough to tell."""
    if "values" not in path:
        return ""
    depth = path.index("values")
    try:
        for step in path[:depth]:
            document = document[step]
        axes = [axis for axis in ("ages", "years", "cohorts") if document.get(axis)]
        labels = [f"{axis[:-1]} {document[axis][i]}" for axis, i in zip(axes, path[depth + 1 :], strict=True)]
    except (LookupError, TypeError, ValueError, AttributeError):
        return ""
    return f" at {', '.join(labels)[:80]}" if labels else ""


def fields_at(model: type[BaseModel], path: _Path) -> list[str]:
    """The names that the object at `path` may have, by the model's JSON Schema."""
    root = _json_schema(model)

    def forms(schema: Any) -> list[Any]:
        if not isinstance(schema, dict):
            return []
        if "$ref" in schema:
            return forms(root["$defs"][schema["$ref"].rsplit("/", 1)[1]])
        branches = schema.get("anyOf", schema.get("oneOf"))
        return [form for branch in branches for form in forms(branch)] if branches else [schema]

    def children(schema: Any, step: str | int) -> list[Any]:
        any_key = [schema.get("additionalProperties"), *schema.get("patternProperties", {}).values()]
        return [schema.get("items")] if isinstance(step, int) else [schema.get("properties", {}).get(step), *any_key]

    here = forms(root)
    for step in path:
        here = [form for schema in here for child in children(schema, step) for form in forms(child)]
    return [name for schema in here for name in schema.get("properties", {})]


@cache
def _json_schema(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()
