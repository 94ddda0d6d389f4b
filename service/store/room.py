"""Whether the database has room. Any process that finds it full says so to all, by holding an advisory lock.

A lock takes no disk, and goes with its holder.
"""

import asyncio
import logging
import os
from contextlib import suppress
from typing import Any

import psycopg
import sqlalchemy as sa

from service.store.connections import AsyncConnection, patience
from service.store.database import Database
from service.store.disk import Disk
from service.store.tables import FIRST_OWNER

_LOCK = 0x46756C6C  # "Full"
_LOOK_EVERY = 0.5
_ENOUGH = 16 << 20
_TIDYING_SECONDS = 600

IS_FULL: sa.ColumnElement[bool] = sa.literal_column(
    f"EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND classid = 0 AND objid = {_LOCK} "
    "AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))",
    sa.Boolean,
)
_STORED = "SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM datasets)"
_REUSABLE = """
    SELECT pg_relation_size((SELECT reltoastrelid FROM pg_class WHERE oid = 'runs'::regclass)) - 1.05 * coalesce(sum(
        pg_column_size(spec)::bigint + coalesce(pg_column_size(result), 0) + coalesce(pg_column_size(diagnostics), 0)
    ), 0) FROM runs"""
_TRIAL = "INSERT INTO runs (id, owner, kind, provenance, spec) VALUES (gen_random_uuid(), %s, '', '{}', %b)"

_log = logging.getLogger(__name__)


async def is_full(database: Database) -> bool:
    return bool((await database.first(sa.select(IS_FULL)))[0])


class Room:
    """`disk` is that of the embedded server. Another's is known to be full only when a write has failed."""

    def __init__(self, address: str, disk: Disk | None = None) -> None:
        self._address, self.disk = address, disk
        self._failed = False

    def ran_out(self) -> None:
        self._failed = True

    async def watch(self) -> None:
        """Runs until it is cancelled."""
        while True:
            if self._failed or self._is_low:
                with suppress(psycopg.Error):
                    async with await AsyncConnection.connect(self._address, autocommit=True) as connection:
                        await self._while_short(connection)
            await asyncio.sleep(_LOOK_EVERY)

    @property
    def _is_low(self) -> bool:
        return self.disk is not None and self.disk.is_low

    async def _while_short(self, connection: Any) -> None:
        """Deleted rows leave room within Postgres's files once those are vacuumed, and that room counts."""
        stored, reusable, is_held = None, 0, False
        while self._failed or self._is_low:
            full = self._failed or reusable < _ENOUGH or bool(self.disk and self.disk.is_exhausted)
            if full != is_held:
                _log.warning("The database's disk is full" if full else "Deleting has made room on the full disk")
                await connection.execute(f"SELECT pg_advisory_{'' if full else 'un'}lock_shared({_LOCK})")
                is_held = full
            await asyncio.sleep(_LOOK_EVERY)
            with patience(_TIDYING_SECONDS), suppress(psycopg.errors.DiskFull):
                if (now := await _row(connection, _STORED)) != stored:
                    await connection.execute("VACUUM runs, run_paths, dataset_tables")
                    stored = now
                (reusable,) = await _row(connection, _REUSABLE)
                if self._failed:
                    await connection.execute("VACUUM runs")  # of what failed to fit
                    async with connection.transaction(force_rollback=True):
                        await connection.execute(_TRIAL, (FIRST_OWNER, os.urandom(2 << 20)))
                    self._failed = False


async def _row(connection: Any, query: str) -> Any:
    return await (await connection.execute(query)).fetchone()
