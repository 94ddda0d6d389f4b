"""Gives each column of a layout its heading."""

from collections.abc import Sequence

import numpy as np

from compute.problems import DataError, Note
from service.files.reading.labels.figures import is_number
from service.files.reading.labels.headings import Heading, headings
from service.files.reading.labels.words import is_statistic, is_total, role_of
from service.files.reading.labels.years import year_label
from service.files.reading.layout import ACROSS, Layout
from service.files.reading.ledger import Ledger
from service.files.reading.report import Report, quoted
from service.files.reading.sheet import Sheet


def header_of(sheet: Sheet, layouts: Sequence[Layout]) -> list[list[str]]:
    """Where blocks stand side by side, each one's title may start above its ages. It is moved above its numbers."""
    starts = [n for layout in layouts for n in (layout.age, layout.year, *layout.ignored) if isinstance(n, int)]
    values = sorted(n for layout in layouts for n in layout.values)
    span = layouts[0].header
    rows = sheet.lines(span.start, span.stop) or [[sheet.letters(n) for n in range(sheet.codes.shape[1])]]
    for row in rows[:-1]:
        titled = [n for n in starts if row[n] and not role_of(row[n]) and n + 1 in values and not row[n + 1]]
        for n in titled if len(titled) > 1 else ():
            row[n : n + 2] = "", row[n]
    return rows


def labelled_columns(
    sheet: Sheet, layout: Layout, header: list[list[str]], ledger: Ledger, report: Report
) -> dict[int, Heading]:
    """Where the header gives ages or years, a column without one, such as a total, is left out."""
    with_ages, with_years = layout.age == ACROSS, layout.year == ACROSS
    heads = headings([[row[n] for n in layout.values] for row in header], with_ages, with_years, with_years)
    columns = {}
    for n, head in zip(layout.values, heads, strict=True):
        ageless = with_ages and not head.age and not head.titled
        if not (title := next((row[n] for row in reversed(header) if row[n]), "")):
            reason, message = "No header.", f"There are numbers but no header in {sheet.column(n)}."
            if sheet.delimiter:
                advice = "Quote numbers that hold a delimiter, or name the column in `ignore`."
                raise DataError("unreadable_file", f"{message} {advice}")
            report.warn(Note("unlabelled_numbers", f"{message} They were left out."))
        elif ageless or (with_years and not head.year):
            message = f"{quoted(title)}, {sheet.column(n)}, has no {'age' if ageless else 'year'}."
            reason = "A total." if is_total(title) else "No age or year."
            cells = sheet.texts(np.unique(sheet.codes[layout.body, n])[:100])
            if (
                is_total(title)
                or is_statistic(title)
                or (not ageless and all(map(year_label, filter(is_number, cells))))
            ):
                report.skip(message)
            else:
                report.warn(Note("unlabelled_numbers", f"{message} It was left out."))
        else:
            columns[n] = head
            continue
        ledger.enter(reason, np.flatnonzero(layout.body), n)
    return columns
