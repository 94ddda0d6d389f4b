"""Brings a database to the schema of this version."""

import time
from functools import cache
from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from service.problems import OperationError
from service.store.connections import MIGRATION, patience
from service.store.database import sync_engine
from service.store.failures import UNAVAILABLE, unreachable

_LOCK = 0x5375696B6569  # "Suikei", as the key of an advisory lock


def migrate(address: str) -> None:
    """All or nothing. Processes that start together take turns, and only the first finds work to do."""
    try:
        with sync_engine(address).begin() as connection:
            lock(connection)
            if (current := revision_of(connection)) != head():
                require_known(current, "The database")
                upgrade(connection, "head")
    except UNAVAILABLE as error:
        raise unreachable(error) from None
    except sa.exc.ProgrammingError as error:
        raise OperationError(f"Cannot migrate the database: {error.orig}") from None


def lock(connection: sa.Connection) -> None:
    """Asked for again and again, since a server that makes us wait cannot be told from a silent one."""
    deadline = time.monotonic() + MIGRATION
    while not connection.scalar(sa.select(sa.func.pg_try_advisory_xact_lock(_LOCK))):
        if time.monotonic() > deadline:
            raise OperationError("Another process has been migrating or restoring this database for an hour.")
        time.sleep(0.05)


def revision_of(connection: sa.Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def require_known(revision: str | None, subject: str) -> None:
    if revision and revision not in {script.revision for script in _scripts().walk_revisions()}:
        raise OperationError(
            f"{subject} is at revision {revision}, which this version does not know. It was written by "
            "a newer Suikei, or by another program. Upgrade Suikei."
        )


def upgrade(connection: sa.Connection, revision: str) -> None:
    config = _config()
    config.attributes["connection"] = connection
    with patience(MIGRATION):
        command.upgrade(config, revision)


@cache
def head() -> str | None:
    return _scripts().get_current_head()


def _scripts() -> ScriptDirectory:
    return ScriptDirectory.from_config(_config())


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config
