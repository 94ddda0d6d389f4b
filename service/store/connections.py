"""Connections that give up on a silent server. A stopped Postgres says nothing, and TCP would wait for hours.

How long is the `connect_timeout` of their address, so that every process that is given the address keeps to it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import psycopg
from psycopg.pq import TransactionStatus

T = TypeVar("T")

LARGE_STATEMENT, MIGRATION = 60.0, 3600.0
"""The seconds that deleting or copying large rows may take, and a migration."""

_SHUNNED_FOR = 1.0
_MORE_TIME: ContextVar[float] = ContextVar("more_time", default=0.0)
_silent_at: dict[str, float] = {}


@contextmanager
def patience(seconds: float) -> Iterator[None]:
    """For statements on which a healthy server may work that much longer."""
    before = _MORE_TIME.set(seconds)
    try:
        yield
    finally:
        _MORE_TIME.reset(before)


class Connection(psycopg.Connection[Any]):
    def wait(self, gen: Any, *arguments: Any, **named: Any) -> Any:
        return super().wait(_until_silence(self, gen), *arguments, **named)


class AsyncConnection(psycopg.AsyncConnection[Any]):
    address = ""

    @classmethod
    async def connect(cls, conninfo: str = "", **options: Any) -> Any:
        """Just after a silence it fails at once, so that those who queued behind it do not each wait in their turn."""
        if time.monotonic() < _silent_at.get(conninfo, -_SHUNNED_FOR) + _SHUNNED_FOR:
            raise psycopg.OperationalError("the server has just been silent")
        try:
            connection = await super().connect(conninfo, **options)
        except psycopg.errors.ConnectionTimeout:
            _silent_at[conninfo] = time.monotonic()
            raise
        connection.address = conninfo
        return connection

    async def wait(self, gen: Any, *arguments: Any, **named: Any) -> Any:
        return await super().wait(_until_silence(self, gen), *arguments, **named)


def _until_silence(connection: Connection | AsyncConnection, steps: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
    """psycopg resumes `steps` whenever the socket is ready, and ten times a second with nothing. Listening may idle."""
    heard, limit = time.monotonic(), None
    try:
        wanted = next(steps)
        while True:
            if ready := (yield wanted):
                heard = time.monotonic()
            elif connection.pgconn.transaction_status == TransactionStatus.ACTIVE:
                limit = limit or float(connection.info.get_parameters().get("connect_timeout", 0)) or float("inf")
                if (silence := time.monotonic() - heard) > limit + _MORE_TIME.get():
                    _silent_at[getattr(connection, "address", "")] = time.monotonic()
                    connection.pgconn.finish()
                    raise psycopg.OperationalError(f"the server said nothing for {silence:.0f} seconds")
            wanted = steps.send(ready)
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
