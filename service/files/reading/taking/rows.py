"""Gives each row of a layout its age and its year, and tells rows of data from titles, totals and notes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from compute.problems import DataError, Note, listed
from compute.tables import Ints, Mask
from service.files.reading.coded import NONE, PER_YEAR, Lines, age_code, year_code
from service.files.reading.labels.ages import INFANCY, age_groups, refuse_dates, special_group
from service.files.reading.labels.figures import ABSENT, NUMBER, TEXT
from service.files.reading.labels.headings import ages_in_titles
from service.files.reading.labels.words import AXES, is_total, role_of, sex_of
from service.files.reading.labels.years import ERAS, YearLabel, era_in, short_year, year_label, year_labels
from service.files.reading.layout import ACROSS, Layout
from service.files.reading.ledger import Ledger
from service.files.reading.report import Options, Report, quoted
from service.files.reading.sheet import Codes, Sheet, carried, numbered

_MOST_PARTS = 20


@dataclass(frozen=True)
class Words:
    """A text for each row."""

    ids: Ints
    texts: Sequence[str]

    def __getitem__(self, which: Ints | Mask) -> "Words":
        return Words(self.ids[which], self.texts)


@dataclass(frozen=True)
class Rows:
    """The rows of data. Each has the `sex` and the `title` of its section, and the `series` around its age.

    `unlabelled` rows have numbers, but lack an age or a year.
    """

    lines: Lines
    sex: Words
    title: Words
    series: Words | None
    unlabelled: Ints


def labelled_rows(sheet: Sheet, layout: Layout, options: Options, ledger: Ledger, report: Report) -> Rows:
    own = [n for n in (layout.age, layout.year, *layout.keys, *layout.spares, *layout.values) if isinstance(n, int)]
    at = np.flatnonzero(layout.body & (sheet.codes[:, own].any(axis=1) | (np.count_nonzero(sheet.codes, axis=1) == 1)))
    again = np.any([(sheet.codes[at] == row).all(axis=1) for row in sheet.codes[list(layout.header)]], axis=0)
    ledger.enter("The header once more.", at[again] if layout.header else at[:0])
    at = at[~again] if layout.header else at
    kinds = sheet.kinds[at[:, None], layout.values]
    figures = (kinds == NUMBER).any(axis=1)
    lone = (np.count_nonzero(sheet.codes[at], axis=1) < 2) | _prose(sheet, at, kinds)

    ages, series = _ages(sheet, layout, at, lone)
    years = _years(sheet, layout, at, options, report)
    is_data = ~lone | (ages != NONE) | ((years != NONE) & ("null_rows" in sheet.facts))
    is_data &= (ages != NONE) | (series is not None) if isinstance(layout.age, int) else True
    is_data &= years != NONE if isinstance(layout.year, int) else True
    if not isinstance(layout.age, int) and not isinstance(layout.year, int):
        is_data &= figures | (kinds == ABSENT).any(axis=1)
        _refuse_years_as_data(sheet, layout, at[is_data])
    for n in layout.notes:
        totals = is_data & _each(
            sheet, sheet.codes[at, n], lambda cells: [is_total(c) and len(c) < 9 for c in cells]
        ).astype(bool)
        ledger.enter("A total.", at[totals], slice(None))
        is_data, figures, lone = is_data & ~totals, figures & ~totals, lone & ~totals

    others = ~is_data & (lone | ~figures)
    for n in np.flatnonzero(~is_data & ~lone & ~figures)[:1000]:
        refuse_another_table(sheet, int(at[n]))
    sex, title, section_years = _sections(sheet, layout, at, others, report)
    if layout.year is None:
        years = section_years
    if sheet.lengths is not None and len(short := at[is_data & (sheet.lengths[at] <= layout.values[-1])]):
        message = f"These end early, and their last cells are null: {_listed_rows(sheet, short)}."
        report.warn(Note("rows_short", message))
    years = np.where(years == NONE, NONE, years + PER_YEAR * (options.year_offset or 0))
    lines = Lines(at[is_data], ages[is_data], years[is_data])
    return Rows(lines, sex[is_data], title[is_data], series and series[is_data], at[~is_data & ~others])


def column_of(sheet: Sheet, layout: Layout, n: int, at: Ints, carry: bool = True) -> Codes:
    codes = sheet.codes[layout.header.stop :, n]
    return (carried(codes) if carry else codes)[at - layout.header.stop]


def refuse_another_table(sheet: Sheet, row: int) -> None:
    if role_of(next(filter(None, sheet.texts(sheet.codes[row])))) in AXES:
        raise _another_table(sheet, row)


def _another_table(sheet: Sheet, row: int) -> DataError:
    message = f"Another table seems to begin in {sheet.row(row)}. Read one at a time, with `range`."
    return DataError("ambiguous_file", message, "range")


def _refuse_years_as_data(sheet: Sheet, layout: Layout, rows: Ints) -> None:
    if len(rows) and len(layout.values) > 2 and layout.year == ACROSS:
        years = _each(sheet, sheet.codes[rows[:, None], layout.values[:4]].ravel(), _plain_years).reshape(len(rows), -1)
        if (run := (years > 0).all(axis=1) & (np.diff(years) == 1).all(axis=1)).any():
            raise _another_table(sheet, int(rows[run][0]))


def _plain_years(cells: list[str]) -> list[int]:
    return [int(cell) if re.fullmatch(r"(19|20)[0-9][0-9]", cell) else 0 for cell in cells]


def _each(sheet: Sheet, codes: Codes, understand: Callable[[list[str]], Sequence[int]]) -> Ints:
    """`understand` is given the distinct cells, as they first appear."""
    ids, firsts = numbered(codes)
    return np.array(understand(sheet.texts(codes[firsts])), np.int64)[ids]


def _prose(sheet: Sheet, at: Ints, kinds: np.typing.NDArray[np.int8]) -> Mask:
    """Footnotes that their own commas have split, or that have their number in a cell of its own."""
    bare = ~np.isin(kinds, (NUMBER, ABSENT)).any(axis=1)
    prose = np.zeros(len(at), bool)
    prose[bare] = _each(sheet, sheet.codes[at[bare], 0], lambda cells: [" " in c and not role_of(c) for c in cells])
    after = bare & (kinds == TEXT).any(axis=1) & (np.arange(len(at)) > np.flatnonzero(~bare).max(initial=0))
    for n in np.flatnonzero(after):
        prose[n] |= max(len(cell) for cell in sheet.texts(sheet.codes[at[n]])) > 15
    return prose


def _carries(sheet: Sheet, layout: Layout, n: int, at: Ints) -> bool:
    """Whether the column labels groups of rows, which keys tell apart."""
    return bool(layout.keys) and int(np.count_nonzero(sheet.codes[at, n])) * 3 < len(at) * 2 and max(layout.keys) > n


def _ages(sheet: Sheet, layout: Layout, at: Ints, lone: Mask) -> tuple[Ints, Words | None]:
    """With the other words of each label, if they are titles of series."""
    if not isinstance(layout.age, int):
        return np.full(len(at), NONE), None
    codes = column_of(sheet, layout, layout.age, at, _carries(sheet, layout, layout.age, at)).copy()
    # A lone age is a row of nulls, unless it has words, or numbers a footnote.
    bare = _each(sheet, codes[lone], lambda cells: [bool(re.fullmatch(r"[\d+-]+", cell)) for cell in cells])
    codes[lone] *= (bare > 0) & (np.count_nonzero(sheet.codes[at[lone]], axis=1) < 2)
    ids, firsts = numbered(codes)
    cells = sheet.texts(codes[firsts])
    if titles := ages_in_titles(cells):
        rests = [title[1] if title else cell for title, cell in zip(titles, cells, strict=True)]
        return np.array([age_code(title and title[0]) for title in titles])[ids], Words(ids, rests)
    refuse_dates(cells)
    groups = [group or special_group(cell) for group, cell in zip(age_groups(cells), cells, strict=True)]
    return _with_units_carried(np.array(list(map(age_code, groups)), np.int64)[ids]), None


def _with_units_carried(ages: Ints) -> Ints:
    """Japanese life tables name weeks and months once, and go on with bare numbers until the row of age 0."""
    parts, zeros = np.flatnonzero(ages // 1000 == INFANCY), np.flatnonzero(ages // 1000 == 0)
    following = np.searchsorted(zeros, parts)
    for start, end in zip(parts[following < len(zeros)], zeros[following[following < len(zeros)]], strict=True):
        if (
            end - start <= _MOST_PARTS
            and ages[start:end].max() // 1000 == INFANCY
            and 1 in ages[end + 1 : end + 2] // 1000
        ):
            ages[start:end] = np.where(ages[start:end] // 1000 < _MOST_PARTS, 1000 * INFANCY, ages[start:end])
    return ages


def _years(sheet: Sheet, layout: Layout, at: Ints, options: Options, report: Report) -> Ints:
    if not isinstance(layout.year, int):
        return np.full(len(at), NONE)
    carry = isinstance(layout.age, int) or _carries(sheet, layout, layout.year, at)
    codes = column_of(sheet, layout, layout.year, at, carry)
    ids, firsts = numbered(codes)
    cells = sheet.texts(codes[firsts])
    if any(map(era_in, cells)):  # a bare year then depends on what stands above it
        return np.array(list(map(year_code, year_labels(sheet.texts(codes)))), np.int64)
    if any(labels := list(map(year_label, cells))):
        return np.array(list(map(year_code, labels)), np.int64)[ids]
    years = np.array([NONE if (short := short_year(cell)) is None else short for cell in cells], np.int64)[ids]
    if layout.era is not None:
        start = _each(sheet, column_of(sheet, layout, layout.era, at), lambda eras: [ERAS.get(era, 0) for era in eras])
        return np.where((years == NONE) | (start == 0), NONE, (years + start) * PER_YEAR)
    return with_centuries(np.where(years == NONE, NONE, years * PER_YEAR), options, report)


def with_centuries(codes: Ints, options: Options, report: Report) -> Ints:
    """Short years are of this century. If they start from 50 or later, those are of the last."""
    short = (codes != NONE) & (codes < 1000 * PER_YEAR)
    if options.year_offset is not None or not short.any():
        return codes
    late = 50 * PER_YEAR
    full = np.where(short, codes + PER_YEAR * np.where((codes[short][0] >= late) & (codes >= late), 1900, 2000), codes)
    message = (
        f"The years lack a century, and were taken for {full[short].min() // PER_YEAR}-{full.max() // PER_YEAR}. "
        "If they count from another year, set `year_offset`."
    )
    report.warn(Note("century_assumed", message))
    return full


def _sections(sheet: Sheet, layout: Layout, at: Ints, others: Mask, report: Report) -> tuple[Words, Words, Ints]:
    """A sex, a year or a title that stands above rows holds for them."""
    first_year = YearLabel(layout.year_given) if layout.year_given else sheet_year(sheet)
    sexes, titles, years = [""], [""], [year_code(first_year)]
    for row in at[others].tolist():
        cells = list(filter(None, sheet.texts(sheet.codes[row])))
        label = year_label(cells[0]) if layout.year is None and len(cells) == 1 and not layout.year_given else None
        year = label if label and not label.rest else None
        sex = sex_of(cells[-1]) if len(cells) == 1 or role_of(cells[0]) == "sex" else None
        sexes.append(sex or sexes[-1])
        years.append(year_code(year) if year else years[-1])
        titles.append(titles[-1] if sex or year else cells[-1])
        if not (sex or year):
            report.skip(f"{quoted(cells[0])}, {sheet.row(row)}.")
    section = np.cumsum(others.astype(np.int64))
    return Words(section, sexes), Words(section, titles), np.array(years)[section]


def sheet_year(sheet: Sheet) -> YearLabel | None:
    label = year_label(sheet.name)
    return label if label and (sheet.name.isdigit() or ("dated" in sheet.facts and not label.rest)) else None


def _listed_rows(sheet: Sheet, rows: Ints) -> str:
    return listed([*map(sheet.row, rows[:6].tolist()), *[""] * (len(rows) - 6)])
