"""Run by `suikei migrate`, which passes its connection, and by `alembic`, which finds the database by the settings."""

from alembic import context
from sqlalchemy import Connection

from service.settings import Settings
from service.store.database import any_database, sync_engine
from service.store.tables import is_ours, metadata


def _run(connection: Connection) -> None:
    context.configure(connection, target_metadata=metadata, include_name=is_ours)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    _run(given)
else:
    with any_database(Settings()) as address, sync_engine(address).begin() as own:
        _run(own)
