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
from service.store.tables import NOT_ENDED, batches, datasets, run_paths, runs

_EXPIRED_AT_ONCE = 500


def _holds(run_id: object, number: object) -> tuple[sa.ColumnElement[bool], ...]:
    """Jobs are delivered at least once, so only the attempt that holds the run may write to it."""
    return runs.c.id == run_id, runs.c.status == "running", runs.c.attempts == number


# Every run passes through these two, so they are built once.
_BEGIN = (
    runs.update()
    .where(runs.c.id == sa.bindparam("run"), NOT_ENDED, sa.not_(room.IS_FULL))
    .values(status="running", attempts=runs.c.attempts + 1, progress=0, started_at=sa.func.now())
    .returning(runs.c.attempts, runs.c.spec)
)
_SUCCEED = (
    runs.update()
    .where(*_holds(sa.bindparam("run"), sa.bindparam("number")), sa.not_(room.IS_FULL))
    .values(status="succeeded", progress=1, finished_at=sa.func.now())
    .values(provenance=runs.c.provenance.concat(sa.bindparam("software", type_=JSONB)))
    .returning(runs.c.id)
)


@dataclass(frozen=True)
class Attempt:
    """A worker's hold on a run. It lapses when the run is cancelled, deleted, or begun again by another."""

    run_id: UUID
    number: int
    spec: bytes


class NoRoomError(Exception):
    """The write was not tried, since the disk is known to be full."""


class Attempts:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def reach(self) -> None:
        """Raises unless the database answers."""
        await self._database.first(sa.select(1))

    async def begin(self, run_id: UUID) -> Attempt | None:
        """Takes a run, also from a worker that was lost. None if it has ended or is gone."""
        if row := await self._database.first(_BEGIN, run=run_id):
            return Attempt(run_id, *row)
        await self._unless_held_back(runs.c.id == run_id, NOT_ENDED)
        return None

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
        said = {"run": attempt.run_id, "number": attempt.number, "software": dict(software)}
        size = len(result) + sum(map(len, paths.values()))
        async with self._database.writing(size, at_once=not paths) as session:
            if stored := await session.first(_SUCCEED, **said, result=result, diagnostics=diagnostics):
                rows = [{"run": attempt.run_id, "name": name, "cells": cells} for name, cells in paths.items()]
                await session.insert(run_paths, rows)
        if not stored:
            await self._unless_held_back(*_holds(attempt.run_id, attempt.number))

    async def _unless_held_back(self, *which: sa.ColumnElement[bool]) -> None:
        """A run that is still there to be changed was passed over for lack of room."""
        if await self._database.first(sa.select(runs.c.id).where(*which)):
            raise NoRoomError

    async def fail(self, attempt: Attempt, problem: Problem, attempts: int | None = None) -> None:
        values = {"error": problem.model_dump(), "attempts": attempts or attempt.number}
        await self._database.first(_held(attempt, status="failed", finished_at=sa.func.now(), **values))

    async def expire(self, days: float) -> None:
        """Deletes some of what ended, or was stored, longer ago than that. A batch's runs go with it."""
        limit = sa.func.now() - timedelta(days)
        expired = (
            (runs, (runs.c.finished_at < limit) & runs.c.batch.is_(None), _EXPIRED_AT_ONCE),
            (batches, batches.c.finished_at < limit, _EXPIRED_AT_ONCE // 100),
            (datasets, datasets.c.created_at < limit, _EXPIRED_AT_ONCE),
        )
        for table, is_old, most in expired:
            old = sa.select(table.c.id).where(is_old).limit(most)
            with patience(10 * LARGE_STATEMENT):
                await self._database.all(table.delete().where(table.c.id.in_(old)).returning(table.c.id))


def _held(attempt: Attempt, **values: Any) -> sa.Update:
    return runs.update().where(*_holds(attempt.run_id, attempt.number)).values(values).returning(runs.c.id)
