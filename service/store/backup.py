"""Backups: a zip archive with the schema's revision, and each table in the text form of Postgres's COPY.

Unlike pg_dump's files, they go from any supported version of Postgres to any other, and need no other program.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import UUID

import psycopg
import sqlalchemy as sa
from psycopg import sql

from service.problems import OperationError
from service.store.connections import LARGE_STATEMENT, patience
from service.store.database import sync_engine
from service.store.migrate import head, lock, require_known, revision_of, upgrade
from service.store.tables import NOT_ENDED, metadata, runs

_MANIFEST = "manifest.json"
_FORMAT = 1


def backup(address: str, target: Path) -> dict[str, int]:
    """One snapshot, taken while the service runs. Gives the rows of each table."""
    draft, counts = target.with_name(target.name + ".draft"), {}
    try:
        with (
            patience(LARGE_STATEMENT),
            sync_engine(address).connect().execution_options(isolation_level="REPEATABLE READ") as connection,
            open(draft, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file,
        ):
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                if revision_of(connection) != head():
                    raise OperationError("The database is not at this version's revision. Back it up with its own.")
                columns = {table.name: table.columns.keys() for table in metadata.sorted_tables}
                manifest = {"format": _FORMAT, "version": version("suikei"), "revision": head()}
                archive.writestr(_MANIFEST, json.dumps(manifest | {"tables": columns}))
                for name, own in columns.items():
                    cursor = _cursor(connection)
                    with (
                        archive.open(name, "w", force_zip64=True) as entry,
                        cursor.copy(_copy(name, own, "TO STDOUT")) as rows,
                    ):
                        for block in rows:
                            entry.write(block)
                    counts[name] = cursor.rowcount
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OperationError(f"Cannot write {target}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
    return counts


def restore(address: str, source: Path, enqueue: Callable[[sa.Connection, UUID, int], None]) -> dict[str, int]:
    """All or nothing, into a database that has nothing stored. Runs that had not ended are queued again."""
    counts = {}
    try:
        with patience(LARGE_STATEMENT), zipfile.ZipFile(source) as archive, sync_engine(address).begin() as connection:
            manifest = json.loads(archive.read(_MANIFEST))
            require_known(manifest["revision"] if manifest["format"] == _FORMAT else "unknown", "The backup")
            lock(connection)
            _make_room(connection, manifest["revision"])
            for name, columns in manifest["tables"].items():
                cursor = _cursor(connection)
                with archive.open(name) as entry, cursor.copy(_copy(name, columns, "FROM STDIN")) as rows:
                    while block := entry.read(2**20):
                        rows.write(block)
                counts[name] = cursor.rowcount
            upgrade(connection, "head")
            waiting = runs.update().where(NOT_ENDED).values(status="queued", progress=0, started_at=None)
            for run in connection.execute(waiting.returning(runs.c.id, runs.c.turn)).all():
                enqueue(connection, run.id, run.turn)
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, psycopg.DataError) as error:
        raise OperationError(f"{source} is not a whole backup, and nothing was restored: {error}") from None
    return counts


def _make_room(connection: sa.Connection, revision: str) -> None:
    """Leaves empty tables of the backup's own revision, so that its rows pass through every later migration."""
    current = revision_of(connection)
    tables = [table for table in metadata.sorted_tables if sa.inspect(connection).has_table(table.name)]
    if any(
        table.name in ("runs", "batches", "datasets", "keys")
        and connection.scalar(sa.select(sa.exists().select_from(table)))
        for table in tables
    ):
        raise OperationError("This database already has runs, datasets or keys. Restore into a new one.")
    if current not in (None, revision):
        raise OperationError(
            f"The backup is of revision {revision}. Restore it into a database that was never migrated."
        )
    upgrade(connection, revision)
    connection.execute(sa.text("TRUNCATE owners, run_statistics CASCADE"))


def _cursor(connection: sa.Connection) -> Any:
    connection.execute(sa.text("SET LOCAL DateStyle = ISO"))
    return connection.connection.cursor()


def _copy(table: str, columns: list[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) " + direction).format(sql.Identifier(table), names)
