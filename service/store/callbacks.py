"""The queue of callbacks, whoever owns them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY

from schemas.batches import Callback
from service.problems import ProblemError
from service.store.database import Database
from service.store.tables import batches, callbacks, runs


@dataclass(frozen=True)
class Call:
    """A worker's hold on a callback, for one attempt. It is of a `run` or of a `batch`."""

    id: UUID
    url: str
    receiver: str
    attempts: int
    run: UUID | None
    batch: UUID | None
    owner: int


async def callback_of(database: Database, column: sa.Column[Any], ended_id: UUID) -> Callback:
    query = sa.select(*(callbacks.c[name] for name in Callback.model_fields)).where(column == ended_id)
    if (row := await database.first(query)) is None:
        raise ProblemError("not_found", f"This {column.name} has no callback: it was submitted without `notify`.")
    return Callback.model_validate(row._asdict())


async def take_call(database: Database, busy: Collection[str], seconds: float) -> Call | None:
    """The call that has been due longest, but for those to `busy` receivers. It is due again after `seconds`."""
    now, c = sa.func.now(), callbacks.c
    free = c.receiver != sa.all_(sa.literal(list(busy), ARRAY(sa.Text)))
    due = sa.select(c.id).where(c.next_attempt_at <= now, free).order_by(c.next_attempt_at)
    first = due.limit(1).with_for_update(skip_locked=True).correlate(None).scalar_subquery()
    owners = (
        sa.select(t.c.owner).where(t.c.id == of).scalar_subquery() for t, of in ((runs, c.run), (batches, c.batch))
    )
    held = {"attempts": c.attempts + 1, "last_attempt_at": now, "next_attempt_at": now + timedelta(seconds=seconds)}
    change = callbacks.update().where(c.id == first).values(held)
    row = await database.first(
        change.returning(c.id, c.url, c.receiver, c.attempts, c.run, c.batch, sa.func.coalesce(*owners))
    )
    return Call(*row) if row else None


async def settle_call(database: Database, call: Call, answer: str, delivered: bool, again_after: float | None) -> None:
    later = None if delivered or again_after is None else sa.func.now() + timedelta(seconds=again_after)
    status = "delivered" if delivered else "failed" if later is None else "pending"
    change = callbacks.update().where(callbacks.c.id == call.id, callbacks.c.attempts == call.attempts)
    await database.first(
        change.values(status=status, last_answer=answer, next_attempt_at=later).returning(callbacks.c.id)
    )
