"""Connections to the database, wherever it is. An address is anything that libpq takes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any
from uuid import UUID

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy.ext.asyncio import create_async_engine

from service.problems import OperationError
from service.settings import Settings
from service.store.batching import Batches
from service.store.embedded import EmbeddedPostgres

UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError, psycopg.OperationalError)
"""What is raised while the database is down or out of reach."""

Position = tuple[datetime, UUID]
"""A place in a list that runs from the newest."""

_CONNECTIONS = 8


def external_address(settings: Settings) -> str | None:
    if settings.database_url is None:
        return None
    url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", settings.database_url.get_secret_value())
    try:
        return make_conninfo("", **{"connect_timeout": "10", **conninfo_to_dict(url), "client_encoding": "utf8"})
    except psycopg.ProgrammingError:  # its text may quote the password
        raise OperationError("SUIKEI_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME.") from None


def shared_address(settings: Settings) -> str:
    """The address of a database that someone else keeps running."""
    embedded = EmbeddedPostgres(settings.data_dir, settings.postgres_user)
    if address := external_address(settings) or embedded.running_address():
        return address
    raise OperationError(
        f"No database is running in {embedded.folder}. Start `suikei serve`, or set SUIKEI_DATABASE_URL."
    )


@contextmanager
def any_database(settings: Settings) -> Iterator[str]:
    """The address for a short command: the external database, the running embedded one, or one started for it."""
    embedded = EmbeddedPostgres(settings.data_dir, settings.postgres_user)
    if address := external_address(settings) or embedded.running_address():
        yield address
    else:
        with embedded:
            yield embedded.address


def unreachable(error: Exception) -> OperationError:
    return OperationError(f"Cannot reach the database: {getattr(error, 'orig', error)}")


class Database:
    """A pool of connections. `first` and `all` run one statement by itself, and `engine` is for transactions."""

    def __init__(self, address: str) -> None:
        self.engine = create_async_engine(
            "postgresql+psycopg://",
            async_creator=lambda: psycopg.AsyncConnection.connect(address),
            pool_pre_ping=True,
            pool_size=_CONNECTIONS,
            max_overflow=0,
            hide_parameters=True,
        )
        self._single = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._batches: dict[sa.Executable, Batches] = {}

    async def all(self, statement: sa.Executable, **parameters: Any) -> Sequence[Any]:
        async with self._single.connect() as connection:
            return (await connection.execute(statement, parameters)).all()

    async def one_of_many(self, query: sa.Executable, row_id: UUID) -> Any:
        """`query` is a constant that selects `id`, and takes a list `ids`. Callers at the same time share one."""
        if query not in self._batches:
            self._batches[query] = Batches(lambda ids: self.all(query, ids=ids))
        return await self._batches[query].row(row_id)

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


def newest_first(query: sa.Select[Any], table: sa.Table, before: Position | None, limit: int) -> sa.Executable:
    if before:
        query = query.where(sa.tuple_(table.c.created_at, table.c.id) < before)
    return query.order_by(table.c.created_at.desc(), table.c.id.desc()).limit(limit)


def sync_engine(address: str) -> sa.Engine:
    return sa.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(address), poolclass=sa.NullPool)
