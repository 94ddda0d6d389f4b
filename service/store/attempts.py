"""What workers do to runs, whoever owns them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import JSONB

from schemas.problems import Problem
from service.store import room
from service.store.connections import LARGE_STATEMENT, patience
from service.store.database import Database
from service.store.tables import NOT_ENDED, datasets, run_paths, runs

_EXPIRED_AT_ONCE = 500


@dataclass(frozen=True)
class Attempt:
    """A worker's hold on a run. It lapses when the run is cancelled, deleted, or begun again by another."""

    run_id: UUID
    number: int
    spec: bytes


class Attempts:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def lack_room(self) -> bool:
        return await room.is_full(self._database)

    async def begin(self, run_id: UUID) -> Attempt | None:
        """Takes a run, also from a worker that was lost. None if it has ended or is gone."""
        values = {"status": "running", "attempts": runs.c.attempts + 1, "progress": 0, "started_at": sa.func.now()}
        change = runs.update().where(runs.c.id == run_id, NOT_ENDED).values(values)
        row = await self._database.first(change.returning(runs.c.attempts, runs.c.spec))
        return Attempt(run_id, row.attempts, row.spec) if row else None

    async def report(self, attempt: Attempt, progress: float) -> bool:
        """False if the attempt has lapsed, and should stop."""
        return await self._database.first(_held(attempt, progress=progress)) is not None

    async def give_back(self, attempt: Attempt) -> None:
        """For a worker that is shutting down, or has lost the database. The attempt does not count."""
        await self._database.first(
            _held(attempt, status="queued", attempts=attempt.number - 1, progress=0, started_at=None)
        )

    async def succeed(
        self,
        attempt: Attempt,
        result: bytes,
        diagnostics: bytes,
        paths: Mapping[str, bytes],
        software: Mapping[str, Any],
    ) -> None:
        change = _held(
            attempt,
            status="succeeded",
            progress=1,
            finished_at=sa.func.now(),
            result=result,
            diagnostics=diagnostics,
            provenance=runs.c.provenance.concat(sa.cast(software, JSONB)),
        )
        async with self._database.writing(len(result) + sum(map(len, paths.values()))) as connection:
            if (await connection.execute(change)).first() and paths:
                rows = [{"run": attempt.run_id, "name": name, "cells": cells} for name, cells in paths.items()]
                await connection.execute(run_paths.insert(), rows)

    async def fail(self, attempt: Attempt, problem: Problem, attempts: int | None = None) -> None:
        values = {"error": problem.model_dump(), "attempts": attempts or attempt.number}
        await self._database.first(_held(attempt, status="failed", finished_at=sa.func.now(), **values))

    async def expire(self, days: float) -> None:
        """Deletes some of the runs that ended, and of the datasets that were stored, longer ago than that."""
        for table, since in ((runs, runs.c.finished_at), (datasets, datasets.c.created_at)):
            old = sa.select(table.c.id).where(since < sa.func.now() - timedelta(days)).limit(_EXPIRED_AT_ONCE)
            with patience(10 * LARGE_STATEMENT):
                await self._database.all(table.delete().where(table.c.id.in_(old)).returning(table.c.id))


def _held(attempt: Attempt, **values: Any) -> sa.Executable:
    """Jobs are delivered at least once, so only the attempt that holds the run may write to it."""
    held = (runs.c.id == attempt.run_id, runs.c.status == "running", runs.c.attempts == attempt.number)
    return runs.update().where(*held).values(values).returning(runs.c.id)
