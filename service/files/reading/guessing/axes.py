"""Which column has the years, and which the ages. A header's word counts only if the cells below bear it out."""

import re
from collections.abc import Sequence
from itertools import takewhile

from compute.problems import DataError, Note
from service.files.reading.guessing.columns import Column
from service.files.reading.labels.ages import age_group, is_worded, starts_as_an_age
from service.files.reading.labels.figures import is_number
from service.files.reading.labels.words import AXES, mentions, order_of, sex_of
from service.files.reading.labels.years import year_label
from service.files.reading.report import Options, Report, quoted

_OF_THE_SOURCE = re.compile(r"source|publi|release|update|revision|vintage|base")
_LEADING = 4
_WELL_FILLED = 0.6
_MOST_CLASSES = 12
"""So few numbers from 1 on are orders, months or other classes."""


def year_column(columns: Sequence[Column], options: Options) -> Column | None:
    times = [column for column in columns if column.role in AXES and column.has_years]
    times = [column for column in times if (column.role == "cohort") == (options.axis == "cohorts")] or times
    times = [column for column in times if not _OF_THE_SOURCE.search(column.name.lower())] or times
    if times:
        leading = set(takewhile(lambda column: column in times or not _holds_data(column), columns))
        last = ([column for column in times if column in leading] or times)[-1]
        return next(column for column in times if column is last or column.is_twin_of(last))
    for column in columns:
        if column.role in ("year", "cohort") and column.has_short_years and column.name.lower() != "years":
            if options.year_offset is None and not any(other.has_eras for other in columns):
                raise _either(column, f"{quoted(column.name)} has years without a century, or ages.")
            return column
    if any(year_label(name) for column in columns if column.is_labelled for name in column.names):
        return None
    ages = [column for column in columns if column.role == "age" and column.has_ages]
    for column in _leading(columns):
        if column.has_years and not column.is_service and column.role != "key":
            first = not ages and not any(c.has_ages and not c.is_nameless for c in columns if c.at < column.at)
            if first or column.repeats or not column.has_numbers or mentions(column.name, "year"):
                return column
    return None


def age_column(columns: Sequence[Column], year: Column | None, report: Report) -> Column | None:
    """By its header's word; by cells that can only be ages; and last by bare numbers that behave as ages do."""
    others = [column for column in columns if column is not year]
    leading = _leading(others)
    named = [column for column in others if column.role == "age" and column.has_ages]
    mentioning = (each for each in leading if mentions(each.name, "age") and not each.is_service and each not in named)
    named += [column for column in mentioning if column.has_ages and (column.runs_as_ages or not column.has_numbers)]
    found = (
        named
        or [column for column in others if column.has_worded_ages or column.has_titled_ages]
        or [column for column in others if column.name.lower() == "years" and column.has_ages]
    )
    if found:
        alike = [column for column in found if column in leading and column.decides(found[0])] or found[:1]
        return max(alike, key=lambda column: (len(column.labels), not column.has_numbers))
    across = _ages_across(columns)
    for column in sorted(leading, key=lambda c: c.is_nameless and c.numbers_the_rows):
        if not _may_be_ages(column, year, others):
            continue
        if across and (year or any(map(is_worded, across))):
            return None
        if across:
            raise _either(column, "The header and the first column both have numbers that may be ages or years.")
        if not column.is_nameless and column.labels[0] == "1":
            message = f"{quoted(column.name)} was taken for the age. If it is none, set `age`, and name it in `keys`."
            report.warn(Note("age_guessed", message))
        return column
    return None


def _may_be_ages(column: Column, year: Column | None, others: Sequence[Column]) -> bool:
    """Codes stand beside their labels, an era's years move with the year, and small counts come in no order."""
    if not column.has_ages or column.role or column.is_service or (column.at and any(map(sex_of, column.names))):
        return False
    ages = len(column.labels)
    if not column.is_nameless and column.labels[0] == "1" and ages <= _MOST_CLASSES:
        return False
    if column.is_beside_its_label(others):
        return False
    if year is None:
        return column.runs_as_ages or column.is_nameless or column.repeats
    if column.is_nameless and column.numbers_the_rows and (column.name != "x" or len(year.labels) > 1):
        return False
    if year.pairs_with(*(each for each in others if not each.has_numbers and each is not column)) == len(year.rows) > 1:
        return False  # the rows are told apart without it
    if column.pairs_with(year) > _WELL_FILLED * ages * len(year.labels):
        return ages > 1 and (column.repeats or (len(year.labels) <= 2 and column.runs_as_ages))
    return ages > _MOST_CLASSES and column.repeats and column.runs_as_ages and not year.decides(column)


def _leading(columns: Sequence[Column]) -> list[Column]:
    """Those before the data. The first few may be bare numbers of any kind."""
    before = list(takewhile(lambda column: not column.is_labelled and not column.is_last, columns))
    return before[:_LEADING] + list(takewhile(lambda column: not _holds_data(column), before))[_LEADING:]


def _holds_data(column: Column) -> bool:
    if not (column.has_numbers and column.cells) or column.role or column.is_service or column.is_note:
        return False
    return not (column.has_years or column.has_ages or column.numbers_the_rows)


def _ages_across(columns: Sequence[Column]) -> list[str]:
    """The header's ages, unless they may be birth orders."""
    names = [column.name for column in columns if starts_as_an_age(column.name)]
    bare_orders = all(order_of(name) and is_number(name.rstrip("+")) for name in names)
    return names if len(set(map(age_group, names))) > 2 and not bare_orders else []


def _either(column: Column, doubt: str) -> DataError:
    letters = column.sheet.letters(column.at)
    message = (
        f"{doubt} If {column.sheet.column(column.at)} has years, set `year` to {letters}, and `year_offset` to what "
        f"they count from, such as 2000. If it has ages, set `age` to {letters}. If several blocks follow each other, "
        "choose one with `rows` or `range`."
    )
    return DataError("ambiguous_file", message, "year")
