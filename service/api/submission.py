"""From the body of a request to a stored run."""

from uuid import UUID

import orjson
from fastapi.concurrency import run_in_threadpool

from schemas.runs import RunSummary
from service.jobs.queue import enqueue
from service.problems import ProblemError, fault, refusal
from service.specs.execution import Accepted, accept
from service.specs.parsing import Document, fingerprint, parse
from service.specs.references import Link, find_links, resolve
from service.store.runs import Idempotency, Runs


async def submit(runs: Runs, body: bytes, key: str | None) -> RunSummary:
    """A repeated key gives its first run, even if a run that the spec refers to has since been deleted."""
    document, links, idempotency = await run_in_threadpool(_read, body, key)
    if idempotency and (earlier := await _earlier(runs, idempotency)):
        return earlier
    results = {link.reference.run: await _result(runs, link) for link in {x.reference.run: x for x in links}.values()}
    new = await run_in_threadpool(_accept, document, links, results)
    while True:
        if run := await runs.create(new.kind, new.label, new.spec, new.provenance, idempotency, enqueue):
            return run
        if idempotency and (earlier := await _earlier(runs, idempotency)):  # a twin of this request was quicker
            return earlier


def _read(body: bytes, key: str | None) -> tuple[Document, list[Link], Idempotency | None]:
    document = parse(body)
    return document, list(find_links(document)), Idempotency(key, fingerprint(document)) if key else None


def _accept(document: Document, links: list[Link], results: dict[UUID, bytes]) -> Accepted:
    resolve(document, links, {run_id: orjson.loads(result) for run_id, result in results.items()})
    return accept(document, links)


async def _earlier(runs: Runs, idempotency: Idempotency) -> RunSummary | None:
    if (found := await runs.with_key(idempotency.key)) is None:
        return None
    run, first_fingerprint = found
    if first_fingerprint != idempotency.fingerprint:
        detail = f"This Idempotency-Key made run {run.id}, from another spec. Use a new key for a new spec."
        raise refusal(fault("idempotency_key_reused", detail, "Idempotency-Key"))
    return run


async def _result(runs: Runs, link: Link) -> bytes:
    run_id = link.reference.run
    try:
        if (status := (await runs.get(run_id)).status) == "succeeded":
            return (await runs.documents(run_id, "result"))["result"]
    except ProblemError as error:
        raise link.refusal(error.problem.detail) from None
    raise link.refusal(f"Run {run_id} has no result: its status is `{status}`. Refer to a run that has succeeded.")
