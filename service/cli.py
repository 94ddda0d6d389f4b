"""The `suikei` command. Each command imports what it needs, so that `--help` is quick."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service import processes

if TYPE_CHECKING:
    from service.settings import Settings

app = typer.Typer(
    help="Demographic projections as a REST service.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

DataDir = Annotated[Path | None, typer.Option(help="The embedded database's folder.", show_default="SUIKEI_DATA_DIR")]

_WORKERS_HELP = "How many runs are computed at once."
_DEFAULT_WORKERS = min(os.cpu_count() or 1, 4)


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    workers: Annotated[int, typer.Option(min=0, help=f"{_WORKERS_HELP} 0 serves the API only.")] = _DEFAULT_WORKERS,
    data_dir: DataDir = None,
) -> None:
    """Migrate, then run the API and its workers. Postgres is embedded unless SUIKEI_DATABASE_URL is set."""
    with _command():
        from service.serve import serve

        serve(_settings(data_dir), host, port, workers)


@app.command()
def worker(
    workers: Annotated[int, typer.Option(min=1, help=_WORKERS_HELP)] = _DEFAULT_WORKERS, data_dir: DataDir = None
) -> None:
    """Run workers only, for the database of SUIKEI_DATABASE_URL, or for a `suikei serve` on this machine."""
    processes.end_with_parent(signal.SIGTERM)
    with _command():
        import asyncio

        from service.jobs.worker import work
        from service.store.database import shared_address
        from service.store.migrate import migrate

        settings = _settings(data_dir)
        migrate(address := shared_address(settings))
        print(f"Suikei is working, with {workers} worker(s). Ctrl-C stops it.", flush=True)
        asyncio.run(work(address, workers, settings.time_limit))


@app.command()
def run(spec: Annotated[typer.FileBinaryRead, typer.Argument(help="A JSON file, or - for standard input.")]) -> None:
    """Compute one spec here, with no server or database. Prints JSON; warnings go to standard error too."""
    with _command():
        import orjson

        from service.specs.execution import accept, execute
        from service.specs.parsing import parse
        from service.specs.references import find_links

        document = parse(spec.read())
        if link := next(find_links(document), None):
            raise link.refusal("A Reference needs the service's database. Post this spec to the service instead.")
        accepted = accept(document)
        result, diagnostics = execute(accepted.spec)
        for warning in orjson.loads(diagnostics)["warnings"]:
            print(f"Warning ({warning['code']}): {warning['message']}", file=sys.stderr)
        parts = {"diagnostics": orjson.Fragment(diagnostics), "result": orjson.Fragment(result)}
        about = {"kind": accepted.kind, "label": accepted.label, "provenance": accepted.provenance.model_dump()}
        sys.stdout.buffer.write(orjson.dumps(about | parts, option=orjson.OPT_APPEND_NEWLINE))


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database to this version's schema. `serve` and `worker` do so too."""
    with _command():
        from service.store import migrate as migration
        from service.store.database import any_database

        with any_database(_settings(data_dir)) as address:
            migration.migrate(address)
        print(f"The database is at revision {migration.head()}.")


def _settings(data_dir: Path | None) -> "Settings":
    from pydantic import ValidationError

    from service.problems import OperationError
    from service.settings import Settings

    try:
        return Settings(data_dir=data_dir) if data_dir else Settings()
    except ValidationError as invalid:
        faults = (f"SUIKEI_{str(error['loc'][0]).upper()}: {error['msg']}." for error in invalid.errors())
        raise OperationError(" ".join(faults)) from None


@contextmanager
def _command() -> Iterator[None]:
    """Sets the process up, and turns an error that is meant for the user into its text and exit status 1."""
    processes.use_one_blas_thread()
    processes.start_logging()
    from service.problems import OperationError, ProblemError

    try:
        yield
    except OperationError as error:
        sys.exit(f"Error: {error}")
    except ProblemError as error:
        sys.exit("\n".join(f"Error ({e.code}) at {e.pointer or '/'}: {e.detail}" for e in error.problem.errors))
