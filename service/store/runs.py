"""Every query on runs. This table is the truth; the job queue only wakes workers."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID, uuid4

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import JSONB, insert
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from schemas.problems import Problem
from schemas.runs import ENDED, Provenance, RunSummary
from service.problems import ProblemError
from service.store.tables import runs

Enqueue = Callable[[AsyncConnection, UUID], Awaitable[None]]

_SUMMARY = [runs.c[name] for name in RunSummary.model_fields]
_NOT_ENDED = runs.c.status.in_(["queued", "running"])


@dataclass(frozen=True)
class Idempotency:
    key: str
    fingerprint: str


@dataclass(frozen=True)
class Attempt:
    """A worker's hold on a run. It lapses when the run is cancelled, deleted, or begun again by another."""

    run_id: UUID
    number: int
    spec: bytes


def not_found(run_id: UUID | str) -> ProblemError:
    return ProblemError("run_not_found", f"There is no run {run_id}. It may have been deleted.")


class Runs:
    def __init__(self, engine: AsyncEngine) -> None:
        self._engine = engine
        self._single = engine.execution_options(isolation_level="AUTOCOMMIT")

    async def create(
        self,
        kind: str,
        label: str | None,
        spec: bytes,
        provenance: Provenance,
        idempotency: Idempotency | None,
        enqueue: Enqueue,
    ) -> RunSummary | None:
        """Stores a run and its job in one transaction. None if its idempotency key has been taken."""
        values = {"id": uuid4(), "kind": kind, "label": label, "spec": spec, "provenance": provenance.model_dump()}
        if idempotency:
            values |= {"idempotency_key": idempotency.key, "request_fingerprint": idempotency.fingerprint}
        statement = insert(runs).values(values).on_conflict_do_nothing(constraint="runs_idempotency_key")
        async with self._engine.begin() as connection:
            if (row := (await connection.execute(statement.returning(*_SUMMARY))).first()) is None:
                return None
            await enqueue(connection, row.id)
        return _summary(row)

    async def with_key(self, key: str) -> tuple[RunSummary, str] | None:
        """The run that has an idempotency key, and the fingerprint of its request."""
        row = await self._first(sa.select(*_SUMMARY, runs.c.request_fingerprint).where(runs.c.idempotency_key == key))
        return (_summary(row), row.request_fingerprint) if row else None

    async def get(self, run_id: UUID) -> RunSummary:
        if (row := await self._first(sa.select(*_SUMMARY).where(runs.c.id == run_id))) is None:
            raise not_found(run_id)
        return _summary(row)

    async def documents(self, run_id: UUID, *names: str) -> dict[str, bytes]:
        """Those of `spec`, `result` and `diagnostics` that are named, and that the run has."""
        if (row := await self._first(sa.select(*runs.c[names]).where(runs.c.id == run_id))) is None:
            raise not_found(run_id)
        return {name: content for name, content in zip(names, row, strict=True) if content is not None}

    async def page(
        self, filters: Mapping[str, str | None], before: tuple[datetime, UUID] | None, limit: int
    ) -> list[RunSummary]:
        query = sa.select(*_SUMMARY).where(
            *(runs.c[name] == value for name, value in filters.items() if value is not None)
        )
        if before:
            query = query.where(sa.tuple_(runs.c.created_at, runs.c.id) < before)
        async with self._single.connect() as connection:
            rows = await connection.execute(query.order_by(runs.c.created_at.desc(), runs.c.id.desc()).limit(limit))
        return [_summary(row) for row in rows]

    async def cancel(self, run_id: UUID) -> RunSummary:
        """Cancelling twice is no error."""
        change = (
            runs.update().where(runs.c.id == run_id, _NOT_ENDED).values(status="cancelled", finished_at=sa.func.now())
        )
        row = await self._first(change.returning(*_SUMMARY))
        run = _summary(row) if row else await self.get(run_id)
        if run.status in ENDED and run.status != "cancelled":
            raise ProblemError("run_ended", f"Run {run_id} has already {run.status}, so it cannot be cancelled.")
        return run

    async def delete(self, run_id: UUID) -> None:
        if await self._first(runs.delete().where(runs.c.id == run_id).returning(runs.c.id)) is None:
            raise not_found(run_id)

    async def begin(self, run_id: UUID) -> Attempt | None:
        """Takes a run, also from a worker that was lost. None if it has ended or is gone."""
        values = {"status": "running", "attempts": runs.c.attempts + 1, "progress": 0, "started_at": sa.func.now()}
        change = runs.update().where(runs.c.id == run_id, _NOT_ENDED).values(values)
        row = await self._first(change.returning(runs.c.attempts, runs.c.spec))
        return Attempt(run_id, row.attempts, row.spec) if row else None

    async def report(self, attempt: Attempt, progress: float) -> bool:
        """False if the attempt has lapsed, and should stop."""
        return await self._change(attempt, progress=progress)

    async def give_back(self, attempt: Attempt) -> None:
        """For a worker that is shutting down. The attempt does not count."""
        await self._change(attempt, status="queued", attempts=attempt.number - 1, progress=0, started_at=None)

    async def succeed(self, attempt: Attempt, result: bytes, diagnostics: bytes, software: Mapping[str, Any]) -> None:
        await self._change(
            attempt,
            status="succeeded",
            progress=1,
            finished_at=sa.func.now(),
            result=result,
            diagnostics=diagnostics,
            provenance=runs.c.provenance.concat(sa.cast(software, JSONB)),
        )

    async def fail(self, attempt: Attempt, problem: Problem, attempts: int | None = None) -> None:
        values = {"error": problem.model_dump(), "attempts": attempts or attempt.number}
        await self._change(attempt, status="failed", finished_at=sa.func.now(), **values)

    async def revision(self) -> str | None:
        """That of the database's schema."""
        try:
            row = await self._first(sa.text("SELECT version_num FROM alembic_version"))
        except sa.exc.ProgrammingError:
            return None
        return row.version_num if row else None

    async def _change(self, attempt: Attempt, **values: Any) -> bool:
        """Jobs are delivered at least once, so only the attempt that holds the run may write to it."""
        held = (runs.c.id == attempt.run_id, runs.c.status == "running", runs.c.attempts == attempt.number)
        return await self._first(runs.update().where(*held).values(values).returning(runs.c.id)) is not None

    async def _first(self, statement: sa.Executable) -> Any:
        async with self._single.connect() as connection:
            return (await connection.execute(statement)).first()


def _summary(row: Any) -> RunSummary:
    return RunSummary.model_validate({name: getattr(row, name) for name in RunSummary.model_fields})
