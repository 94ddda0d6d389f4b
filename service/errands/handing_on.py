"""Errands that make one file of a whole run: a workbook, an archive or a report."""

from functools import partial
from uuid import UUID

import orjson

from service.errands.errand import Desk, Reply
from service.errands.results import LIBRARIES, PARSING, fetch_any_paths, stored
from service.files.archive import archive_of
from service.files.catalogue import tables_of_run, unrepeated, without_tables
from service.files.export import Export, Format
from service.files.frames import Layout
from service.files.workbook import run_workbook
from service.web.overview import overview
from service.web.report import report_of
from service.web.summary_sheet import write_summary
from service.web.words import Language

_AS_WORKBOOK, _AS_FILES = 5e-7, 2e-7
"""Seconds for each byte of stored JSON, roughly."""


async def workbook(desk: Desk, run_id: UUID, language: Language) -> Reply:
    run, (spec, result, diagnostics) = await stored(desk, run_id, _AS_WORKBOOK, "spec", "result", "diagnostics")
    desk.needs(*LIBRARIES["xlsx"])
    about = run.model_dump(mode="json")
    front = partial(write_summary, overview=overview(about, spec, result, diagnostics, language))
    book = run_workbook(about, spec, result, diagnostics, front)
    return Reply([book], f"{run.kind}-{run.id}.xlsx")


async def report(desk: Desk, run_id: UUID, language: Language) -> Reply:
    run, (spec, result, diagnostics) = await stored(desk, run_id, 2 * PARSING, "spec", "result", "diagnostics")
    return Reply([report_of(run.model_dump(mode="json"), spec, result, diagnostics, language).encode()])


async def archive(desk: Desk, run_id: UUID, format: Format, layout: Layout) -> Reply:
    run, (result, diagnostics) = await stored(desk, run_id, _AS_FILES, "result", "diagnostics")
    tables = unrepeated(tables_of_run(result, diagnostics))
    for name, table in tables.items():
        await fetch_any_paths(desk, run_id, name, table)
    desk.needs(*LIBRARIES.get(format, ()))
    rest = {"diagnostics": without_tables(diagnostics) | {"warnings": diagnostics["warnings"]}}
    beside = {
        "run.json": orjson.dumps(run.model_dump(mode="json") | rest | {"result": without_tables(result)}),
        "spec.json": (await desk.runs.documents(run_id, "spec"))["spec"],
    }
    exports = (Export(name, table, format, layout) for name, table in tables.items())
    return Reply([archive_of(beside, exports)], f"{run.kind}-{run.id}.zip")
