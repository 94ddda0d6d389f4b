"""Connections to the database, wherever it is. An address is anything that libpq takes."""

import re
import select
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any, Protocol
from uuid import UUID

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy.ext.asyncio import AsyncConnection as Transaction
from sqlalchemy.ext.asyncio import create_async_engine

from service.problems import OperationError
from service.settings import Settings
from service.store.connections import AsyncConnection, Connection, patience
from service.store.embedded import EmbeddedPostgres
from service.store.sharing import SharedQuery

Position = tuple[datetime, UUID]
"""A place in a list that runs from the newest."""

_CONNECTIONS = 8
_SLOWEST_WRITING = 2e6  # bytes a second
_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


def external_address(settings: Settings) -> str | None:
    if settings.database_url is None:
        return None
    url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", settings.database_url.get_secret_value())
    try:
        return make_conninfo(
            "",
            **{"connect_timeout": str(settings.database_timeout), **conninfo_to_dict(url), "client_encoding": "utf8"},
        )
    except psycopg.ProgrammingError:  # its text may quote the password
        raise OperationError("SUIKEI_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME.") from None


def embedded_server(settings: Settings) -> EmbeddedPostgres:
    return EmbeddedPostgres(settings.data_dir, settings.postgres_user, settings.postgres_bin, settings.database_timeout)


def shared_address(settings: Settings) -> str:
    """The address of a database that someone else keeps running."""
    embedded = embedded_server(settings)
    if address := external_address(settings) or embedded.running_address():
        return address
    raise OperationError(f"No database answers in {embedded.folder}. Start `suikei serve`, or set SUIKEI_DATABASE_URL.")


@contextmanager
def any_database(settings: Settings) -> Iterator[str]:
    """The address for a short command: the external database, the running embedded one, or one started for it."""
    embedded = embedded_server(settings)
    if address := external_address(settings) or embedded.running_address():
        yield address
    else:
        with embedded:
            yield embedded.address


class Database:
    """A pool of connections. `first` and `all` run one statement by itself, and `writing` is for transactions."""

    def __init__(self, address: str) -> None:
        self.engine = create_async_engine(
            "postgresql+psycopg://",
            async_creator=lambda: AsyncConnection.connect(address),
            pool_size=_CONNECTIONS,
            max_overflow=0,
            pool_timeout=2 * float(conninfo_to_dict(address).get("connect_timeout") or 10),
            hide_parameters=True,
        )
        sa.event.listen(self.engine.sync_engine, "checkout", _require_open)
        self._single = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._shared: dict[sa.Executable, SharedQuery] = {}

    async def all(self, statement: sa.Executable, **parameters: Any) -> Sequence[Any]:
        async with self._single.connect() as connection:
            return (await connection.execute(statement, parameters)).all()

    @asynccontextmanager
    async def writing(self, size: int, at_once: bool = False) -> AsyncIterator[Transaction]:
        """A transaction that stores so many bytes, and has time for that. One statement may be committed `at_once`."""
        with patience(size / _SLOWEST_WRITING):
            async with self._single.connect() if at_once else self.engine.begin() as connection:
                yield connection

    async def one_of_many(self, query: sa.Executable, row_id: UUID) -> Any:
        """`query` is a constant that selects `id`, and takes a list `ids`. Callers at the same time share one."""
        if query not in self._shared:
            self._shared[query] = SharedQuery(lambda ids: self.all(query, ids=ids))
        return await self._shared[query].row(row_id)

    async def raw(self, query: str, *parameters: Any) -> Any:
        """The first row in Postgres's binary form, which spares large documents a trip through hexadecimal."""
        async with self._single.connect() as connection:
            driver: Any = (await connection.get_raw_connection()).driver_connection
            return await (await driver.execute(query, parameters, binary=True)).fetchone()

    async def first(self, statement: sa.Executable) -> Any:
        return next(iter(await self.all(statement)), None)

    async def revision(self) -> str | None:
        """That of the schema."""
        try:
            row = await self.first(sa.text("SELECT version_num FROM alembic_version"))
        except sa.exc.ProgrammingError:
            return None
        return row.version_num if row else None


def _require_open(pooled: Any, *_: object) -> None:
    """A server says nothing to an idle connection unless it closes it, which spares us a ping."""
    connection, poll = pooled.driver_connection, select.poll()
    if not connection.closed:
        poll.register(connection.fileno(), select.POLLIN)
    if connection.closed or poll.poll(0):
        raise sa.exc.DisconnectionError


def newest_first(query: sa.Select[Any], table: sa.Table, before: Position | None, limit: int) -> sa.Executable:
    if before:
        query = query.where(sa.tuple_(table.c.created_at, table.c.id) < before)
    return query.order_by(table.c.created_at.desc(), table.c.id.desc()).limit(limit)


class _Listed(Protocol):
    @property
    def id(self) -> UUID: ...
    @property
    def created_at(self) -> datetime: ...


def next_cursor(found: Sequence[_Listed], limit: int) -> str | None:
    """`found` has one more than `limit` if there is another page."""
    if len(found) <= limit:
        return None
    return f"{(found[limit - 1].created_at - _EPOCH) // _TICK}-{found[limit - 1].id.hex}"


def position(cursor: str) -> Position:
    return _EPOCH + int(cursor[:-33]) * _TICK, UUID(cursor[-32:])


def sync_engine(address: str) -> sa.Engine:
    return sa.create_engine("postgresql+psycopg://", creator=lambda: Connection.connect(address), poolclass=sa.NullPool)
