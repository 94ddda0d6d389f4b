"""Makes the OpenAPI document short, and fit for the generators of clients, without changing what it allows."""

from typing import Any

_SCHEMAS = "#/components/schemas/"
_SHARED = {
    "MatrixInput": (["Matrix", "Reference"], "A Matrix, or a Reference to one."),
    "SeriesInput": (["Series", "Reference"], "A Series, or a Reference to one."),
}


def compact(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    schemas = {name: _schema(schema, schema.get("title") != name) for name, schema in components["schemas"].items()}
    schemas |= {name: {"anyOf": _links(names), "description": text} for name, (names, text) in _SHARED.items()}
    problems: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    for operation in (operation for operations in document["paths"].values() for operation in operations.values()):
        for n, parameter in enumerate(operation.get("parameters", ())):
            operation["parameters"][n] = _shared(parameter, parameters)
        for status, response in operation["responses"].items():
            if "application/problem+json" in response.get("content", ()):
                problems[name := response["description"].title().replace(" ", "")] = response
                operation["responses"][status] = {"$ref": f"#/components/responses/{name}"}
    shared = {"schemas": dict(sorted(schemas.items())), "responses": problems, "parameters": parameters}
    return document | {"components": components | shared}


def _shared(parameter: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    """A link, unless another of its name says something else. Its schema need not repeat its description."""
    schema = {key: value for key, value in _schema(parameter["schema"]).items() if key != "description"}
    parameter, name = parameter | {"schema": schema}, parameter["name"]
    return {"$ref": f"#/components/parameters/{name}"} if known.setdefault(name, parameter) == parameter else parameter


def _links(names: list[str]) -> list[dict[str, str]]:
    return [{"$ref": _SCHEMAS + name} for name in names]


def _schema(schema: Any, titled: bool = False) -> Any:
    """Without titles that repeat a name, and defaults that are whole objects, whose fields have their own."""
    if not isinstance(schema, dict):
        return schema
    found = {key: value for key, value in schema.items() if key != "title" or titled}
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
