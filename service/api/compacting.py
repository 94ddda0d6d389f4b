"""Makes the OpenAPI document short, and fit for the generators of clients, without changing what it allows."""

from typing import Any

_SCHEMAS = "#/components/schemas/"
_SHARED = {
    "MatrixInput": (["Matrix", "Reference"], "A Matrix, or a Reference to one."),
    "SeriesInput": (["Series", "Reference"], "A Series, or a Reference to one."),
}


def compact(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    schemas = {name: _schema(schema, named=True) for name, schema in components["schemas"].items()}
    schemas |= {name: {"anyOf": _links(names), "description": text} for name, (names, text) in _SHARED.items()}
    problems = {}
    for operation in (operation for operations in document["paths"].values() for operation in operations.values()):
        for status, response in operation["responses"].items():
            if "application/problem+json" in response.get("content", ()):
                problems[name := response["description"].title().replace(" ", "")] = response
                operation["responses"][status] = {"$ref": f"#/components/responses/{name}"}
    return document | {"components": components | {"schemas": dict(sorted(schemas.items())), "responses": problems}}


def _links(names: list[str]) -> list[dict[str, str]]:
    return [{"$ref": _SCHEMAS + name} for name in names]


def _schema(schema: Any, named: bool = False) -> Any:
    """Without titles that repeat a field's name, and defaults that are whole objects, whose fields have their own."""
    if not isinstance(schema, dict):
        return schema
    found = {key: value for key, value in schema.items() if key != "title" or named}
    if isinstance(found.get("default", ...), dict | None) or (
        isinstance(found.get("default"), list) and any(isinstance(each, dict) for each in found["default"])
    ):
        del found["default"]
    for key in ("properties", "patternProperties"):
        found |= {key: {name: _schema(each) for name, each in found[key].items()}} if key in found else {}
    for key in ("items", "additionalProperties"):
        found |= {key: _schema(found[key])} if key in found else {}
    for key in ("anyOf", "oneOf"):
        found |= {key: list(map(_schema, found[key]))} if key in found else {}
    for name, (names, _) in _SHARED.items():
        if found.get("anyOf", [])[:2] == _links(names):
            found["anyOf"] = [*_links([name]), *found["anyOf"][2:]]
    return found
