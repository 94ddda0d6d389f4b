"""What storing new runs takes, alone or as a batch: room, a turn in the queue, jobs, and a callback."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID, uuid4

import sqlalchemy as sa

from schemas.runs import Provenance
from service.problems import ProblemError
from service.store.failures import disk_full
from service.store.pool import Session
from service.store.room import IS_FULL
from service.store.tables import NOT_ENDED, callbacks, runs
from service.webhooks import Target

Enqueue = Callable[[Session, Sequence[tuple[UUID, int]]], Awaitable[None]]
"""Queues the jobs of runs, each with its turn, within a transaction. Lower turns are taken first."""

_NEXT_IN_LINE = sa.select(sa.func.min(runs.c.turn)).where(sa.text("status = 'queued'")).correlate(None)
_OWN_LAST = sa.func.max(runs.c.turn).filter(runs.c.batch.is_not(None) == sa.bindparam("batched", type_=sa.Boolean))
_TURN = sa.func.greatest(_OWN_LAST + 1, _NEXT_IN_LINE.scalar_subquery(), 0)
_WAITING = sa.select(sa.func.count(), _TURN, IS_FULL).where(runs.c.owner == sa.bindparam("owner"), NOT_ENDED)


@dataclass(frozen=True)
class NewRun:
    """`spec` is JSON with every default filled in, and no Reference left."""

    kind: str
    label: str | None
    spec: bytes
    provenance: Provenance

    def row(self, owner: int, turn: int) -> dict[str, Any]:
        own = {"kind": self.kind, "label": self.label, "spec": self.spec, "provenance": self.provenance.model_dump()}
        return own | {"id": uuid4(), "owner": owner, "turn": turn}


@dataclass(frozen=True)
class Submission:
    """What a request says beside its specs. It has a `fingerprint` if it has an idempotency `key`."""

    key: str | None = None
    fingerprint: str | None = None
    notify: Target | None = None

    def row(self) -> dict[str, Any]:
        return {"idempotency_key": self.key, "request_fingerprint": self.fingerprint}

    async def store_callback(self, session: Session, **of: UUID) -> None:
        if self.notify:
            target = {"url": self.notify.url, "receiver": self.notify.origin}
            await session.insert(callbacks, [{"id": uuid4(), **target, **of}])


@dataclass(frozen=True)
class Earlier:
    """What an idempotency key has made. `specs_sha256` is of the resolved specs."""

    id: UUID
    fingerprint: str
    specs_sha256: str
    notify: str | None


async def first_turn(session: Session, owner: int, count: int, most: int, *, batched: bool) -> int:
    """Refuses so many runs unless there is room for them.

    Each owner has two lines, one of single runs and one of batches, and all lines take turns: a run comes one after
    the last of its line, or with the next of any if its own is empty.
    """
    waiting, turn, is_full = await session.first(_WAITING, owner=owner, batched=batched)
    if is_full:
        raise disk_full()
    if waiting + count > most:
        detail = f"You have {waiting:,} runs that have not ended, and may have {most:,} (SUIKEI_MAX_QUEUED_RUNS)."
        raise ProblemError("queue_full", f"{detail} Let some end.")
    return int(turn)
