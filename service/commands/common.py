"""What the subcommands share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service import logs, processes

if TYPE_CHECKING:
    from service.settings import Settings

DataDir = Annotated[Path | None, typer.Option(help="The embedded database's folder.", show_default="SUIKEI_DATA_DIR")]


def settings(data_dir: Path | None) -> "Settings":
    from service.settings import Settings

    return Settings(data_dir=data_dir) if data_dir else Settings()


@contextmanager
def command() -> Iterator[None]:
    """Sets the process up, and turns an error that is meant for the user into its text and exit status 1."""
    processes.use_one_blas_thread()
    processes.keep_freed_memory()
    logs.start()
    from pydantic import ValidationError

    from service.problems import OperationError, ProblemError

    try:
        yield
    except OperationError as error:
        sys.exit(f"Error: {error}")
    except ProblemError as error:
        faults = [f"Error ({e.code}) at {e.pointer or '/'}: {e.detail}" for e in error.problem.errors]
        sys.exit("\n".join(faults) or f"Error ({error.problem.code}): {error.problem.detail}")
    except ValidationError as invalid:
        if invalid.title not in ("Settings", "Limits"):
            raise
        named = ((f"SUIKEI_{str(e['loc'][0]).upper()}: " if e["loc"] else "", e["msg"]) for e in invalid.errors())
        sys.exit("Error: " + " ".join(f"{name}{words.removeprefix('Value error, ')}." for name, words in named))


@contextmanager
def database(data_dir: Path | None, migrated: bool = True) -> Iterator[str]:
    """The address of the database, for a short command."""
    with command():
        from service.store.database import any_database
        from service.store.failures import UNAVAILABLE, unreachable
        from service.store.migrate import migrate

        with any_database(settings(data_dir)) as address:
            try:
                if migrated:
                    migrate(address)
                yield address
            except UNAVAILABLE as error:
                raise unreachable(error) from None
