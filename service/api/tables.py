"""The routes that give a run's tables as files."""

import re
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Response

from service.api.backend import AsCaller, Caller
from service.api.openapi import COMMON, answer, problems
from service.api.parameters import RunId
from service.errands import results
from service.errands.helpers import Done
from service.files.export import MEDIA_TYPES, Format
from service.files.frames import Layout

router = APIRouter(prefix="/v1/runs/{id}", tags=["results"], responses=COMMON | problems(404, 409))

TableName = Annotated[str, Path(description="As the list of tables gives it.")]
AsFormat = Annotated[Format, Query(description="`xtbml` and `japan-pension` are for probabilities of dying.")]
InLayout = Annotated[Layout, Query(description="`long` has a row per cell, with its bands. `wide` has years across.")]
TABLE = {"description": "The table.", "content": {media.split(";")[0]: {} for media in MEDIA_TYPES.values()}}
# Generators of clients pass over an answer unless they know one of its types.
_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_WORKBOOK = {"description": "The workbook.", "content": _BYTES | {MEDIA_TYPES["xlsx"]: {}}}


@router.get("/tables", responses={200: answer("TableList", "Every table.")})
async def list_tables(run_id: RunId, caller: AsCaller) -> Response:
    """Lists the tables of a run's result and diagnostics."""
    return caller.answer(await caller.errand(results.tables, run_id))


@router.get("/tables/{name}", response_class=Response, responses={200: TABLE})
async def get_table(
    run_id: RunId, name: TableName, caller: AsCaller, format: AsFormat = "json", layout: InLayout = "long"
) -> Response:
    """Gives one table. Its name is its dotted path in `result`, such as `variants.high.rates`."""
    return as_file(caller, await caller.errand(results.table, run_id, name, format, layout), format)


@router.get("/workbook", response_class=Response, responses={200: _WORKBOOK})
async def get_workbook(run_id: RunId, caller: AsCaller) -> Response:
    """Gives the whole run as one Excel workbook: its warnings, its spec, and every table but the sample paths."""
    return as_file(caller, await caller.errand(results.workbook, run_id), "xlsx")


def as_file(caller: Caller, done: Done, format: Format) -> Response:
    """The errand's value is the file's name."""
    plain = re.sub(r"[^A-Za-z0-9_.+-]", "_", name := done.value)
    saved = {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"}
    return caller.answer(done, 200, saved if format != "json" else {}, MEDIA_TYPES[format])
