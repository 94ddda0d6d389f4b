"""Runs SQLAlchemy's statements on plain connections. Its own engine would treble the cost of a small one."""

import asyncio
import select
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import psycopg
import sqlalchemy as sa
from psycopg.pq import TransactionStatus
from psycopg.rows import namedtuple_row
from psycopg.types.json import JsonbDumper
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

from service.store.connections import AsyncConnection

Statement = sa.ClauseElement

_DIALECT = PGDialect_psycopg()  # type: ignore[no-untyped-call]
_compiled: WeakKeyDictionary[Statement, dict[tuple[str, ...], tuple[str, dict[str, Any]]]] = WeakKeyDictionary()
_insert_into = cache(sa.insert)


class Session:
    """A connection that has been lent. Rows come in binary form, which spares documents a trip through hexadecimal."""

    def __init__(self, driver: AsyncConnection) -> None:
        self.driver = driver

    async def all(self, statement: Statement, /, **parameters: Any) -> Sequence[Any]:
        """`parameters` are for its `bindparam`s, or are further columns to write."""
        text, own = _sql(statement, parameters)
        cursor = await self.driver.cursor(binary=True, row_factory=namedtuple_row).execute(text, own | parameters)
        return await cursor.fetchall() if cursor.pgresult and cursor.pgresult.nfields else []

    async def first(self, statement: Statement, /, **parameters: Any) -> Any:
        return next(iter(await self.all(statement, **parameters)), None)

    async def insert(self, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
        if rows:
            await self.driver.cursor().executemany(_sql(_insert_into(table), rows[0])[0], rows)


def _sql(statement: Statement, names: Iterable[str]) -> tuple[str, dict[str, Any]]:
    """Its text and its own values. A statement that is a constant is compiled once."""
    known, keys = _compiled.setdefault(statement, {}), tuple(names)
    if keys not in known:
        compiled = statement.compile(dialect=_DIALECT, column_keys=list(keys))
        known[keys] = str(compiled), dict(compiled.params or {})
    return known[keys]


class Pool:
    """A caller connects for itself and hears at once if that fails, where psycopg's pool would back off and wait."""

    def __init__(self, address: str, size: int, timeout: float) -> None:
        self._address, self._places, self._timeout = address, asyncio.Semaphore(size), timeout
        self._idle: list[AsyncConnection] = []

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Session]:
        """Each statement is committed by itself."""
        try:
            async with asyncio.timeout(self._timeout if self._places.locked() else None):
                await self._places.acquire()
        except TimeoutError:
            raise psycopg.OperationalError(f"no connection came free in {self._timeout:g} seconds") from None
        connection = None
        try:
            yield Session(connection := await self._connection())
        finally:
            self._places.release()
            if connection and connection.pgconn.transaction_status == TransactionStatus.IDLE:
                self._idle.append(connection)
            elif connection:
                await connection.close()

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().close()

    async def _connection(self) -> AsyncConnection:
        while self._idle:
            if _is_open(connection := self._idle.pop()):
                return connection
            await connection.close()
        new: AsyncConnection = await AsyncConnection.connect(self._address, autocommit=True)
        new.adapters.register_dumper(dict, JsonbDumper)
        return new


def _is_open(connection: AsyncConnection) -> bool:
    """A server says nothing to an idle connection unless it closes it, which spares us a ping."""
    poll = select.poll()
    poll.register(connection.fileno(), select.POLLIN)
    return not poll.poll(0)
