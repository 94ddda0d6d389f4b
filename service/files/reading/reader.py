"""Reads a whole file."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from compute.problems import DataError
from service.files.reading.assembly import Table, assemble
from service.files.reading.layout import Block, blocks
from service.files.reading.report import Bounds, Options, Report, quoted
from service.files.reading.sheets import sheets
from service.files.reading.words import slug

_USUAL_OPTIONS, _USUAL_BOUNDS = Options(), Bounds()


def read(
    content: bytes, options: Options = _USUAL_OPTIONS, bounds: Bounds = _USUAL_BOUNDS
) -> tuple[dict[str, Table], Report]:
    """The tables by name. Raises DataError for a file that cannot be read without guessing."""
    report, found = Report(), defaultdict(list)
    for sheet in sheets(content, options, bounds, report):
        own = Report()
        tables = list(blocks(sheet, options, bounds, own))
        report.take(own) if tables else report.skip(f"Sheet {quoted(sheet.name)}, which has no table.")
        for block in tables:
            found[block.name].append(block)
    if not found:
        message = (
            "No table was found. It needs a header, and ages or years in a column beside its numbers. "
            "If other things stand around it, set `range`."
        )
        raise DataError("no_table", message)

    tables_by_name, cells = {}, 0
    for name, parts in _by_table(found).items():
        tables_by_name[name] = assemble(parts, options, bounds, report)
        bounds.require_cells(cells := cells + tables_by_name[name]["values"].size)
    return tables_by_name, report


def _by_table(found: dict[str, list[Block]]) -> dict[str, list[Block]]:
    """Sheets that continue a table with other years are joined. Otherwise each sheet's name goes first."""
    tables = defaultdict(list)
    for name, parts in found.items():
        years: dict[str, set[int]] = defaultdict(set)
        for part in parts:
            years[part.sheet.name] |= {line.year.year for line in (*part.rows, *part.columns) if line.year}
        shapes = {(part.by_cohorts, bool(part.rows[0].age or part.columns[0].age)) for part in parts}
        continued = len(shapes) == 1 and all(a and b and not a & b for a, b in combinations(years.values(), 2))
        for part in parts:
            own = name if continued else f"{slug(part.sheet.name) or 'sheet'}.{name}".removesuffix(".value")
            tables[own].append(replace(part, name=own))
    return tables
