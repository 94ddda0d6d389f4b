"""Workbooks and Parquet, whose cells have types."""

import io
from dataclasses import replace

import numpy as np
import orjson

from compute.problems import DataError, listed
from service.files.reading.facts import stated
from service.files.reading.report import Bounds, Options, quoted
from service.files.reading.sheet import Sheet, of_cells

FACTS_SHEET, FACTS_HEADER, FACTS_KEY = "Labels", ["sheet", "field", "value"], b"suikei"
"""Where our own exports state their facts."""


def workbook(content: bytes, options: Options, bounds: Bounds) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    found, cells = {}, 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if options.sheet and options.sheet not in book.sheet_names:
            known = listed(map(quoted, book.sheet_names), 20)
            raise DataError("invalid_value", f"There is no sheet {quoted(options.sheet)}. There are {known}.", "sheet")
        for name in book.sheet_names:
            if options.sheet in (None, name) or name == FACTS_SHEET:
                sheet = book.get_sheet_by_name(name)
                bounds.require_cells(cells := cells + sheet.height * sheet.width)
                top, left = sheet.start or (0, 0)
                found[name] = replace(of_cells(name, sheet.to_python()), top=top, left=left)
    except (CalamineError, NotImplementedError, UnicodeError) as error:
        raise DataError("unreadable_file", f"The workbook cannot be opened ({str(error)[:80]}).") from None
    labels: list[list[str]] = []
    if FACTS_SHEET in found and found[FACTS_SHEET].lines(0, 1) == [FACTS_HEADER]:
        labels = found.pop(FACTS_SHEET).lines(1, bounds.cells)
    return [
        replace(sheet, facts=stated({field: value for of, field, value in labels if of == name}))
        for name, sheet in found.items()
        if options.sheet in (None, name)
    ]


def parquet(content: bytes, bounds: Bounds) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        bounds.require_cells(about.num_rows * about.num_columns)
        bounds.require_unpacked(sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)))
        table = file.read(use_threads=False)
        # pandas writes its index last, and one without a name as __index_level_0__.
        index = [n for n in (table.schema.pandas_metadata or {}).get("index_columns", []) if isinstance(n, str)]
        words, columns = [""], []
        for name in (*index, *(name for name in table.column_names if name not in index)):
            coded = table[name].combine_chunks().dictionary_encode()
            distinct = of_cells("", [["" if name.startswith("__index") else name, None, *coded.dictionary.to_pylist()]])
            codes = np.where(distinct.codes[0], distinct.codes[0] + len(words) - 1, 0)
            columns.append(codes[np.append(0, coded.indices.cast("int32").fill_null(-1).to_numpy() + 2)])
            words += distinct.words[1:]
        facts = stated(dict(orjson.loads((table.schema.metadata or {}).get(FACTS_KEY, b"{}"))))
        return Sheet("", words, np.column_stack(columns).astype(np.int32), facts=facts)
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise DataError("unreadable_file", f"The Parquet file cannot be opened ({str(error)[:80]}).") from None
