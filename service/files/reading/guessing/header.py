"""Finds the rows of a header."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from service.files.reading.labels.ages import age_group, is_worded, special_group, starts_as_an_age
from service.files.reading.labels.figures import is_number
from service.files.reading.labels.headings import merged
from service.files.reading.labels.words import AXES, role_of, sex_of
from service.files.reading.labels.years import year_label

SEARCHED_ROWS = 200

Rows = Sequence[Sequence[str]]


def header_rows(rows: Rows) -> range | None:
    """From the row that names an axis, or else the first wide one, down to the first row of data."""
    counts = [sum(map(bool, row)) for row in rows]
    numbers = [sum(map(is_number, row)) for row in rows]
    usual = Counter(count for count, n in zip(counts, numbers, strict=True) if n and count > 1).most_common(1)
    if not usual:
        return None
    wide = [
        n
        for n, count in enumerate(counts)
        if count > max(usual[0][0] / 2, 1) or (count and usual[0][0] == 2 and not rows[n][0])
    ]
    first_numbers = next((n for n in wide if numbers[n]), len(counts) - 1)
    named = [n for n in range(first_numbers + 1) if counts[n] > 1 and any(role_of(cell) in AXES for cell in rows[n])]
    top = end = _top(rows, (named or wide)[0])
    last = None
    while end < len(counts) and not _is_data(rows[end], rows[top:end]):
        # A lone cell in the first column is a section's title, unless it names an axis, as pandas writes it.
        if counts[end] > 1 or (counts[end] and (not rows[end][0] or role_of(rows[end][0]))):
            last = end
        end += 1
    if (
        last
        and last > top
        and counts[last] == 1
        and sex_of("".join(rows[last])) in ("female", "male")
        and _has_labels(rows[last - 1])
    ):
        last -= 1  # the title of the first section
    if last is None and end < len(counts):  # it may have few cells, over columns that are mostly unheaded
        last = next((n for n in reversed(range(top)) if counts[n] > 1 and not numbers[n]), None)
        top = top if last is None else _top(rows, last)
    return None if last is None or end == len(counts) else _telling_apart(rows, range(top, last + 1))


def header_ending(rows: Rows, stop: int) -> range:
    """The header whose last row is known."""
    guessed = header_rows(rows[: stop + SEARCHED_ROWS])
    top = guessed.start if guessed and guessed.start < stop else _top(rows, stop - 1)
    return _telling_apart(rows, range(top, stop))


def _top(rows: Rows, top: int) -> int:
    """Rows just above belong to a header if they leave the first column empty, or name what they hold."""
    while top and any(above := rows[top - 1]) and (not above[0] or (any(above[1:]) and role_of(above[0]))):
        top -= 1
    return top


def _telling_apart(rows: Rows, header: range) -> range:
    """Further rows above belong to it if columns would be alike without them."""

    def distinct(top: int) -> int:
        lowest = [n for n, cells in enumerate(zip(*rows[header.start : header.stop], strict=True)) if any(cells)]
        return len(set(zip(*merged([[row[n] for n in lowest] for row in rows[top : header.stop]]), strict=True)))

    for top in reversed(range(max(header.start - 4, 0), header.start)):
        if sum(map(bool, rows[top])) > 1 and distinct(top) > distinct(header.start):
            header = range(top, header.stop)
    return header


def _is_data(row: Sequence[str], above: Rows) -> bool:
    if sum(map(bool, row)) < 2 and not (row[0].isdigit() and above and age_group(row[0])):
        return False
    filled = list(filter(None, row))
    if not row[0] and (
        all(map(year_label, filled)) or (len(filled) > 2 and sum(map(is_worded, filled)) * 2 > len(filled))
    ):
        return False  # the labels of an axis that is named above them
    under_an_axis = (cell for header in above for name, cell in zip(header, row, strict=True) if role_of(name) in AXES)
    if not role_of(row[0]) and any(year_label(x) or age_group(x) or special_group(x) for x in under_an_axis):
        return True
    if not (figures := [cell for cell in row if is_number(cell)]):
        return False
    if above and row[0] and not role_of(row[0]) and (sex_of(row[0]) or age_group(row[0]) or year_label(row[0])):
        return True
    stubs = [cell for cell in filled if not is_number(cell) and any(map(str.isalpha, cell))]  # no footnote marks
    if stubs and not any(map(role_of, stubs)) and any(_labels_each(header, row) for header in above):
        return True
    if all(map(year_label, figures)):
        return False
    ages = [group.first for group in map(age_group, figures) if group]
    return len(ages) < len(figures) or not all(b > a or b == min(ages) for a, b in pairwise(ages))


def _has_labels(header: Sequence[str]) -> bool:
    return sum(bool(year_label(cell) or starts_as_an_age(cell)) for cell in header) > 1


def _labels_each(header: Sequence[str], row: Sequence[str]) -> bool:
    """Whether each figure has a year or an age of its own above it."""
    labels = [name for name, cell in zip(header, row, strict=True) if is_number(cell)]
    return len(set(labels)) == len(labels) and all(year_label(x) or starts_as_an_age(x) or is_worded(x) for x in labels)
