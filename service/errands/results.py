"""Errands that read runs: their list, and their tables and charts."""

from typing import Any
from uuid import UUID

import orjson

from schemas.runs import RunPage, RunSummary
from service.errands.errand import Desk, Reply
from service.files.catalogue import Stack, Table, entry, shape_of, table_not_found, tables_of_run
from service.files.export import Export, Format
from service.files.frames import Layout
from service.files.valuation import both_sexes
from service.problems import ProblemError
from service.specs.choosing import chosen, paths_in
from service.specs.execution import encode
from service.specs.validation import nearest
from service.store.database import Position, next_cursor
from service.store.runs import Filters
from service.web.charts.catalogue import shown
from service.web.words import Language, translated

PARSING = 2e-8
"""Seconds for each byte of stored JSON, roughly."""
AS_ROWS = 3e-6
"""The same for each cell of a Stack that is written."""
_AS_PATHS = 2e-7

LIBRARIES = {"csv": ("pyarrow.csv", "pandas"), "parquet": ("pyarrow.parquet", "pandas"), "xlsx": ("xlsxwriter",)}


async def page(desk: Desk, filters: Filters, before: Position | None, limit: int) -> Reply:
    found = await desk.runs.page(filters, before, limit + 1)
    return Reply([encode(RunPage(items=found[:limit], next_cursor=next_cursor(found, limit)))])


async def in_part(desk: Desk, run_id: UUID, names: list[str]) -> Reply:
    """The run, with only those parts of its result."""
    run, (result, diagnostics) = await stored(desk, run_id, PARSING, "result", "diagnostics")
    kept, lacking = chosen(result, names)
    if lacking:
        raise table_not_found(lacking[0], list(paths_in(result)))
    return Reply([encode(run)[:-1], b",", orjson.dumps({"diagnostics": diagnostics, "result": kept})[1:]])


async def tables(desk: Desk, run_id: UUID) -> Reply:
    _, documents = await stored(desk, run_id, PARSING, "result", "diagnostics")
    return Reply([orjson.dumps({"items": [entry(*each) for each in tables_of_run(*documents).items()]})])


async def table(desk: Desk, run_id: UUID, name: str, format: Format, layout: Layout) -> Reply:
    run, documents = await stored(desk, run_id, PARSING, "result", "diagnostics")
    if (found := (every := tables_of_run(*documents)).get(name)) is None:
        raise table_not_found(name, list(every))
    if isinstance(found, Stack):
        desk.expect(entry(name, found)["size"] * AS_ROWS)
    await fetch_any_paths(desk, run_id, name, found)
    found = both_sexes(name, every) if format == "japan-pension" else found
    return exported(desk, Export(name, found, format, layout, run.label))


async def fetch_any_paths(desk: Desk, run_id: UUID, name: str, table: Table) -> None:
    """Sample paths are stored apart from the result. Other tables stay as they are."""
    if shape_of(table) == "paths":
        desk.expect(entry(name, table)["size"] * _AS_PATHS)
        table["cells"] = await desk.runs.paths(run_id, name)


def exported(desk: Desk, export: Export) -> Reply:
    """Its value is the file's name."""
    desk.needs(*LIBRARIES.get(export.format, ()))
    return Reply(export.chunks(), export.file_name)


async def charts(desk: Desk, run_id: UUID, language: Language, area: str | None) -> Reply:
    found = shown(*(await stored(desk, run_id, PARSING, "spec", "result", "diagnostics"))[1])
    by_area: dict[str | None, list[dict[str, str]]] = {}
    for each in found.charts.values():
        by_area.setdefault(each.area, []).append({"name": each.name, "title": translated(each.title, language)})
    words = {"answer": found.answer(language, area), "headlines": found.figures(language)}
    return Reply([orjson.dumps({"items": by_area.pop(None, []), **words, "by_area": by_area})])


async def chart(desk: Desk, run_id: UUID, name: str, language: Language) -> Reply:
    found = shown(*(await stored(desk, run_id, PARSING, "spec", "result", "diagnostics"))[1]).charts
    if name not in found:
        raise ProblemError("chart_not_found", f"There is no chart `{name[:100]}`. {nearest(name[:100], found)}")
    return Reply([orjson.dumps(found[name].for_plotly(language))])


async def stored(desk: Desk, run_id: UUID, cost: float, *names: str) -> tuple[RunSummary, list[Any]]:
    """A run that has succeeded, and those of its documents that are named."""
    run = await desk.runs.succeeded(run_id)
    desk.expect(cost * sum(size for size, _ in (await desk.runs.beginnings(run_id, 0, *names)).values()))
    documents = await desk.runs.documents(run_id, *names)
    return run, [orjson.loads(documents.pop(name)) for name in names]
