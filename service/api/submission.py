"""From the body of a request to a stored run."""

from typing import Any
from uuid import UUID

import orjson
from fastapi.concurrency import run_in_threadpool

from schemas.runs import RunSummary
from service.api.backend import Caller
from service.files.catalogue import shape_of, table_not_found, tables_in
from service.jobs.queue import enqueue
from service.problems import ProblemError, fault, refusal
from service.settings import Limits
from service.specs import limits
from service.specs.execution import accept
from service.specs.names import require_fitting_names
from service.specs.parsing import Document, fingerprint, parse
from service.specs.references import Link, find_links
from service.store.runs import Idempotency, NewRun, Runs


async def submit(caller: Caller, body: bytes, key: str | None) -> RunSummary:
    """A repeated key gives its first run, even if what the spec refers to has since been deleted."""
    runs, settings = caller.runs, caller.backend.settings
    # Parsed JSON takes ten times the room of its text, so its size is judged from its commas first.
    limits.require(cells := body.count(b","), "max_cells", settings, "The number of cells and fields")
    async with caller.backend.accepting:
        document, links, idempotency = await run_in_threadpool(_read, body, key, settings)
        if idempotency and (earlier := await _earlier(runs, idempotency)):
            return earlier
        require_fitting_names(document, {link.path: link.reference.table for link in links})
        results: dict[object, dict[str, Any]] = {}
        warnings: dict[UUID | None, list[Document]] = {None: []}
        for link in links:
            table = await _table(caller, link, results)
            if (dataset := link.reference.dataset) and dataset not in warnings:
                warnings[dataset] = await caller.datasets.warnings(dataset)
            link.resolve(document, table, warnings[dataset])
            cells += len(table["values"]) * len(table["values"][0] if shape_of(table) == "matrix" else "1")
            limits.require(cells, "max_cells", settings, "The number of cells", link.path)
        accepted = await run_in_threadpool(accept, document, links, settings)
        del document
    new = NewRun(accepted.kind, accepted.label, accepted.spec, accepted.provenance, idempotency)
    while True:
        if run := await runs.create(new, settings.max_queued_runs, enqueue):
            return run
        if idempotency and (earlier := await _earlier(runs, idempotency)):  # a twin of this request was quicker
            return earlier


def _read(body: bytes, key: str | None, limits: Limits) -> tuple[Document, list[Link], Idempotency | None]:
    document = parse(body, limits.max_nesting)
    return document, list(find_links(document)), Idempotency(key, fingerprint(document)) if key else None


async def _earlier(runs: Runs, idempotency: Idempotency) -> RunSummary | None:
    if (found := await runs.with_key(idempotency.key)) is None:
        return None
    run, first_fingerprint = found
    if first_fingerprint != idempotency.fingerprint:
        detail = f"This Idempotency-Key made run {run.id}, from another spec. Use a new key for a new spec."
        raise refusal(fault("idempotency_key_reused", detail, "Idempotency-Key"))
    return run


async def _table(caller: Caller, link: Link, last_result: dict[object, dict[str, Any]]) -> Document:
    """`last_result` keeps the tables of the run that was last referred to."""
    name, run_id = link.reference.table, link.reference.run
    try:
        if dataset_id := link.reference.dataset:
            if isinstance(content := await caller.datasets.table(dataset_id, name), list):
                raise table_not_found(name, content)
            return dict(orjson.loads(content))
        assert run_id
        if run_id not in last_result:
            last_result.clear()
            result = await run_in_threadpool(orjson.loads, (await caller.runs.results(run_id, "result"))[1]["result"])
            last_result[run_id] = {n: t for n, t in tables_in(result) if shape_of(t) in ("matrix", "series")}
        if name not in last_result[run_id]:
            raise table_not_found(name, list(last_result[run_id]))
        return dict(last_result[run_id][name])
    except ProblemError as error:
        raise link.refusal(error.problem.detail) from None
