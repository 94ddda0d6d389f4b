"""A file as a dataset: what was made of it, and its tables as they are stored."""

import orjson

from compute.problems import DataError
from schemas.datasets import Reading, ReadOptions
from service.files.catalogue import entry
from service.files.reading.reader import read
from service.files.reading.report import Bounds, Options
from service.problems import fault, refusal
from service.settings import Limits

Tables = dict[str, bytes]
"""Each table's JSON, by name."""


def read_file(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Reading, Tables]:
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
        "corner": report.corner,
        "numbers": {"read": report.numbers_read, "left_out": [vars(each) for each in report.left_out.values()]},
    }
    encoded = {name: orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY) for name, table in tables.items()}
    return Reading.model_validate(reading), encoded
