"""Reads an uploaded file in a process of its own.

Its parsers are native code that a crafted file can crash or exhaust, and a large file would hold the API's GIL.
"""

import asyncio
import pickle
import signal
import sys
from contextlib import suppress
from typing import Any

import orjson

from compute.problems import DataError
from schemas.datasets import Reading, ReadOptions
from service import processes
from service.files.catalogue import entry
from service.files.reading.reader import read
from service.files.reading.report import Bounds, Options
from service.problems import ProblemError, fault, refusal
from service.settings import Limits

Tables = dict[str, bytes]
"""Each table's JSON, by name."""


def read_here(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Reading, Tables]:
    bounds = Bounds(limits.max_file_cells, limits.max_unpacked_mb << 20)
    try:
        tables, report = read(content, Options(**options.model_dump()), bounds)
    except DataError as error:
        raise refusal(fault(error.code, error.message, error.field)) from None
    reading = {
        "options": options.model_dump(),
        "tables": [entry(name, table) for name, table in tables.items()],
        "understood": report.understood,
        "skipped": report.skipped,
        "warnings": [vars(doubt) for doubt in report.doubts(len(tables))],
        "layouts": report.layouts,
        "numbers": {"read": report.numbers_read, "left_out": [vars(each) for each in report.left_out.values()]},
    }
    encoded = {name: orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY) for name, table in tables.items()}
    return Reading.model_validate(reading), encoded


async def read_apart(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Reading, Tables]:
    command, pipe = processes.python_module("service.files.intake"), asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, env=processes.child_environment())
    try:
        async with asyncio.timeout(limits.time_limit):
            answer, _ = await child.communicate(pickle.dumps((content, options.model_dump(), limits.model_dump())))
    except TimeoutError:
        raise ProblemError("time_limit", f"Reading the file took over {limits.time_limit:g} seconds.") from None
    finally:
        with suppress(ProcessLookupError):
            child.kill()
    if child.returncode:
        detail = f"The file is damaged, or needs over {limits.memory_limit_mb} MB to read (SUIKEI_MEMORY_LIMIT_MB)."
        raise ProblemError("unreadable_file", detail)
    header, *tables = answer.split(b"\n")
    if "errors" in (reply := orjson.loads(header)):
        raise refusal(*(fault(**error) for error in reply["errors"]))
    reading = Reading.model_validate(reply)
    return reading, dict(zip((table.name for table in reading.tables), tables, strict=True))


def _answer(content: bytes, options: dict[str, Any], limits: dict[str, Any]) -> list[bytes]:
    """Lines of JSON."""
    processes.limit_memory(limits["memory_limit_mb"])
    try:
        reading, tables = read_here(content, ReadOptions(**options), Limits.model_construct(**limits))
    except ProblemError as error:
        return [error.problem.model_dump_json().encode()]
    return [reading.model_dump_json().encode(), *tables.values()]


if __name__ == "__main__":
    processes.end_with_parent(signal.SIGKILL)
    sys.stdout.buffer.write(b"\n".join(_answer(*pickle.load(sys.stdin.buffer))))
