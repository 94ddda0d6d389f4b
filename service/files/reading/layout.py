"""Gives every number of a sheet its age, its year, and the name of its table."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from compute.problems import DataError, Note, listed
from compute.tables import Floats
from service.files.reading.headers import AXES, Heading, header_rows, headings
from service.files.reading.labels import (
    AgeGroup,
    YearLabel,
    age_groups,
    refuse_dates,
    year_label,
    year_labels,
)
from service.files.reading.naming import column_names, key_name, table_name
from service.files.reading.numbers import is_absent, is_number, read_numbers
from service.files.reading.report import Bounds, Options, Report, quoted
from service.files.reading.sheets import Sheet
from service.files.reading.stubs import Stubs, find_stubs
from service.files.reading.words import plain, role_of, sex_of

_UNIT = re.compile(
    r"(?<![\d.,])10?0?[, ]?000(?![\d,])|千人|万人|千対|万対|thousand|million|‰|per ?cent|%", re.IGNORECASE
)


@dataclass(frozen=True)
class Line:
    """A row or a column of numbers: where it is in its sheet, and whichever labels it gives them."""

    at: int
    age: AgeGroup | None
    year: YearLabel | None


@dataclass(frozen=True)
class Block:
    """The numbers of one table in one sheet, as (rows, columns)."""

    sheet: Sheet
    name: str
    rows: Sequence[Line]
    columns: Sequence[Line]
    values: Floats
    by_cohorts: bool
    cumulated: bool


def blocks(sheet: Sheet, options: Options, bounds: Bounds, report: Report) -> Iterator[Block]:
    """Nothing if the sheet has no table."""
    if (span := header_rows(sheet.rows)) is None:
        return
    width = max(map(len, sheet.rows[span.start :]))
    bounds.require_cells(width * len(sheet.rows))
    header, body = (
        [row if len(row) == width else row + [""] * (width - len(row)) for row in part]
        for part in (sheet.rows[span.start : span.stop], sheet.rows[span.stop :])
    )
    stubs = find_stubs(header, [row for row in body if width - row.count("") > 1] or body, options)
    if not stubs.numbers or (stubs.age is None and stubs.time is None):
        return
    heads = headings([[row[n] for n in stubs.numbers] for row in header], stubs.age is None, stubs.time is None)
    columns = _labelled_columns(sheet, header, stubs, heads, report)
    rows = _labelled_rows(sheet, span.stop, header, body, stubs, any(head.year for head in heads), report)
    if not rows or not columns:
        return

    cells = [[body[line.at - span.stop][n] for line, _ in rows] for n in columns]
    places = list(columns)
    values = read_numbers(cells, lambda r, c: sheet.cell(rows[r][0].at, places[c]), sheet.delimiter, options, report)
    corner = [row[n] for row in header for n in range(min(places))]
    titles = [cell for row in sheet.rows[: span.start] for cell in row if cell]
    _report(sheet, span, titles, header, stubs, report)
    sex = next((found for found in map(sex_of, (*corner, sheet.name)) if found in ("female", "male")), "")
    of_births = bool(re.search(r"\bbirths\b", " ".join(titles).lower()))
    by_name, by_key = defaultdict(list), defaultdict(list)
    for n, name in enumerate(column_names(list(columns.values()), of_births)):
        by_name[name].append(n)
    for n, (_, key) in enumerate(rows):
        by_key[key].append(n)
    bounds.require_cells(1000 * len(by_key) * len(by_name))

    by_cohorts = stubs.by_cohorts or (stubs.time is None and "cohort" in map(role_of, corner))
    for key, down in by_key.items():
        for name, across in by_name.items():
            lines = [Line(places[n], columns[places[n]].age, columns[places[n]].year) for n in across]
            yield Block(
                sheet,
                table_name((*key, *name), sex, lone=len(by_name) == 1),
                [rows[n][0] for n in down],
                lines,
                values[np.ix_(down, across)],
                options.axis == "cohorts" if options.axis else by_cohorts,
                cumulated=bool(re.match("c[cp]fr", header[-1][lines[0].at].lower())),
            )


def _labelled_columns(
    sheet: Sheet, header: list[list[str]], stubs: Stubs, heads: list[Heading], report: Report
) -> dict[int, Heading]:
    """Where the header gives ages or years, a column without one, such as a total, is left out."""
    with_ages, with_years = any(head.age for head in heads), any(head.year for head in heads)
    columns = {}
    for n, head in zip(stubs.numbers, heads, strict=True):
        if not (title := next((row[n] for row in reversed(header) if row[n]), "")):
            message = f"There are numbers but no header in {sheet.column(n)}."
            if sheet.delimiter:
                raise DataError("unreadable_file", f"{message} Quote numbers that hold a delimiter, or set `range`.")
            report.warn(Note("unlabelled_numbers", f"{message} They were left out."))
        elif (with_ages and not head.age) or (with_years and not head.year):
            message = f"{quoted(title)}, {sheet.column(n)}, has no {'age' if with_ages and not head.age else 'year'}."
            report.skip(message) if _is_total(title) else report.warn(
                Note("unlabelled_numbers", f"{message} It was left out.")
            )
        else:
            columns[n] = head
    return columns


def _labelled_rows(
    sheet: Sheet,
    first: int,
    header: list[list[str]],
    body: list[list[str]],
    stubs: Stubs,
    across_years: bool,
    report: Report,
) -> list[tuple[Line, tuple[str, ...]]]:
    """Each row of numbers, with the parts of its table's name. A lone year or sex above rows holds for them."""
    if stubs.age is not None:
        refuse_dates(row[stubs.age] for row in body)
    lone = [len(row) - row.count("") < 2 or _is_prose(row, stubs) for row in body]

    def column(n: int | None, carried: bool) -> list[str]:
        """A merged cell, or a label that is given once, is `carried` down."""
        cells = ["" if n is None else row[n] for row in body]
        for at in range(1, len(cells) if carried and "" in cells else 0):
            cells[at] = cells[at] or cells[at - 1]
        return cells

    labels = [
        cell if not alone or re.fullmatch(r"[\d+-]+", cell) else ""
        for cell, alone in zip(column(stubs.age, False), lone, strict=True)
    ]
    ages, years = age_groups(labels), year_labels(column(stubs.time, stubs.age is not None))
    keys = {n: column(n, True) for n in (*stubs.keys, *stubs.remarks)}
    section_year, section_sex = year_label(sheet.name) if sheet.name.isdigit() else None, ""
    found, unlabelled, short = [], [], []
    for at, row in enumerate(body):
        year = years[at] if stubs.time is not None else None if across_years else section_year
        if (ages[at] or stubs.age is None) and (years[at] or stubs.time is None) and (not lone[at] or ages[at]):
            found.append((at, Line(first + at, ages[at], year), section_sex))
            short += [first + at] * (len(sheet.rows[first + at]) <= stubs.numbers[-1])
        elif text := next((cell for cell in row if cell), ""):
            if lone[at] and stubs.time is None and not across_years and (label := year_label(text)) and not label.rest:
                section_year = label
            elif lone[at] and sex_of(text):
                section_sex = sex_of(text) or ""
            elif role_of(text) in AXES and not lone[at] and row not in header:
                message = f"Another table seems to begin in {sheet.row(first + at)}. Read one at a time, with `range`."
                raise DataError("ambiguous_file", message, "range")
            else:
                report.skip(f"{quoted(text)}, {sheet.row(first + at)}.")
                numeric = any(is_number(row[n]) for n in stubs.numbers) and row not in header
                unlabelled += [first + at] * (numeric and not any(map(_is_total, row[: stubs.numbers[0]])))
    if unlabelled:
        message = f"These have numbers but no age or year, and were left out: {listed(map(sheet.row, unlabelled))}."
        report.warn(Note("unlabelled_numbers", message))
    if short:
        report.warn(
            Note("rows_short", f"These end early, and their last cells are null: {listed(map(sheet.row, short))}.")
        )
    return _named(found, keys, header, stubs)


