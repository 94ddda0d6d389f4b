"""Reads a whole file."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np

from compute.problems import DataError
from service.files.reading.assembling.tables import Table, assemble
from service.files.reading.coded import NONE, PER_YEAR, Block
from service.files.reading.facts import with_facts
from service.files.reading.formats import opening
from service.files.reading.guessing.layouts import layouts
from service.files.reading.labels.words import slug
from service.files.reading.labels.years import year_label
from service.files.reading.layout import Layout
from service.files.reading.ledger import Ledger
from service.files.reading.report import Bounds, Options, Report, quoted, unread
from service.files.reading.sheet import Sheet
from service.files.reading.taking.blocks import blocks

_USUAL_OPTIONS, _USUAL_BOUNDS = Options(), Bounds()


def read(
    content: bytes, options: Options = _USUAL_OPTIONS, bounds: Bounds = _USUAL_BOUNDS
) -> tuple[dict[str, Table], Report]:
    """The tables by name. Raises DataError for a file that cannot be read without guessing."""
    report = Report()
    sheets = opening.sheets(content, options, bounds, report)
    if sum(bool((label := year_label(sheet.name)) and not label.rest) for sheet in sheets) > 1:
        sheets = [replace(sheet, facts={**sheet.facts, "dated": "by name"}) for sheet in sheets]
    found, ledgers, failures = [], [], []
    for sheet in sheets:
        sheet = with_facts(sheet.cut(options.range) if options.range else sheet)
        own, ledger = Report(), Ledger(sheet, "Outside the table.")
        try:
            parts = _of_sheet(sheet, options, bounds, ledger, own)
        except _Aside as aside:
            failures.append(aside.error)
            report.warn(unread(sheet.name, aside.error))
            parts = []
        if parts:
            report.take(own)
        else:
            report.skip(f"Sheet {quoted(sheet.name)}, which has no table.")
        found += parts
        ledgers.append(ledger if parts else Ledger(sheet, "In a sheet without a table."))
    if not found:
        message = (
            "No table was found. It needs a header, and ages or years beside or above its numbers. Say where they are "
            "with `header_rows`, `age` and `year`. If other things stand around it, set `range`."
        )
        raise failures[0] if failures else DataError("no_table", message)

    tables, cells = {}, 0
    for parts in _by_table(found).values():
        for name, table in assemble(parts, options, bounds, report):
            if name in tables:
                raise DataError(
                    "ambiguous_file", f"Two tables would be named {quoted(name)}. Choose with `where`.", "where"
                )
            tables[name] = table
            bounds.require_cells(cells := cells + table["values"].size)
    for ledger in ledgers:
        ledger.close(report)
    return tables, report


class _Aside(Exception):
    """The refusal of a sheet that need not be one of data, which does not stop the others from being read."""

    def __init__(self, error: DataError) -> None:
        self.error = error


def _of_sheet(sheet: Sheet, options: Options, bounds: Bounds, ledger: Ledger, report: Report) -> list[Block]:
    found = []
    try:
        found = layouts(sheet, options, report)
        parts = list(blocks(sheet, found, options, bounds, ledger, report)) if found else []
        if sheet.name and not _has_an_axis_down(found):
            for own in _by_table(parts).values():
                list(assemble(own, options, bounds, Report()))
    except DataError as error:
        if error.code == "too_large" or _has_an_axis_down(found):
            raise
        raise _Aside(error) from None
    return parts


def _has_an_axis_down(found: list[Layout]) -> bool:
    return any(isinstance(place, int) for layout in found for place in (layout.age, layout.year))


def _by_table(found: list[Block]) -> dict[str, list[Block]]:
    """Sheets that continue a table with other years are joined. Otherwise each sheet's name goes first."""
    by_name, tables = defaultdict(list), defaultdict(list)
    for part in found:
        by_name[part.name].append(part)
    for name, parts in by_name.items():
        years: dict[str, set[int]] = defaultdict(set)
        for part in parts if len(parts) > 1 else ():
            years[part.sheet.name] |= set((np.union1d(part.rows.years, part.columns.years) // PER_YEAR).tolist()) - {
                NONE
            }
        shapes = {(part.by_cohorts, max(part.rows.ages.max(), part.columns.ages.max()) == NONE) for part in parts}
        continued = len(years) < 2 or (
            len(shapes) == 1 and all(a and b and not a & b for a, b in combinations(years.values(), 2))
        )
        for part in parts:
            own = name if continued else f"{slug(part.sheet.name) or 'sheet'}.{name}".removesuffix(".value")
            tables[own].append(replace(part, name=own))
    return tables
