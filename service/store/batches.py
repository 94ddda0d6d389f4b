"""Every query on one owner's batches."""

import hashlib
from collections.abc import Sequence
from typing import Any, get_args
from uuid import UUID, uuid4

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from schemas.batches import Batch, BatchRun, BatchSummary, Callback, Counts
from schemas.runs import Status
from service.problems import ProblemError
from service.store.admitting import Earlier, Enqueue, NewRun, Submission, first_turn
from service.store.callbacks import callback_of
from service.store.connections import LARGE_STATEMENT, patience
from service.store.database import Database, Position, newest_first
from service.store.tables import NOT_ENDED, batches, callbacks, runs

_STATUSES = get_args(Status)
_TALLY = (
    sa.select(
        *(sa.func.count().filter(runs.c.status == status).label(status) for status in _STATUSES),
        sa.func.coalesce(sa.func.sum(runs.c.progress).filter(NOT_ENDED), 0).label("begun"),
    )
    .where(runs.c.batch == batches.c.id)
    .lateral()
)
_SUMMARY = sa.select(batches, _TALLY).join_from(batches, _TALLY, sa.true())
_INSERT = insert(batches).on_conflict_do_nothing(constraint="batches_idempotency_key").returning(batches.c.id)


def not_found(batch_id: UUID | str) -> ProblemError:
    return ProblemError("batch_not_found", f"There is no batch {batch_id}. It may have been deleted.")


def specs_sha256(new: Sequence[NewRun]) -> str:
    return hashlib.sha256("".join(each.provenance.spec_sha256 for each in new).encode()).hexdigest()


class Batches:
    def __init__(self, database: Database, owner: int) -> None:
        self._database, self._owner = database, owner

    async def create(
        self, label: str | None, new: Sequence[NewRun], said: Submission, most_waiting: int, enqueue: Enqueue
    ) -> UUID | None:
        """Stores a batch, its runs and their jobs in one transaction. None if its idempotency key has been taken."""
        batch = {"id": (batch_id := uuid4()), "owner": self._owner, "label": label, "specs_sha256": specs_sha256(new)}
        async with self._database.writing(sum(len(each.spec) for each in new)) as session:
            turn = await first_turn(session, self._owner, len(new), most_waiting, batched=True)
            if not await session.first(_INSERT, **batch, **said.row(), size=len(new), waiting=len(new)):
                return None
            rows: list[dict[str, Any]] = [
                each.row(self._owner, turn + n) | {"batch": batch_id, "position": n} for n, each in enumerate(new)
            ]
            await session.insert(runs, rows)
            await said.store_callback(session, batch=batch_id)
            await enqueue(session, [(row["id"], row["turn"]) for row in rows])
        return batch_id

    async def with_key(self, key: str) -> Earlier | None:
        made = batches.c.id, batches.c.request_fingerprint, batches.c.specs_sha256, callbacks.c.url
        query = sa.select(*made).outerjoin_from(batches, callbacks, callbacks.c.batch == batches.c.id)
        row = await self._database.first(query.where(batches.c.owner == self._owner, batches.c.idempotency_key == key))
        return Earlier(*row) if row else None

    async def summary(self, batch_id: UUID) -> BatchSummary:
        query = _SUMMARY.where(batches.c.owner == self._owner, batches.c.id == batch_id)
        if (row := await self._database.first(query)) is None:
            raise not_found(batch_id)
        return _summary(row)

    async def get(self, batch_id: UUID) -> Batch:
        summary = await self.summary(batch_id)
        query = sa.select(*(runs.c[name] for name in BatchRun.model_fields)).where(runs.c.batch == batch_id)
        rows = await self._database.all(query.order_by(runs.c.position))
        return Batch(**dict(summary), runs=[BatchRun.model_validate(row._asdict()) for row in rows])

    async def page(self, label: str | None, before: Position | None, limit: int) -> list[BatchSummary]:
        query = _SUMMARY.where(batches.c.owner == self._owner, *[batches.c.label == label] * (label is not None))
        return [_summary(row) for row in await self._database.all(newest_first(query, batches, before, limit))]

    async def callback(self, batch_id: UUID) -> Callback:
        return await callback_of(self._database, callbacks.c.batch, (await self.summary(batch_id)).id)

    async def cancel(self, batch_id: UUID) -> None:
        """Runs that have ended stay as they are. Cancelling twice is no error."""
        batch = await self.summary(batch_id)
        if batch.finished_at and not batch.counts.cancelled:
            raise ProblemError("run_ended", f"Batch {batch_id} has already ended, so it cannot be cancelled.")
        change = runs.update().where(runs.c.batch == batch_id, NOT_ENDED).returning(runs.c.id)
        with patience(LARGE_STATEMENT):
            await self._database.all(change.values(status="cancelled", finished_at=sa.func.now()))

    async def delete(self, batch_id: UUID) -> None:
        """Its runs go first: a worker that ends one locks it before the batch, and so must we."""
        await self.summary(batch_id)
        async with self._database.writing(seconds=LARGE_STATEMENT) as session:
            await session.all(runs.delete().where(runs.c.batch == batch_id))
            await session.all(batches.delete().where(batches.c.id == batch_id))


def _summary(row: Any) -> BatchSummary:
    found = {status: getattr(row, status) for status in _STATUSES}
    counts = Counts(**found, deleted=row.size - sum(found.values()))
    status: Status
    if not row.finished_at:
        status = "queued" if counts.queued == row.size else "running"
    else:
        status = "succeeded" if counts.succeeded == row.size else "failed" if counts.failed else "cancelled"
    return BatchSummary(
        id=row.id,
        label=row.label,
        status=status,
        progress=(row.size - row.waiting + row.begun) / row.size,
        size=row.size,
        counts=counts,
        created_at=row.created_at,
        finished_at=row.finished_at,
    )
