"""From the body of a request to a stored run."""

from typing import Any
from uuid import UUID

import orjson

from schemas.runs import RunSummary
from schemas.shapes import AreasReference, Reference
from service.errands.errand import Desk, Reply
from service.files.catalogue import entry, shape_of, table_not_found, tables_in
from service.jobs.queue import enqueue
from service.problems import ProblemError, fault, refusal
from service.specs import limits
from service.specs.execution import accept
from service.specs.names import require_fitting_names
from service.specs.parsing import Document, fingerprint, parse
from service.specs.references import Link, as_areas, as_input, find_links, put
from service.store.runs import Idempotency, NewRun, Runs

_SECONDS_A_TABLE = 3e-4


async def submit(desk: Desk, key: str | None) -> Reply:
    """Its value is the run, as JSON. A repeated key gives its first run, even if what that referred to is gone."""
    runs, settings = desk.runs, desk.settings
    # Parsed JSON takes ten times the room of its text, so its size is judged from its commas first.
    limits.require(cells := desk.body.count(b","), "max_cells", settings, "The number of cells and fields")
    document = parse(desk.body, settings.max_nesting)
    links, idempotency = list(find_links(document)), Idempotency(key, fingerprint(document)) if key else None
    if idempotency and (earlier := await _earlier(runs, idempotency)):
        return Reply(value=earlier.model_dump_json())
    await _resolve(desk, document, links, cells)
    accepted = accept(document, links, settings)
    new = NewRun(accepted.kind, accepted.label, accepted.spec, accepted.provenance, idempotency)
    del document
    desk.will_store()
    while not (run := await runs.create(new, settings.max_queued_runs, enqueue)):
        if idempotency and (run := await _earlier(runs, idempotency)):  # a twin of this request was quicker
            break
    return Reply(value=run.model_dump_json())


async def _resolve(desk: Desk, document: Document, links: list[Link], cells: int) -> None:
    require_fitting_names(document, {each.path: each.reference.table or "" for each in links})
    results: dict[object, dict[str, Any]] = {}
    warnings: dict[UUID | None, list[Document]] = {None: []}
    for link in links:
        said = link.reference
        try:
            if said.dataset and said.dataset not in warnings:
                warnings[said.dataset] = await desk.datasets.warnings(said.dataset)
            stored = await (_table(desk, said, results) if isinstance(said, Reference) else _areas(desk, said))
        except ProblemError as error:
            raise link.refusal(error.problem.detail) if error.problem.status in (404, 409) else error from None
        if isinstance(said, Reference):
            found = as_input(stored, said.table, said, warnings[said.dataset], link.path)
        else:
            found = as_areas(stored, said, said.table, warnings[said.dataset], link.path)
        put(document, link.path, found)
        cells += sum(entry("", table)["size"] for _, table in tables_in({"": found}))
        limits.require(cells, "max_cells", desk.settings, "The number of cells", link.path)


async def _areas(desk: Desk, said: AreasReference) -> Document:
    tables = await desk.datasets.tables(said.dataset)
    desk.expect(_SECONDS_A_TABLE * len(tables))
    return tables


async def _earlier(runs: Runs, idempotency: Idempotency) -> RunSummary | None:
    if (found := await runs.with_key(idempotency.key)) is None:
        return None
    run, first_fingerprint = found
    if first_fingerprint != idempotency.fingerprint:
        detail = f"This Idempotency-Key made run {run.id}, from another spec. Use a new key for a new spec."
        raise refusal(fault("idempotency_key_reused", detail, "Idempotency-Key"))
    return run


async def _table(desk: Desk, said: Reference, last_result: dict[object, dict[str, Any]]) -> Document:
    """`last_result` keeps the tables of the run that was last referred to."""
    name, run_id = said.table, said.run
    if said.dataset:
        if isinstance(content := await desk.datasets.table(said.dataset, name), list):
            raise table_not_found(name, content)
        return dict(orjson.loads(content))
    assert run_id
    if run_id not in last_result:
        last_result.clear()
        await desk.runs.succeeded(run_id)
        result = orjson.loads((await desk.runs.documents(run_id, "result"))["result"])
        last_result[run_id] = {n: t for n, t in tables_in(result) if shape_of(t) in ("matrix", "series")}
    if name not in last_result[run_id]:
        raise table_not_found(name, list(last_result[run_id]))
    return dict(last_result[run_id][name])
