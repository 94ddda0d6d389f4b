"""Errands that read batches."""

from typing import Any
from uuid import UUID

import orjson

from schemas.batches import BatchPage
from service.errands.errand import Desk, Reply
from service.errands.results import AS_ROWS, PARSING, exported
from service.files.catalogue import Stack, Table, entry, shape_of, table_not_found, tables_of_run
from service.files.export import Export, Format
from service.files.frames import Layout
from service.problems import ProblemError, fault, refusal
from service.specs.execution import encode
from service.store.database import Position, next_cursor

_SECONDS_A_RUN = 2e-3
_WARNINGS = "diagnostics.warnings"


async def page(desk: Desk, label: str | None, before: Position | None, limit: int) -> Reply:
    found = await desk.batches.page(label, before, limit + 1)
    return Reply([encode(BatchPage(items=found[:limit], next_cursor=next_cursor(found, limit)))])


async def description(desk: Desk, batch_id: UUID) -> Reply:
    """Its value is the status."""
    batch = await desk.batches.get(batch_id)
    return Reply([encode(batch)], batch.status)


async def table(desk: Desk, batch_id: UUID, name: str, format: Format, layout: Layout) -> Reply:
    """Its value is the file's name, and the number of runs that have no rows in it."""
    if not (batch := await desk.batches.get(batch_id)).finished_at:
        raise ProblemError("no_result", f"Batch {batch_id} has not ended. Wait for it, or cancel the rest.")
    if not batch.counts.succeeded:
        raise ProblemError("no_result", f"No run of batch {batch_id} has succeeded.")
    desk.expect(_SECONDS_A_RUN * batch.size)
    document, known, read = "diagnostics" if name.startswith("diagnostics.") else "result", dict[str, None](), 0
    parts: list[tuple[dict[str, Any], Table]] = []
    for run in (each for each in batch.runs if each.status == "succeeded"):
        read += len(content := (await desk.runs.documents(run.id, document))[document])
        desk.expect(PARSING * read)
        every = tables_of_run(**{"result": {}, "diagnostics": {}, document: orjson.loads(content)})
        known |= dict.fromkeys(every)
        if name in every:
            parts.append(({"label": run.label, "position": run.position}, every[name]))
    if not parts and name != _WARNINGS:
        raise table_not_found(name, list(known))
    if any(shape_of(part) == "paths" for _, part in parts):
        raise refusal(fault("invalid_value", "Sample paths are fetched from each run, and not from a batch.", "name"))
    stack = Stack(parts, empty=("label", "position", "code", "message"))
    desk.expect(AS_ROWS * entry(name, stack)["size"])
    reply = exported(desk, Export(name, stack, format, layout, batch.label))
    return Reply(reply.body, [reply.value, batch.size - (batch.counts.succeeded if name == _WARNINGS else len(parts))])
