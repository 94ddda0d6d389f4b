"""Reads a sheet by its layouts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from compute.problems import Note, listed
from compute.tables import Ints
from service.files.reading.coded import NONE, PER_YEAR, Block, Lines, age_code, year_code
from service.files.reading.labels.figures import is_number
from service.files.reading.labels.headings import Heading
from service.files.reading.labels.titles import age_basis_in, day_of_count_in, states_a_unit
from service.files.reading.labels.words import sex_of
from service.files.reading.labels.years import days_either_way
from service.files.reading.layout import Layout
from service.files.reading.ledger import READ, Ledger
from service.files.reading.report import Bounds, Options, Report, quoted
from service.files.reading.sheet import Sheet
from service.files.reading.taking.columns import header_of, labelled_columns
from service.files.reading.taking.keys import keyed
from service.files.reading.taking.naming import column_names, table_name
from service.files.reading.taking.rows import labelled_rows, with_centuries
from service.files.reading.taking.unlabelled import settle
from service.files.reading.taking.values import read_values

_CELLS_A_TABLE = 1000


class _Part(NamedTuple):
    """One layout's columns: their headings, their places in it by name, and the cells of the header before them."""

    layout: Layout
    heads: dict[int, Heading]
    by_name: dict[tuple[str, ...], list[int]]
    corner: list[str]


def blocks(
    sheet: Sheet, layouts: Sequence[Layout], options: Options, bounds: Bounds, ledger: Ledger, report: Report
) -> Iterator[Block]:
    """Layouts that stand side by side share a header, and their columns are named together."""
    span = layouts[0].header
    titles = [*sheet.titles, *(cell for row in sheet.lines(0, span.start) for cell in row if cell)]
    for title in titles:
        report.skip(f"{quoted(title)}, above the table.")
    _enter_labels(sheet, layouts, ledger, report)
    header = header_of(sheet, layouts)
    heads = [labelled_columns(sheet, layout, header, ledger, report) for layout in layouts]
    of_births = bool(re.search(r"\bbirths\b", " ".join(titles).lower()))
    names, start = iter(column_names([head for own in heads for head in own.values()], of_births)), 0
    for layout, own in zip(layouts, heads, strict=True):
        by_name = defaultdict(list)
        for n, name in enumerate(islice(names, len(own))):
            by_name[() if name == ("value",) and sheet.values_from else name].append(n)
        if own:
            part = _Part(layout, own, by_name, [cell for row in header for cell in row[start : min(own)]])
            yield from _of_part(sheet, part, header, titles, options, bounds, ledger, report)
        start = layout.values[-1] + 1


def _of_part(
    sheet: Sheet,
    part: _Part,
    header: list[list[str]],
    titles: list[str],
    options: Options,
    bounds: Bounds,
    ledger: Ledger,
    report: Report,
) -> Iterator[Block]:
    layout, heads, by_name, corner = part
    rows = labelled_rows(sheet, layout, options, ledger, report)
    if not len(rows.lines.at):
        return
    years = with_centuries(np.array([year_code(head.year) for head in heads.values()]), options, report)
    years = np.where(years == NONE, NONE, years + PER_YEAR * (options.year_offset or 0))
    columns = Lines(np.array(list(heads)), np.array([age_code(head.age) for head in heads.values()]), years)
    values = read_values(sheet, rows.lines.at, list(heads), options, report, rows.unlabelled)
    settle(sheet, layout, rows.unlabelled, rows.lines, list(heads), values.numbers, options, ledger, report)
    ledger.enter(READ, rows.lines.at[:, None], columns.at)
    keys = keyed(sheet, layout, rows, report)
    bounds.require_cells(_CELLS_A_TABLE * len(keys.rows) * len(by_name))

    said = [*titles, *corner, *keys.constants]
    _report(sheet, layout, keys.columns, header, said, report)
    sex = next((found for found in map(sex_of, (*corner, sheet.name)) if found in ("female", "male")), "")
    stated = {
        "date": day_of_count_in([*said, *(row[n] for row in header for n in heads)]),
        "age_basis": age_basis_in(said),
    }
    if not (stated["date"] or "date" in sheet.facts):
        _doubt_dates(sheet, layout, header, rows.lines.at, report)
    for key, down in keys.rows.items():
        basis = age_basis_in(key) or stated["age_basis"]
        facts = {name: fact for name, fact in (stated | {"age_basis": basis}).items() if fact and fact != "completed"}
        for name, across in by_name.items():
            cells = down[:, None], across
            yield Block(
                sheet,
                ledger,
                table_name((*key, *name), sex, lone=len(by_name) == 1),
                rows.lines[down],
                columns[np.array(across)],
                values.numbers[cells],
                layout.by_cohorts,
                cumulated=bool(re.match("c[cp]fr", header[-1][columns.at[across[0]]].lower())),
                facts=facts | dict(sheet.facts),
                notes=[note for note, where in values.doubts if where[cells].any()],
            )