def _is_prose(row: list[str], stubs: Stubs) -> bool:
    """A footnote that its own commas have split."""
    filled = (row[n] for n in stubs.numbers if row[n])
    return " " in row[0] and not role_of(row[0]) and not any(is_number(cell) or is_absent(cell) for cell in filled)


def _is_total(label: str) -> bool:
    return sex_of(label) == "total" or plain(label).lower().startswith(("all", "total"))


def _named(
    found: list[tuple[int, Line, str]], keys: dict[int, list[str]], header: list[list[str]], stubs: Stubs
) -> list[tuple[Line, tuple[str, ...]]]:
    """A key that is the same in all rows says nothing, unless it is a sex or an order."""
    used = [
        n for n, role in stubs.keys.items() if role in ("sex", "order") or len({keys[n][at] for at, _, _ in found}) > 1
    ]
    for n in stubs.remarks:
        if len({(line.age, line.year, sex, *(keys[k][at] for k in used)) for at, line, sex in found}) < len(found):
            used.append(n)
    titles = {n: next((row[n] for row in reversed(header) if row[n]), "") for n in used}
    names = [{cell: key_name(cell, stubs.keys.get(n), titles[n]) for cell in set(keys[n])} for n in used]
    return [(line, (*(name[keys[n][at]] for n, name in zip(used, names, strict=True)), sex)) for at, line, sex in found]


def _report(
    sheet: Sheet, span: range, titles: list[str], header: list[list[str]], stubs: Stubs, report: Report
) -> None:
    roles = {"Ages": stubs.age, "Cohorts" if stubs.by_cohorts else "Years": stubs.time}
    found = "".join(f" {name} are in {sheet.column(n)}." for name, n in roles.items() if n is not None)
    report.say(f"The header ends in {sheet.row(span.stop - 1)}.{found}")
    for title in titles:
        report.skip(f"{quoted(title)}, above the table.")
    for n in stubs.unused:
        report.skip(f"The labels or row numbers in {sheet.column(n)}.")
    for cell in (*titles, *(cell for row in header for cell in row if not is_number(cell))):
        if _UNIT.search(plain(cell)):
            report.warn(
                Note(
                    "unit_stated",
                    f"{quoted(cell)} seems to state a unit. Values are as written: give `per` where you use them.",
                )
            )
