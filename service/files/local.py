"""For the command line: files that a spec names go in, and a folder of tables comes out."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import orjson

from schemas.datasets import FileReference, Reading, ReadOptions
from service.files.catalogue import Table, holds_probabilities, shape_of, table_not_found, tables_of_run, unrepeated
from service.files.export import Export, Format
from service.files.frames import Layout
from service.files.intake import Tables, read_file
from service.files.valuation import both_sexes
from service.problems import OperationError, ProblemError, fault, json_pointer, refusal
from service.settings import Limits
from service.specs.names import require_fitting_names
from service.specs.parsing import Document
from service.specs.references import as_areas, as_input, marked, put, takes_areas
from service.specs.validation import nearest, validate


def inline_files(document: Document, folder: Path) -> None:
    """Puts each file's table in the place of its name. A file is read once, however many tables are taken from it."""
    files: dict[str, tuple[Reading, Tables]] = {}
    names = {}
    for path, node in list(marked(document, ("file",))):
        wanted, pointer = validate(FileReference, node, path), json_pointer(path)
        told = wanted.model_dump(include=set(ReadOptions.model_fields))
        options = ReadOptions(**told | {"year": None} if isinstance(wanted.year, int) else told)
        if (key := wanted.file + options.model_dump_json()) not in files:
            try:
                files[key] = read_file((folder / Path(wanted.file).expanduser()).read_bytes(), options, Limits())
            except OSError as error:
                raise refusal(fault("unreadable_file", f"{wanted.file}: {error.strerror}.", pointer)) from None
            except ProblemError as error:
                raise refusal(fault(error.problem.code, f"{wanted.file}: {error.problem.detail}", pointer)) from None
        reading, tables = files[key]
        warnings = [each.model_dump() | {"message": f"{each.message} ({wanted.file})"} for each in reading.warnings]
        if takes_areas(path):
            put(document, path, as_areas(tables, wanted, wanted.table, warnings, path))
            continue
        if (name := wanted.table or (next(iter(tables)) if len(tables) == 1 else "")) not in tables:
            detail = f"{wanted.file}: `table` must name one of its tables. {nearest(name, tables)}"
            raise refusal(fault("reference_not_found", detail, pointer))
        put(document, path, as_input(orjson.loads(tables[name]), name, wanted, warnings, path))
        names[path] = name
    require_fitting_names(document, names)


def tables_to_write(
    run: Mapping[str, Any], names: Sequence[str], format: Format, cells_of: Callable[[str], bytes]
) -> dict[str, Table]:
    """Those that are named, or else all that the format can hold. `cells_of` fetches those of sample paths."""
    every = tables_of_run(run["result"], run["diagnostics"])
    if unknown := [name for name in names if name not in every]:
        raise table_not_found(unknown[0], list(every))
    takes_any = format not in ("xtbml", "japan-pension")
    names = names or [
        name for name, table in unrepeated(every).items() if takes_any or holds_probabilities(name, table)
    ]
    tables = {name: both_sexes(name, every) if format == "japan-pension" else every[name] for name in names}
    paths = {name: table | {"cells": cells_of(name)} for name, table in tables.items() if shape_of(table) == "paths"}
    return tables | paths


def write_tables(
    folder: Path, tables: Mapping[str, Table], format: Format, layout: Layout, run: Mapping[str, Any]
) -> None:
    """`run.json` has the provenance and the diagnostics, so that the warnings stay with the tables."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "run.json").write_bytes(orjson.dumps({key: value for key, value in run.items() if key != "result"}))
        for name, table in tables.items():
            export = Export(name, table, format, layout, run["label"])
            chunks = export.chunks()
            with (folder / Path(export.file_name).name).open("wb") as file:
                file.writelines(chunks)
    except OSError as error:
        raise OperationError(f"Cannot write to {folder}: {error.strerror}.") from None
