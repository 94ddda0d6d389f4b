"""Reads small files as an upload would."""

import io

import orjson
import pytest
import xlsxwriter

from compute.problems import DataError
from service.files.reading.reader import read
from service.files.reading.report import Options


def reading(content, **options):
    return read(content.encode() if isinstance(content, str) else content, Options(**options))


def tables(content, **options):
    found, report = reading(content, **options)
    return found, {note.code: note.message for note in report.notes}


def only(content, **options):
    (table,) = tables(content, **options)[0].values()
    return table


def refusal(content, **options):
    with pytest.raises(DataError) as caught:
        tables(content, **options)
    return caught.value


def workbook(**sheets):
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for n, row in enumerate(rows):
                sheet.write_row(n + 1, 1, row)
    return sink.getvalue()


def lines(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def as_lists(table):
    """With None for null."""
    return orjson.loads(orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY))
