"""A run's stored JSON as an answer. It is never parsed here, and a large one goes out a slice at a time."""

from collections.abc import AsyncIterator, Mapping
from uuid import UUID

from fastapi import Response

from schemas.runs import RunSummary
from service.api.backend import Caller
from service.api.bodies import JSON, Download
from service.api.budgets import SMALL
from service.errands import results
from service.specs.execution import encode


async def run_answer(
    caller: Caller, run: RunSummary, with_result: bool, tables: str | None, status: int, headers: Mapping[str, str]
) -> Response:
    if run.status != "succeeded":
        return Response(encode(run), status, headers, JSON)
    if with_result and tables:
        names = [name.strip() for name in tables.split(",")]
        return caller.answer(await caller.errand(results.in_part, run.id, names), status, headers)
    result: list[bytes | str] = [b',"result":', "result"] if with_result else []
    parts: list[bytes | str] = [encode(run)[:-1], b',"diagnostics":', "diagnostics", *result, b"}"]
    return await stored_answer(caller, run.id, parts, status, headers)


async def stored_answer(
    caller: Caller, run_id: UUID, parts: list[bytes | str], status: int = 200, headers: Mapping[str, str] = {}
) -> Response:
    """`parts` are bytes, and the names of documents between them."""
    stored = await caller.runs.beginnings(run_id, SMALL, *(part for part in parts if isinstance(part, str)))
    pieces = [stored[part] if isinstance(part, str) else (len(part), part) for part in parts]
    if all(size == len(beginning) for size, beginning in pieces):
        return Response(b"".join(beginning for _, beginning in pieces), status, headers, JSON)

    async def chunks() -> AsyncIterator[bytes]:
        for part, (size, beginning) in zip(parts, pieces, strict=True):
            yield beginning
            for start in range(len(beginning), size, SMALL):
                yield await caller.runs.slice(run_id, str(part), start, SMALL)

    claim = caller.claim(caller.backend.budgets.downloads)
    if status == 200:  # a run that has just been stored is never refused
        claim.require(3 * SMALL)
    return Download(chunks(), sum(size for size, _ in pieces), claim, status, headers, JSON)
