"""The routes that give a run, or its tables, as files."""

import re
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Response

from service.api.backend import AsCaller, Caller
from service.api.openapi import COMMON, answer, problems
from service.api.parameters import InLanguage, RunId
from service.errands import handing_on, results
from service.errands.helpers import Done
from service.files.export import MEDIA_TYPES, Format
from service.files.frames import Layout
from service.web.report import POLICY

router = APIRouter(prefix="/v1/runs/{id}", tags=["results"], responses=COMMON | problems(404, 409))

TableName = Annotated[str, Path(description="As the list of tables gives it.")]
AsFormat = Annotated[Format, Query(description="`xtbml` and `japan-pension` are for probabilities of dying.")]
InLayout = Annotated[Layout, Query(description="`long` has a row per cell, with its bands. `wide` has years across.")]
TABLE = {"description": "The table.", "content": {media.split(";")[0]: {} for media in MEDIA_TYPES.values()}}
# Generators of clients pass over an answer unless they know one of its types.
_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_WORKBOOK = {"description": "The workbook.", "content": _BYTES | {MEDIA_TYPES["xlsx"]: {}}}
_ARCHIVE = {"description": "The archive.", "content": _BYTES | {"application/zip": {}}}
_REPORT = {"description": "The report.", "content": {"text/html": {"schema": {"type": "string"}}}}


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
async def get_workbook(run_id: RunId, caller: AsCaller, language: InLanguage = "en") -> Response:
    """Gives the whole run as one Excel workbook: a summary with charts, its spec, and every table but the paths."""
    return as_file(caller, await caller.errand(handing_on.workbook, run_id, language), "xlsx")


@router.get("/archive", response_class=Response, responses={200: _ARCHIVE})
async def get_archive(
    run_id: RunId,
    caller: AsCaller,
    format: Annotated[Literal["csv", "parquet", "json"], Query(description="That of each table.")] = "csv",
    layout: InLayout = "long",
) -> Response:
    """Gives a zip file with every table, the spec, and the rest of the run."""
    done = await caller.errand(handing_on.archive, run_id, format, layout)
    return caller.answer(done, 200, saved_as(done.value), "application/zip")


@router.get("/report", response_class=Response, responses={200: _REPORT})
async def get_report(run_id: RunId, caller: AsCaller, language: InLanguage = "en") -> Response:
    """Gives one HTML file to read, print and hand on. It has no script, and loads nothing."""
    done = await caller.errand(handing_on.report, run_id, language)
    return caller.answer(done, 200, {"Content-Security-Policy": POLICY}, "text/html; charset=utf-8")


def as_file(caller: Caller, done: Done, format: Format) -> Response:
    """The errand's value is the file's name."""
    return caller.answer(done, 200, saved_as(done.value) if format != "json" else {}, MEDIA_TYPES[format])


def saved_as(name: str) -> dict[str, str]:
    plain = re.sub(r"[^A-Za-z0-9_.+-]", "_", name)
    return {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"}
