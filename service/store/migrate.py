"""Brings a database to the schema of this version."""

from functools import cache
from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from service.problems import OperationError
from service.store.database import UNAVAILABLE, sync_engine

_LOCK = 0x5375696B6569  # "Suikei", as the key of an advisory lock


def migrate(address: str) -> None:
    """All or nothing. Processes that start together take turns, and only the first finds work to do."""
    try:
        with sync_engine(address).begin() as connection:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
            current = MigrationContext.configure(connection).get_current_revision()
            if current == head():
                return
            if current and current not in {script.revision for script in _scripts().walk_revisions()}:
                raise OperationError(
                    f"The database is at revision {current}, which this version does not know. It was written by "
                    "a newer Suikei, or by another program. Upgrade Suikei, or name another database."
                )
            config = _config()
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except UNAVAILABLE as error:
        raise OperationError(f"Cannot reach the database: {getattr(error, 'orig', error)}") from None
    except sa.exc.ProgrammingError as error:
        raise OperationError(f"Cannot migrate the database: {error.orig}") from None


@cache
def head() -> str | None:
    return _scripts().get_current_head()


def _scripts() -> ScriptDirectory:
    return ScriptDirectory.from_config(_config())


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config