def _doubt_dates(sheet: Sheet, layout: Layout, header: list[list[str]], rows: Ints, report: Report) -> None:
    if isinstance(layout.year, int):
        labels = sheet.texts(np.unique(sheet.codes[rows, layout.year]))
    else:
        labels = [row[n] for row in header for n in layout.values]
    if days := next(filter(None, map(days_either_way, labels)), None):
        message = (
            "The dates do not show whether the day or the month comes first, so only their years were read. "
            f"For a count of people, give `date` where you use it: `{days[0]}` or `{days[1]}`, with the month first."
        )
        report.warn(Note("count_dated", message))


def _enter_labels(sheet: Sheet, layouts: Sequence[Layout], ledger: Ledger, report: Report) -> None:
    header, body = layouts[0].header, layouts[0].body
    for layout in layouts:
        labels = [n for n in (layout.age, layout.year, *layout.keys, *layout.spares) if isinstance(n, int)]
        ledger.enter("A label.", slice(header.stop, None), np.array(labels, int))
        ledger.enter("A note.", slice(header.stop, None), np.array(layout.notes, int))
        for n, reason in layout.ignored.items():
            ledger.enter(reason, slice(header.stop, None), n)
            report.skip(f"The cells of {sheet.column(n)}. {reason}")
    ledger.enter("Left out by `rows` or `where`.", np.flatnonzero(~body))
    ledger.enter("A title.", slice(header.start))
    ledger.enter("A label.", slice(header.start, header.stop))


def _report(
    sheet: Sheet, layout: Layout, keys: list[int], header: list[list[str]], said: list[str], report: Report
) -> None:
    report.layouts.append(layout.as_options(sheet, keys))
    report.corner = report.corner or sheet.corner(layout.header)
    roles = {"Ages": layout.age, "Cohorts" if layout.by_cohorts else "Years": layout.year}
    found = "".join(f" {name} are in {sheet.column(n)}." for name, n in roles.items() if isinstance(n, int))
    report.say(f"The header ends in {sheet.row(layout.header.stop - 1)}.{found}" if layout.header else found.strip())
    for cell in (*said, *(cell for row in header for cell in row)):
        if not is_number(cell) and states_a_unit(cell):
            message = f"{quoted(cell)} seems to state a unit. Values are as written: give `per` where you use them."
            report.warn(Note("unit_stated", message))
    for n in layout.notes:
        cells = sorted(set(sheet.texts(np.unique(sheet.codes[layout.body, n]))) - {""})
        if header[-1][n].upper() == "UNIT_MULT" and set(cells) - {"0"}:
            message = (
                f"`UNIT_MULT` is {listed(cells)}, a power of ten. Values are as written: give `per` where you use them."
            )
            report.warn(Note("unit_stated", message))
        elif flags := [cell for cell in cells if len(cell) < 4 and cell.isalpha() and cell != "A"]:
            message = (
                f"There are the flags {listed(map(quoted, flags))} in {sheet.column(n)}. Check the source's notes."
            )
            report.warn(Note("flags_on_numbers", message))
