"""The subcommands of an analyst."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.commands.common import command

if TYPE_CHECKING:
    from schemas.datasets import Reading

Spec = Annotated[
    Path, typer.Argument(help="A JSON file, or - for standard input. It may name local files.", allow_dash=True)
]
Out = Annotated[Path | None, typer.Option(help="Write the tables to this folder, and print no JSON.")]
Tables = Annotated[list[str] | None, typer.Option("--table", help="Write only this table. It can be repeated.")]
Format = Annotated[
    Literal["csv", "xlsx", "parquet", "json", "xtbml", "japan-pension"], typer.Option(help="Of the tables.")
]
Layout = Annotated[Literal["long", "wide"], typer.Option(help="`wide` has the years across, and no bands.")]


def run(spec: Spec, out: Out = None, tables: Tables = None, format: Format = "csv", layout: Layout = "long") -> None:
    """Compute one spec here, with no server or database. Prints JSON; warnings go to standard error too."""
    with command():
        import orjson

        from service.specs.execution import accept, execute
        from service.specs.references import find_links

        document = _read(spec, out, tables)
        if link := next(find_links(document), None):
            raise link.refusal("A Reference needs the service's database. Use `suikei submit`, or name a `file`.")
        accepted = accept(document)
        with _progress(accepted.kind) as progress:
            done = execute(accepted.spec, progress)
        about = {"kind": accepted.kind, "label": accepted.label, "provenance": accepted.provenance.model_dump()}
        parts = {"diagnostics": orjson.loads(done.diagnostics), "result": orjson.loads(done.result)}
        _deliver(about | parts, done.paths.__getitem__, out, tables, format, layout)


def submit(
    spec: Spec,
    url: Annotated[str, typer.Option(envvar="SUIKEI_URL", help="The service.")] = "http://127.0.0.1:8000",
    out: Out = None,
    tables: Tables = None,
    format: Format = "csv",
    layout: Layout = "long",
    idempotency_key: Annotated[str | None, typer.Option(help="Your own, to make a repeated command safe too.")] = None,
    patience: Annotated[float, typer.Option(min=0, help="Seconds to keep trying while the service is away.")] = 120,
) -> None:
    """The same through a running service. Its key is read from SUIKEI_KEY."""
    with command():
        from service.commands.client import Client

        document = _read(spec, out, tables)
        with Client(url, patience) as client:
            with _progress(str(document.get("kind"))) as progress:
                done = client.finish(document, idempotency_key, progress)
            _deliver(done, lambda name: client.path_cells(done["id"], name), out, tables, format, layout)


def look(
    file: Annotated[Path, typer.Argument(help="A data file.", exists=True, dir_okay=False)],
    options: Annotated[
        list[str] | None, typer.Argument(help="How to read it, such as sheet=M or decimal=comma.")
    ] = None,
    table: Annotated[str | None, typer.Option(help="Print this table as CSV.")] = None,
) -> None:
    """Show which tables a data file has, and how it was understood."""
    with command():
        import orjson

        from schemas.datasets import ReadOptions
        from service.files.catalogue import table_not_found
        from service.files.export import Export
        from service.files.intake import read_file
        from service.settings import Limits
        from service.specs.validation import validate

        given = validate(ReadOptions, dict(option.partition("=")[::2] for option in options or ()))
        reading, tables = read_file(file.read_bytes(), given, Limits())
        for warning in reading.warnings:
            _warn(warning.code, warning.message)
        if table and table not in tables:
            raise table_not_found(table, list(tables))
        if table:
            sys.stdout.buffer.writelines(Export(table, orjson.loads(tables[table]), "csv", "wide").chunks())
        else:
            _describe(reading)


def _describe(reading: "Reading") -> None:
    for entry in reading.tables:
        spans = [f"{axis} {first}-{last}" for axis, (first, last) in entry.spans.items()]
        facts = entry.model_dump(include={"period", "last_width", "age_basis", "date"}, exclude_none=True)
        spans += [f"{name} {fact}" for name, fact in facts.items()]
        print(entry.name, *spans, f"last age {entry.last_age or 'not stated'}", f"{entry.nulls} null", sep="\t")
    print(*reading.understood, *(f"Skipped: {line}" for line in reading.skipped), sep="\n")
    for layout in reading.layouts or ():
        print("Layout:", shlex.join(f"{name}={part}" for name, part in layout if part))
    if reading.numbers:
        print(f"Numbers read: {reading.numbers.read:,}")
        for each in reading.numbers.left_out:
            print(f"Left out: {each.count:,}, such as {each.first}. {each.reason}")


def _read(spec: Path, out: Path | None, tables: list[str] | None) -> dict[str, Any]:
    from service.files.local import inline_files
    from service.problems import OperationError
    from service.specs.parsing import parse

    if tables and not out:
        raise OperationError("--table needs --out, the folder to write it to.")
    try:
        document = parse(sys.stdin.buffer.read() if str(spec) == "-" else spec.read_bytes())
    except OSError as error:
        raise OperationError(f"Cannot read {spec}: {error.strerror}.") from None
    inline_files(document, spec.parent)
    return document


def _deliver(
    run: dict[str, Any],
    cells_of: Callable[[str], bytes],
    out: Path | None,
    names: list[str] | None,
    format: Format,
    layout: Layout,
) -> None:
    import orjson

    from service.files.local import tables_to_write, write_tables

    for warning in run["diagnostics"]["warnings"]:
        _warn(**warning)
    if out is None:
        sys.stdout.buffer.write(orjson.dumps(run, option=orjson.OPT_APPEND_NEWLINE))
        return
    tables = tables_to_write(run, names or (), format, cells_of)
    write_tables(out, tables, format, layout, run)
    print(f"Wrote {len(tables)} table(s) and run.json to {out}.", file=sys.stderr)


def _warn(code: str, message: str) -> None:
    print(f"Warning ({code}): {message}", file=sys.stderr)


@contextmanager
def _progress(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, which goes when the work is done. Nothing in a pipeline's log."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(escape(title), total=1)
        yield lambda share: bar.update(task, completed=share)
