"""From the body of a request to a stored run."""

from schemas.runs import RunSummary
from service.errands.errand import Desk, Reply
from service.errands.resolving import resolve
from service.jobs.queue import enqueue
from service.problems import fault, refusal
from service.specs import limits
from service.specs.execution import accept
from service.specs.parsing import fingerprint, parse
from service.specs.references import find_links
from service.store.runs import Idempotency, NewRun, Runs


async def submit(desk: Desk, key: str | None) -> Reply:
    """Its value is the run, as JSON. A repeated key gives its first run, even if what that referred to is gone."""
    runs, settings = desk.runs, desk.settings
    # Parsed JSON takes ten times the room of its text, so its size is judged from its commas first.
    limits.require(cells := desk.body.count(b","), "max_cells", settings, "The number of cells and fields")
    document = parse(desk.body, settings.max_nesting)
    links, idempotency = list(find_links(document)), Idempotency(key, fingerprint(document)) if key else None
    if idempotency and (earlier := await _earlier(runs, idempotency)):
        return Reply(value=earlier.model_dump_json())
    await resolve(desk, document, links, cells)
    accepted = accept(document, links, settings)
    new = NewRun(accepted.kind, accepted.label, accepted.spec, accepted.provenance, idempotency)
    del document
    desk.will_store()
    while not (run := await runs.create(new, settings.max_queued_runs, enqueue)):
        if idempotency and (run := await _earlier(runs, idempotency)):  # a twin of this request was quicker
            break
    return Reply(value=run.model_dump_json())


async def _earlier(runs: Runs, idempotency: Idempotency) -> RunSummary | None:
    if (found := await runs.with_key(idempotency.key)) is None:
        return None
    run, first_fingerprint = found
    if first_fingerprint != idempotency.fingerprint:
        detail = f"This Idempotency-Key made run {run.id}, from another spec. Use a new key for a new spec."
        raise refusal(fault("idempotency_key_reused", detail, "Idempotency-Key"))
    return run
