"""The OpenAPI document. Routes read and write JSON as bytes, so their schemas are added here, from the registry."""

from http import HTTPStatus
from typing import Any, Literal

import orjson
from fastapi import FastAPI
from pydantic import BaseModel, Field, create_model
from pydantic.json_schema import models_json_schema

from schemas.batches import Batch, BatchPage, Callback, NewBatch
from schemas.datasets import Dataset, DatasetPage, TableList
from schemas.problems import Problem
from schemas.proposals import Inquiry, Proposal
from schemas.runs import Catalogue, ChartList, RunPage, RunSummary
from service.api.compacting import compact
from service.api.errors import PROBLEM_JSON
from service.kinds import KINDS
from service.kinds.kind import Kind

Responses = dict[int | str, dict[str, Any]]

_SCHEMAS = "#/components/schemas/"
_LONGEST_EXAMPLE = 8000
_HEADERS = {
    "Location": "Its address.",
    "Retry-After": "Seconds to wait before polling.",
    "ETag": "Send it as `If-None-Match` to get 304 while the run is unchanged.",
}


def body(schema: str) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": {"$ref": _SCHEMAS + schema}}}}}


def answer(schema: str, description: str, *headers: str) -> dict[str, Any]:
    return {
        "description": description,
        "content": {"application/json": {"schema": {"$ref": _SCHEMAS + schema}}},
        "headers": {name: {"description": _HEADERS[name], "schema": {"type": "string"}} for name in headers},
    }


def problems(*statuses: int) -> Responses:
    content = {PROBLEM_JSON: {"schema": {"$ref": _SCHEMAS + "Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


COMMON = problems(401, 403, 422, 429, 503)
"""What any route under /v1 may answer."""


def install(app: FastAPI) -> None:
    of_routes = app.openapi

    def document() -> dict[str, Any]:
        known = of_routes()  # FastAPI keeps it, so it is completed once
        if "Spec" not in (schemas := known.setdefault("components", {}).setdefault("schemas", {})):
            schemas.update(_schemas())
            short = {name: kind.example() for name, kind in KINDS.items() if len(kind.example()) < _LONGEST_EXAMPLE}
            examples = {name: {"value": orjson.loads(example)} for name, example in short.items()}
            known["paths"]["/v1/runs"]["post"]["requestBody"]["content"]["application/json"]["examples"] = examples
            known["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
            for path, operations in known["paths"].items():
                for operation in operations.values() if path.startswith("/v1") else ():
                    operation["security"] = [{"key": []}, {}]
            known.update(compact(known))
        return known

    app.openapi = document  # type: ignore[method-assign]


def _schemas() -> dict[str, Any]:
    specs = {name: kind.spec for name, kind in KINDS.items()}
    runs = {name: _run_model(kind) for name, kind in KINDS.items()}
    models = [*specs.values(), *runs.values(), RunPage, Catalogue, Problem, Dataset, DatasetPage, TableList, ChartList]
    models += [NewBatch, Batch, BatchPage, Callback, Inquiry, Proposal]
    _, found = models_json_schema([(model, "validation") for model in models], ref_template=_SCHEMAS + "{model}")
    found["$defs"]["NewBatch"]["properties"]["specs"]["items"] = {"$ref": _SCHEMAS + "Spec"}
    unions = {"Spec": _by_kind(specs, "A computation and its data."), "Run": _by_kind(runs, "A stored computation.")}
    return dict(sorted((found["$defs"] | unions).items()))


def _run_model(kind: Kind[Any, Any, Any, Any]) -> type[BaseModel]:
    fields: dict[str, Any] = {
        "kind": (Literal[kind.name], Field(description="The spec's kind.")),
        "result": (kind.result | None, Field(None, description="There once the run has succeeded.")),
        "diagnostics": (kind.diagnostics | None, Field(None, description="There once the run has succeeded.")),
    }
    name = kind.spec.__name__.removesuffix("Spec") + "Run"
    return create_model(name, __base__=RunSummary, __doc__=f"A run of the kind `{kind.name}`.", **fields)


def _by_kind(models: dict[str, type[BaseModel]], description: str) -> dict[str, Any]:
    mapping = {name: _SCHEMAS + model.__name__ for name, model in models.items()}
    return {
        "description": description,
        "oneOf": [{"$ref": target} for target in mapping.values()],
        "discriminator": {"propertyName": "kind", "mapping": mapping},
    }
