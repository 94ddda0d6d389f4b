"""Connections to the database, wherever it is. An address is anything that libpq takes."""

import re
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, nullcontext
from datetime import UTC, datetime, timedelta
from typing import Any, Protocol
from uuid import UUID

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from service.problems import OperationError
from service.settings import Settings
from service.store.connections import Connection, patience
from service.store.embedded import EmbeddedPostgres
from service.store.pool import Pool, Session, Statement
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
    """`first` and `all` run one statement by itself, and `writing` is for transactions."""

    def __init__(self, address: str) -> None:
        self._pool = Pool(address, _CONNECTIONS, 2 * float(conninfo_to_dict(address).get("connect_timeout") or 10))
        self._shared: dict[Statement, SharedQuery] = {}

    async def close(self) -> None:
        await self._pool.close()

    async def all(self, statement: Statement, /, **parameters: Any) -> Sequence[Any]:
        async with self._pool.session() as session:
            return await session.all(statement, **parameters)

    async def first(self, statement: Statement, /, **parameters: Any) -> Any:
        async with self._pool.session() as session:
            return await session.first(statement, **parameters)

    @asynccontextmanager
    async def writing(self, size: int = 0, at_once: bool = False, seconds: float = 0) -> AsyncIterator[Session]:
        """A transaction with time for `size` bytes, and `seconds` more. One statement may be committed `at_once`."""
        with patience(seconds + size / _SLOWEST_WRITING):
            async with self._pool.session() as session, nullcontext() if at_once else session.driver.transaction():
                yield session

    async def one_of_many(self, query: Statement, row_id: UUID) -> Any:
        """`query` is a constant that selects `id`, and takes a list `ids`. Callers at the same time share one."""
        if query not in self._shared:
            self._shared[query] = SharedQuery(lambda ids: self.all(query, ids=ids))
        return await self._shared[query].row(row_id)

    async def raw(self, query: str, *parameters: Any) -> Any:
        """The first row of a query that is already text."""
        async with self._pool.session() as session:
            return await (await session.driver.execute(query, parameters, binary=True)).fetchone()

    async def revision(self) -> str | None:
        """That of the schema."""
        try:
            row = await self.raw("SELECT version_num FROM alembic_version")
        except psycopg.ProgrammingError:
            return None
        return row[0] if row else None


def newest_first(query: sa.Select[Any], table: sa.Table, before: Position | None, limit: int) -> Statement:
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
