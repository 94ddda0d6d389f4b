"""The rows above the numbers: where they are, and what they say of each column."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from service.files.reading.labels import (
    AgeGroup,
    YearLabel,
    age_group,
    age_groups,
    starts_as_an_age,
    year_label,
    year_labels,
)
from service.files.reading.numbers import is_number
from service.files.reading.words import plain, role_of, sex_of

AXES = ("age", "year", "cohort")

_SEARCHED_ROWS = 200


@dataclass
class Heading:
    """What the header says of one column of numbers. `words` has a cell for each of the other header rows."""

    age: AgeGroup | None = None
    year: YearLabel | None = None
    words: list[str] = field(default_factory=list)


def header_rows(rows: Sequence[Sequence[str]]) -> range | None:
    """From the row that names an axis, or else the first wide one, down to the first row of data."""
    counts = [sum(map(bool, row)) for row in rows[:_SEARCHED_ROWS]]
    numbers = [sum(map(is_number, row)) for row in rows[:_SEARCHED_ROWS]]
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
    top = end = (named or wide)[0]
    while top and counts[top - 1] and (not rows[top - 1][0] or (counts[top - 1] > 1 and role_of(rows[top - 1][0]))):
        top -= 1
    last = None
    while end < len(counts) and not _is_data(rows[end], rows[top:end]):
        # A lone cell in the first column is a section's title, unless it names an axis, as pandas writes it.
        if counts[end] > 1 or (counts[end] and (not rows[end][0] or role_of(rows[end][0]))):
            last = end
        end += 1
    return None if last is None or end == len(counts) else range(top, last + 1)


def _is_data(row: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
    if sum(map(bool, row)) < 2 and not (row and row[0].isdigit() and above and age_group(row[0])):
        return False
    under_an_axis = (cell for header in above for name, cell in zip(header, row, strict=False) if role_of(name) in AXES)
    if not role_of(row[0]) and any(year_label(cell) or age_group(cell) for cell in under_an_axis):
        return True
    if not (figures := [cell for cell in row if is_number(cell)]):
        return False
    if above and row[0] and not role_of(row[0]) and (sex_of(row[0]) or age_group(row[0]) or year_label(row[0])):
        return True
    if all(map(year_label, figures)):
        return False
    ages = [group.first for group in map(age_group, figures) if group]
    return len(ages) < len(figures) or not all(b > a or b == min(ages) for a, b in pairwise(ages))


def headings(header: Sequence[Sequence[str]], with_ages: bool, with_years: bool) -> list[Heading]:
    """`header` has only the columns of numbers. The lowest row that gives a column an age, or a year, counts."""
    found = [Heading() for _ in header[0]]
    for row in _merged(header):
        years = year_labels(row) if with_years else []
        ages = age_groups([cell if starts_as_an_age(cell) else "" for cell in row]) if with_ages else []
        filled = sum(map(bool, row))
        if sum(map(bool, years)) * 2 >= filled > 0:
            for heading, year, cell in zip(found, years, row, strict=True):
                heading.year = year or (None if cell else heading.year)
                heading.words += [*year.rest, "", ""][:2] if year else [cell, ""]
        elif len(set(ages) - {None}) > 1:
            for heading, age in zip(found, ages, strict=True):
                heading.age = age or heading.age
        else:
            for heading, cell in zip(found, row, strict=True):
                heading.words.append(cell)
    return found


def _merged(header: Sequence[Sequence[str]]) -> list[list[str]]:
    """A cell that spans columns is stored in the first. It reaches as far as the one above it does."""
    own = [[cell if plain(cell) else "" for cell in row] for row in header]
    rows = [list(row) for row in own]
    for n, row in enumerate(rows):
        for column in range(1, len(row)):
            cells = [each[column] for each in own]
            if not any(cells[: n + 1]) and any(cells[n + 1 :]):
                row[column] = row[column - 1]
    return rows
