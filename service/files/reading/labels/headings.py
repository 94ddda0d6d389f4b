"""What a header says of each column of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from service.files.reading.labels.ages import (
    AgeGroup,
    age_group,
    age_groups,
    age_in_title,
    special_group,
    starts_as_an_age,
)
from service.files.reading.labels.words import is_service, plain
from service.files.reading.labels.years import YearLabel, short_year, year_labels

_FEWEST_TITLED, _FEWEST_NUMBERED = 3, 13


@dataclass
class Heading:
    """`words` has a cell for each header row that gives no age. `titled` marks ages that stand among such words."""

    age: AgeGroup | None = None
    year: YearLabel | None = None
    words: list[str] = field(default_factory=list)
    titled: bool = False


def headings(
    header: Sequence[Sequence[str]], with_ages: bool, with_years: bool, short_years: bool = False
) -> list[Heading]:
    """`header` has only the columns of numbers. The lowest row that gives a column an age, or a year, counts."""
    found = [Heading() for _ in header[0]]
    for row in merged(header):
        years = year_labels(row) if with_years else []
        if short_years and not any(years) and not any(heading.year for heading in found):
            years = [None if (short := short_year(cell)) is None else YearLabel(short) for cell in row]
        ages = age_groups([cell if starts_as_an_age(cell) else "" for cell in row]) if with_ages else []
        if sum(map(bool, years)) * 2 >= sum(map(bool, row)) > 0:
            for heading, year, cell in zip(found, years, row, strict=True):
                heading.year = year or (None if cell else heading.year)
                heading.words += [*year.rest, "", ""][:2] if year else [cell, ""]
            if with_ages and (titles := ages_in_titles(row)):  # each has its year and its age
                for heading, title in zip(found, titles, strict=True):
                    heading.age = title[0] if title else None
                    heading.words[-2:] = [re.sub(r"\d+[^\W\d_]?", "", title[1]) if title else "", ""]
        elif with_ages and (titles := ages_in_titles(row) or ([] if any(ages) else _numbered(row))):
            for heading, title, cell in zip(found, titles, row, strict=True):
                heading.age, heading.titled = title[0] if title else None, True
                heading.words.append(title[1] if title else cell)
        elif len(set(ages) - {None}) > 1:
            for heading, age, cell in zip(found, ages, row, strict=True):
                heading.age = age or special_group(cell) or heading.age
        elif not _is_a_unit(row, found):
            for heading, cell in zip(found, row, strict=True):
                heading.words.append(cell)
    return found


def _is_a_unit(row: Sequence[str], above: Sequence[Heading]) -> bool:
    """A lone word below the years or the ages spans them all."""
    return len(row) > 1 and not any(row[1:]) and len({(heading.year, heading.age) for heading in above[:2]}) > 1


def ages_in_titles(cells: Sequence[str]) -> list[tuple[AgeGroup, str] | None]:
    """Nothing, unless they are titles of series: their other words tell them apart, or are too many for an age."""
    titles = list(map(age_in_title, cells))
    distinct = {title for title in titles if title}
    worded = [(group, rest) for group, rest in distinct if rest]
    groups = {group for group, _ in worded}
    if len(groups) < _FEWEST_TITLED or len(worded) * 2 <= len(distinct):
        return []
    return titles if len(worded) > len(groups) + 1 or sum(len(rest) > 9 for _, rest in worded) * 2 > len(worded) else []


def _numbered(cells: Sequence[str]) -> list[tuple[AgeGroup, str] | None]:
    """Headers such as `M0` to `M99`, or `women_15_19`."""
    titles = [age_in_title(cell) for cell in cells]
    if len({title[0] for title in titles if title}) >= _FEWEST_TITLED:
        return titles
    found = [re.fullmatch(r"([^\W\d]+?)[ _]?(\d{1,3}\+?)", plain(cell)) for cell in cells]
    titles = [(age, x[1]) if x and not is_service(x[1]) and (age := age_group(x[2])) else None for x in found]
    return titles if len({title[0] for title in titles if title}) >= _FEWEST_NUMBERED else []


def merged(header: Sequence[Sequence[str]]) -> list[list[str]]:
    """A cell that spans columns is stored in the first. It reaches as far as the one above it does."""
    own = [[cell if plain(cell) else "" for cell in row] for row in header]
    rows = [list(row) for row in own]
    for column, cells in enumerate(zip(*own, strict=True)):
        for n in range(next((n for n, cell in enumerate(cells) if cell), 0) if column else 0):
            rows[n][column] = rows[n][column - 1]
    return rows
