"""From the body of a request to a stored run, or a stored batch."""

from collections.abc import Awaitable, Callable
from uuid import UUID

from schemas.batches import NewBatch
from schemas.problems import FieldError
from service.errands.errand import Desk, Reply
from service.errands.resolving import Resolver
from service.errands.unpacking import require_size
from service.jobs.queue import enqueue
from service.problems import ProblemError, fault, refusal
from service.specs import limits
from service.specs.execution import accept
from service.specs.parsing import Document, fingerprint, parse
from service.specs.references import find_links, marked
from service.specs.validation import validate
from service.store.admitting import Earlier, NewRun, Submission
from service.store.batches import specs_sha256
from service.webhooks import Target

_MOST_REFUSED = 20
_SECONDS_A_SPEC = 1.5e-3


async def submit(desk: Desk, key: str | None, notify: str | None) -> Reply:
    """Its value is the run, as JSON."""
    document, said = _read(desk, key, notify, desk.settings.max_nesting)
    repeat = _Repeat(desk.runs.with_key, said, document, "run")
    if not (run_id := await repeat.word_for_word()):
        new = await _accepted(desk, Resolver(desk), document, desk.body.count(b","))
        del document
        desk.will_store()
        while not (run_id := await repeat.in_substance(new.provenance.spec_sha256)):  # a twin may be quicker
            if run := await desk.runs.create(new, said, desk.settings.max_queued_runs, enqueue):
                return Reply(value=run.model_dump_json())
    return Reply(value=(await desk.runs.get(run_id)).model_dump_json())


async def submit_batch(desk: Desk, key: str | None, notify: str | None) -> Reply:
    """Its value is the batch's id."""
    document, said = _read(desk, key, notify, desk.settings.max_nesting + 2)
    repeat = _Repeat(desk.batches.with_key, said, document, "batch")
    if not (batch_id := await repeat.word_for_word()):
        batch = validate(NewBatch, document)
        for limit in ("max_batch_runs", "max_queued_runs"):
            limits.require(len(batch.specs), limit, desk.settings, "The number of specs", ("specs",))
        desk.expect(_SECONDS_A_SPEC * len(batch.specs))
        del document
        new = await _all_accepted(desk, batch.specs)
        desk.will_store()
        while not (batch_id or (batch_id := await repeat.in_substance(specs_sha256(new)))):
            batch_id = await desk.batches.create(batch.label, new, said, desk.settings.max_queued_runs, enqueue)
    return Reply(value=batch_id)


def _read(desk: Desk, key: str | None, notify: str | None, deepest: int) -> tuple[Document, Submission]:
    target = None if notify is None else _target(notify, desk.settings.webhook_urls)
    # Parsed JSON takes ten times the room of its text, so its size is judged from its commas first.
    limits.require(desk.body.count(b","), "max_cells", desk.settings, "The number of cells and fields")
    document = parse(desk.body, deepest)
    return document, Submission(key, fingerprint(document) if key else None, target)


def _target(url: str, allowed: list[str]) -> Target:
    try:
        target = Target.of(url)
    except ValueError as error:
        raise refusal(fault("invalid_value", f"`notify` is not a URL that can be called: {error}.", "notify")) from None
    if not target.is_under(allowed):
        detail = "`notify` is not under any URL that this service may call (SUIKEI_WEBHOOK_URLS)."
        raise refusal(fault("callback_not_allowed", detail, "notify"))
    return target


async def _accepted(desk: Desk, resolver: Resolver, document: Document, cells: int = 0) -> NewRun:
    await resolver.resolve(document, links := list(find_links(document)), cells)
    accepted = accept(document, links, desk.settings)
    return NewRun(accepted.kind, accepted.label, accepted.spec, accepted.provenance)


async def _all_accepted(desk: Desk, specs: list[Document]) -> list[NewRun]:
    """Or a refusal that names the bad ones. Each is emptied once it has been read, for the room that it takes."""
    resolver, new, size = Resolver(desk), [], 0
    faults: list[FieldError] = []
    for n, spec in enumerate(specs):
        try:
            new.append(await _accepted(desk, resolver, spec))
            size += len(new[-1].spec)
        except ProblemError as error:
            if not error.problem.errors:
                raise
            named = f"Spec {n}" + (f" ({label[:60]})" if isinstance(label := spec.get("label"), str) else "")
            faults += [fault(e.code, f"{named}: {e.detail}", f"/specs/{n}{e.pointer}") for e in error.problem.errors]
        spec.clear()
        if len(faults) >= _MOST_REFUSED:
            break
        require_size(size, "max_batch_mb", desk.settings, "With all that its specs refer to, the batch")
    if faults:
        raise refusal(*faults)
    return new


class _Repeat:
    """Finds what a request's idempotency key has made before, and refuses a key that was used for something else."""

    def __init__(
        self, with_key: Callable[[str], Awaitable[Earlier | None]], said: Submission, document: Document, thing: str
    ) -> None:
        self._with_key, self._said, self._thing = with_key, said, thing
        self._refers = bool(said.key) and any(marked(document, ("run", "dataset")))

    async def word_for_word(self) -> UUID | None:
        """This holds even if what the request referred to is gone."""
        if earlier := await self._earlier():
            if earlier.fingerprint == self._said.fingerprint:
                return earlier.id
            if not self._refers:
                raise self._reused(earlier, "spec")
        return None

    async def in_substance(self, sha256: str) -> UUID | None:
        """References may differ if their data do not, as when a file has been uploaded again."""
        if (earlier := await self._earlier()) and earlier.specs_sha256 != sha256:
            raise self._reused(earlier, "spec, or other data")
        return earlier.id if earlier else None

    async def _earlier(self) -> Earlier | None:
        earlier = await self._with_key(self._said.key) if self._said.key else None
        if earlier and earlier.notify != (self._said.notify.url if self._said.notify else None):
            raise self._reused(earlier, "`notify`")
        return earlier

    def _reused(self, earlier: Earlier, what: str) -> ProblemError:
        detail = f"This Idempotency-Key made {self._thing} {earlier.id}, from another {what}. Use a new key."
        return refusal(fault("idempotency_key_reused", detail, "Idempotency-Key"))
