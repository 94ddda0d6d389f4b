"""The subcommands of an operator."""

import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from service import processes
from service.commands.common import DataDir, command, database, settings

_WORKERS_HELP = "How many runs are computed at once."
_DEFAULT_WORKERS = min(os.cpu_count() or 1, 4)

keys = typer.Typer(help="API keys. From the first one on, every request needs one.", no_args_is_help=True)


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    workers: Annotated[int, typer.Option(min=0, help=f"{_WORKERS_HELP} 0 serves the API only.")] = _DEFAULT_WORKERS,
    data_dir: DataDir = None,
) -> None:
    """Migrate, then run the API and its workers. Postgres is embedded unless SUIKEI_DATABASE_URL is set."""
    with command():
        from service.serve import serve

        serve(settings(data_dir), host, port, workers)


def worker(
    workers: Annotated[int, typer.Option(min=1, help=_WORKERS_HELP)] = _DEFAULT_WORKERS, data_dir: DataDir = None
) -> None:
    """Run workers only, for the database of SUIKEI_DATABASE_URL, or for a `suikei serve` on this machine."""
    processes.end_with_parent(signal.SIGTERM)
    with command():
        import uvloop

        from service.jobs.worker import work
        from service.store.database import shared_address
        from service.store.migrate import migrate

        migrate(address := shared_address(chosen := settings(data_dir)))
        print(f"Suikei is working, with {workers} worker(s). Ctrl-C stops it.", flush=True)
        uvloop.run(work(address, workers, chosen))


def migrate(data_dir: DataDir = None) -> None:
    """Bring the database to this version's schema. `serve` and `worker` do so too."""
    with database(data_dir):
        from service.store.migrate import head

        print(f"The database is at revision {head()}.")


def backup(file: Annotated[Path, typer.Argument(help="Where to write it.")], data_dir: DataDir = None) -> None:
    """Write all runs, datasets and keys to one file. The service can go on meanwhile."""
    with database(data_dir, migrated=False) as address:
        from service.store.backup import backup

        print(f"{file} has {_counted(backup(address, file))}.")


def restore(file: Annotated[Path, typer.Argument(help="A backup.")], data_dir: DataDir = None) -> None:
    """Fill a new database, embedded or external, from a backup of this or an earlier version."""
    with database(data_dir, migrated=False) as address:
        from service.jobs.queue import enqueue_now
        from service.store.backup import restore

        print(f"Restored {_counted(restore(address, file, enqueue_now))}.")


@keys.command()
def create(owner: Annotated[str, typer.Argument(help="Whose it is.")], data_dir: DataDir = None) -> None:
    """Make a key, and print it. It cannot be shown again."""
    with database(data_dir) as address:
        from service.store.keys import create_key

        key, first = create_key(address, owner)
    if first:
        print(f"Every request now needs a key. All earlier runs and datasets belong to {owner}.", file=sys.stderr)
    print(key)


@keys.command("list")
def list_(data_dir: DataDir = None) -> None:
    """Show each key's id, its owner, when it was made, and whether it is revoked."""
    with database(data_dir) as address:
        from service.store.keys import list_keys

        for key in list_keys(address):
            print(key.id, key.name, f"{key.created_at:%Y-%m-%d}", "revoked" if key.revoked_at else "active", sep="\t")


@keys.command()
def revoke(key: Annotated[str, typer.Argument(help="The key, or its id.")], data_dir: DataDir = None) -> None:
    """End a key at once. Its owner's runs and datasets stay, for their other keys."""
    with database(data_dir) as address:
        from service.store.keys import revoke_key

        print(f"Key {revoke_key(address, key)} is revoked.")


def _counted(rows: dict[str, int]) -> str:
    return ", ".join(f"{rows[name]} {name}" for name in ("runs", "datasets", "keys"))
