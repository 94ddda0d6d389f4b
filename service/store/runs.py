"""Every query on one owner's runs. This table is the truth; the job queue only wakes workers."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, insert

from schemas.batches import Callback
from schemas.runs import ENDED, RunSummary
from service.problems import ProblemError
from service.store.admitting import Earlier, Enqueue, NewRun, Submission, first_turn
from service.store.callbacks import callback_of
from service.store.connections import LARGE_STATEMENT, patience
from service.store.database import Database, Position, newest_first
from service.store.tables import NOT_ENDED, callbacks, run_paths, runs

_FIELDS = tuple(RunSummary.model_fields)
_SUMMARY = [runs.c[name] for name in _FIELDS]
_WITH_IDS = sa.select(*_SUMMARY, runs.c.owner).where(runs.c.id == sa.any_(sa.bindparam("ids", type_=ARRAY(sa.Uuid))))
_INSERT = insert(runs).on_conflict_do_nothing(constraint="runs_idempotency_key").returning(*_SUMMARY)


@dataclass(frozen=True)
class Filters:
    kind: str | None = None
    status: str | None = None
    label: str | None = None
    batch: UUID | None = None
    created_after: datetime | None = None
    created_before: datetime | None = None

    def conditions(self) -> list[sa.ColumnElement[bool]]:
        equal = {name: getattr(self, name) for name in ("kind", "status", "label", "batch")}
        return [
            *(runs.c[name] == value for name, value in equal.items() if value is not None),
            *([runs.c.created_at > self.created_after] if self.created_after else []),
            *([runs.c.created_at < self.created_before] if self.created_before else []),
        ]


def not_found(run_id: UUID | str) -> ProblemError:
    return ProblemError("run_not_found", f"There is no run {run_id}. It may have been deleted.")


class Runs:
    def __init__(self, database: Database, owner: int) -> None:
        self._database, self._owner = database, owner

    @property
    def _mine(self) -> sa.ColumnElement[bool]:
        return runs.c.owner == self._owner

    async def create(self, new: NewRun, said: Submission, most_waiting: int, enqueue: Enqueue) -> RunSummary | None:
        """Stores a run and its job in one transaction. None if its idempotency key has been taken."""
        async with self._database.writing(len(new.spec)) as session:
            turn = await first_turn(session, self._owner, 1, most_waiting, batched=False)
            if (row := await session.first(_INSERT, **new.row(self._owner, turn), **said.row())) is None:
                return None
            await said.store_callback(session, run=row.id)
            await enqueue(session, [(row.id, turn)])
        return _summary(row)

    async def with_key(self, key: str) -> Earlier | None:
        made = runs.c.id, runs.c.request_fingerprint, runs.c.provenance["spec_sha256"].astext, callbacks.c.url
        query = sa.select(*made).outerjoin_from(runs, callbacks, callbacks.c.run == runs.c.id)
        row = await self._database.first(query.where(self._mine, runs.c.idempotency_key == key))
        return Earlier(*row) if row else None

    async def callback(self, run_id: UUID) -> Callback:
        return await callback_of(self._database, callbacks.c.run, (await self.get(run_id)).id)

    async def get(self, run_id: UUID) -> RunSummary:
        row = await self._database.one_of_many(_WITH_IDS, run_id)
        if row is None or row.owner != self._owner:
            raise not_found(run_id)
        return _summary(row)

    async def documents(self, run_id: UUID, *names: str) -> dict[str, bytes]:
        """Those of `spec`, `result` and `diagnostics` that are named, and that the run has."""
        query = f"SELECT {', '.join(runs.c[name].name for name in names)} FROM runs WHERE owner = %s AND id = %s"
        if (row := await self._database.raw(query, self._owner, run_id)) is None:
            raise not_found(run_id)
        return {name: content for name, content in zip(names, row, strict=True) if content is not None}

    async def beginnings(self, run_id: UUID, length: int, *names: str) -> dict[str, tuple[int, bytes]]:
        """The size of each document, and its first bytes. They are stored uncompressed, so any slice is cheap."""
        parts = (f"octet_length({name}), substring({name} FOR {length:d})" for name in (runs.c[n].name for n in names))
        query = f"SELECT {', '.join(parts)} FROM runs WHERE owner = %s AND id = %s"
        if (row := await self._database.raw(query, self._owner, run_id)) is None:
            raise not_found(run_id)
        return dict(zip(names, zip(row[::2], row[1::2], strict=True), strict=True))

    async def slice(self, run_id: UUID, name: str, start: int, length: int) -> bytes:
        part = f"substring({runs.c[name].name} FROM {start + 1:d} FOR {length:d})"
        query = f"SELECT {part} FROM runs WHERE owner = %s AND id = %s"
        if (row := await self._database.raw(query, self._owner, run_id)) is None:
            raise not_found(run_id)
        return bytes(row[0])

    async def succeeded(self, run_id: UUID) -> RunSummary:
        if (run := await self.get(run_id)).status != "succeeded":
            raise ProblemError("no_result", f"Run {run_id} has no result: its status is `{run.status}`.")
        return run

    async def paths(self, run_id: UUID, name: str) -> bytes:
        query = sa.select(run_paths.c.cells).join_from(run_paths, runs).where(run_paths.c.name == name)
        return bytes((await self._one(run_id, query)).cells)

    async def page(self, filters: Filters, before: Position | None, limit: int) -> list[RunSummary]:
        query = newest_first(sa.select(*_SUMMARY).where(self._mine, *filters.conditions()), runs, before, limit)
        return [_summary(row) for row in await self._database.all(query)]

    async def cancel(self, run_id: UUID) -> RunSummary:
        """Cancelling twice is no error."""
        change = runs.update().where(self._mine, runs.c.id == run_id, NOT_ENDED)
        row = await self._database.first(
            change.values(status="cancelled", finished_at=sa.func.now()).returning(*_SUMMARY)
        )
        run = _summary(row) if row else await self.get(run_id)
        if run.status in ENDED and run.status != "cancelled":
            raise ProblemError("run_ended", f"Run {run_id} has already {run.status}, so it cannot be cancelled.")
        return run

    async def delete(self, run_id: UUID) -> None:
        await self.get(run_id)  # a silent database is found out before the wait that a large run may need
        with patience(LARGE_STATEMENT):
            await self._one(run_id, runs.delete().returning(runs.c.id))

    async def _one(self, run_id: UUID, statement: Any) -> Any:
        if (row := await self._database.first(statement.where(self._mine, runs.c.id == run_id))) is None:
            raise not_found(run_id)
        return row


def _summary(row: Any) -> RunSummary:
    return RunSummary.model_validate(dict(zip(_FIELDS, row, strict=False)))
