"""Connections to the database, wherever it is. An address is anything that libpq takes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from service.problems import OperationError
from service.settings import Settings
from service.store.embedded import EmbeddedPostgres

UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError, psycopg.OperationalError)
"""What is raised while the database is down or out of reach."""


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


def async_engine(address: str) -> AsyncEngine:
    return create_async_engine(
        "postgresql+psycopg://",
        async_creator=lambda: psycopg.AsyncConnection.connect(address),
        pool_pre_ping=True,
        hide_parameters=True,
    )


def sync_engine(address: str) -> sa.Engine:
    return sa.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(address), poolclass=sa.NullPool)
