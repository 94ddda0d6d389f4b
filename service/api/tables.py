"""The routes that give a run's tables as files."""

import re
from collections.abc import Iterator
from typing import Annotated, Any
from urllib.parse import quote
from uuid import UUID

import orjson
from fastapi import APIRouter, Path, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from schemas.runs import RunSummary
from service.api.backend import AsCaller, Caller
from service.api.openapi import COMMON, answer, problems
from service.api.parameters import RunId
from service.files.catalogue import entry, shape_of, table_not_found, tables_of_run
from service.files.export import MEDIA_TYPES, Export, Format
from service.files.frames import Layout
from service.files.workbook import run_workbook

router = APIRouter(prefix="/v1/runs/{id}", tags=["results"], responses=COMMON | problems(404, 409))

TableName = Annotated[str, Path(description="As the list of tables gives it.")]
AsFormat = Annotated[Format, Query(description="`xtbml` is for probabilities of dying.")]
InLayout = Annotated[Layout, Query(description="`long` has a row per cell, with its bands. `wide` has years across.")]
TABLE = {"description": "The table.", "content": {media.split(";")[0]: {} for media in MEDIA_TYPES.values()}}


@router.get("/tables", responses={200: answer("TableList", "Every table.")})
async def list_tables(run_id: RunId, caller: AsCaller) -> Response:
    """Lists the tables of a run's result and diagnostics."""
    _, documents = await stored(caller, run_id, "result", "diagnostics")
    items = await run_in_threadpool(lambda: [entry(*each) for each in tables_of_run(*documents).items()])
    return Response(orjson.dumps({"items": items}), media_type="application/json")


@router.get("/tables/{name}", response_class=Response, responses={200: TABLE})
async def get_table(
    run_id: RunId, name: TableName, caller: AsCaller, format: AsFormat = "json", layout: InLayout = "long"
) -> Response:
    """Gives one table. Its name is its dotted path in `result`, such as `variants.high.rates`."""
    run, documents = await stored(caller, run_id, "result", "diagnostics")
    if (table := (tables := tables_of_run(*documents)).get(name)) is None:
        raise table_not_found(name, list(tables))
    if shape_of(table) == "paths":
        table["cells"] = await caller.runs.paths(run_id, name)
    return await exported(caller, Export(name, table, format, layout, run.label))


@router.get("/workbook", response_class=Response, responses={200: {"content": {MEDIA_TYPES["xlsx"]: {}}}})
async def get_workbook(run_id: RunId, caller: AsCaller) -> Response:
    """Gives the whole run as one Excel workbook: its warnings, its spec, and every table but the sample paths."""
    run, documents = await stored(caller, run_id, "spec", "result", "diagnostics")
    async with caller.backend.writing:
        content = await run_in_threadpool(run_workbook, run.model_dump(mode="json"), *documents)
    return _file(iter([content]), "xlsx", f"{run.kind}-{run.id}.xlsx")


async def stored(caller: Caller, run_id: UUID, *names: str) -> tuple[RunSummary, list[Any]]:
    """A run that has succeeded, and those of its documents that are named."""
    async with caller.backend.writing:
        run, documents = await caller.runs.results(run_id, *names)
        return run, await run_in_threadpool(lambda: [orjson.loads(documents[name]) for name in names])


async def exported(caller: Caller, export: Export) -> Response:
    async with caller.backend.writing:
        return _file(await run_in_threadpool(export.chunks), export.format, export.file_name)


def _file(chunks: Iterator[bytes], format: Format, name: str) -> Response:
    plain = re.sub(r"[^A-Za-z0-9_.+-]", "_", name)
    saved = {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"}
    return StreamingResponse(chunks, headers=saved if format != "json" else None, media_type=MEDIA_TYPES[format])
