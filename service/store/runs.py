"""Every query on one owner's runs. This table is the truth; the job queue only wakes workers."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any
from uuid import UUID, uuid4

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, insert
from sqlalchemy.ext.asyncio import AsyncConnection

from schemas.runs import ENDED, Provenance, RunSummary
from service.problems import ProblemError
from service.store.connections import LARGE_STATEMENT, patience
from service.store.database import Database, Position, newest_first
from service.store.failures import disk_full
from service.store.room import IS_FULL
from service.store.tables import NOT_ENDED, run_paths, runs

Enqueue = Callable[[AsyncConnection, UUID, int], Awaitable[None]]
"""Queues a run's job within a transaction. Lower turns are taken first."""

_FIELDS = tuple(RunSummary.model_fields)
_SUMMARY = [runs.c[name] for name in _FIELDS]
_WITH_IDS = sa.select(*_SUMMARY, runs.c.owner).where(runs.c.id == sa.any_(sa.bindparam("ids", type_=ARRAY(sa.Uuid))))
_NEXT_IN_LINE = sa.select(sa.func.min(runs.c.turn)).where(sa.text("status = 'queued'")).correlate(None)
_TURN = sa.func.greatest(sa.func.max(runs.c.turn) + 1, _NEXT_IN_LINE.scalar_subquery(), 0)
_WAITING = sa.select(sa.func.count(), _TURN, IS_FULL).where(runs.c.owner == sa.bindparam("owner"), NOT_ENDED)
_INSERT = insert(runs).on_conflict_do_nothing(constraint="runs_idempotency_key").returning(*_SUMMARY)


@dataclass(frozen=True)
class Idempotency:
    key: str
    fingerprint: str


@dataclass(frozen=True)
class NewRun:
    kind: str
    label: str | None
    spec: bytes
    provenance: Provenance
    idempotency: Idempotency | None = None


def not_found(run_id: UUID | str) -> ProblemError:
    return ProblemError("run_not_found", f"There is no run {run_id}. It may have been deleted.")


class Runs:
    def __init__(self, database: Database, owner: int) -> None:
        self._database, self._owner = database, owner

    @property
    def _mine(self) -> sa.ColumnElement[bool]:
        return runs.c.owner == self._owner

    async def create(self, new: NewRun, most_waiting: int, enqueue: Enqueue) -> RunSummary | None:
        """Stores a run and its job in one transaction. None if its idempotency key has been taken.

        Owners take turns: a run comes one after its owner's last, or with the next in line if it has none waiting.
        """
        values = {"kind": new.kind, "label": new.label, "spec": new.spec, "provenance": new.provenance.model_dump()}
        if new.idempotency:
            values |= {"idempotency_key": new.idempotency.key, "request_fingerprint": new.idempotency.fingerprint}
        async with self._database.writing(len(new.spec)) as connection:
            count, turn, is_full = (await connection.execute(_WAITING, {"owner": self._owner})).one()
            if is_full:
                raise disk_full()
            if count >= most_waiting:
                detail = (
                    f"You have {count:,} runs that have not ended, the limit (SUIKEI_MAX_QUEUED_RUNS). Let some end."
                )
                raise ProblemError("queue_full", detail)
            stored = await connection.execute(_INSERT, values | {"id": uuid4(), "owner": self._owner, "turn": turn})
            if (row := stored.first()) is None:
                return None
            await enqueue(connection, row.id, turn)
        return _summary(row)

    async def with_key(self, key: str) -> tuple[RunSummary, str] | None:
        """The run that has an idempotency key, and the fingerprint of its request."""
        query = sa.select(*_SUMMARY, runs.c.request_fingerprint).where(self._mine, runs.c.idempotency_key == key)
        row = await self._database.first(query)
        return (_summary(row), row.request_fingerprint) if row else None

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

    async def page(self, filters: Mapping[str, str | None], before: Position | None, limit: int) -> list[RunSummary]:
        wanted = (runs.c[name] == value for name, value in filters.items() if value is not None)
        query = newest_first(sa.select(*_SUMMARY).where(self._mine, *wanted), runs, before, limit)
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
