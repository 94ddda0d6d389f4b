"""The layouts of a sheet: one for each block of columns that has ages or years of its own."""

from collections.abc import Sequence
from dataclasses import replace

from compute.problems import Note
from service.files.reading.guessing.axes import age_column, year_column
from service.files.reading.guessing.columns import Column, columns_of
from service.files.reading.guessing.side_by_side import blocks_of
from service.files.reading.guessing.told import Told, told
from service.files.reading.guessing.uses import Ignored, uses_of
from service.files.reading.labels.headings import headings
from service.files.reading.labels.titles import says_cohorts
from service.files.reading.labels.words import role_of
from service.files.reading.layout import ACROSS, Layout, Place
from service.files.reading.report import Options, Report
from service.files.reading.sheet import Sheet


def layouts(sheet: Sheet, options: Options, report: Report) -> list[Layout]:
    """Empty if the sheet has no table."""
    if not (given := told(sheet, options)) or not given.body.any():
        return []
    every = [
        each
        for each in columns_of(sheet, given.header, given.body)
        if each.names or not each.is_empty or each.at in given.columns
    ]
    found, year = [], None
    for block in blocks_of(every, given):
        age, own_year = _axes(block, given, options, report)
        year = own_year or (year if age else None)  # one column of years may serve several blocks
        if layout := _layout(sheet, block, age, year, given, options):
            found.append(layout)
    return [found[0], *(_with_keys_of(found[0], each) for each in found[1:])] if found else []


def _axes(columns: Sequence[Column], given: Told, options: Options, report: Report) -> tuple[Column | None, ...]:
    by_place: dict[Place, Column] = {column.at: column for column in columns}
    free = [column for column in columns if column.at not in given.columns]
    year = by_place.get(given.axes["year"]) if "year" in given.axes else year_column(free, options)
    age = by_place.get(given.axes["age"]) if "age" in given.axes else age_column(free, year, report)
    if age and year and len(age.labels) > 2 and year.decides(age) and not given.axes:
        if year.role == "cohort" and options.axis is None:  # a pyramid, with each age's year of birth beside it
            return age, None
        message = f"Each year has one age only, in {age.sheet.column(age.at)}. If that is no age, set `age`."
        report.warn(Note("age_guessed", message))
    return age, year


def _layout(
    sheet: Sheet, columns: Sequence[Column], age: Column | None, year: Column | None, given: Told, options: Options
) -> Layout | None:
    uses = uses_of([column for column in columns if column not in (age, year)], age, year, given)
    parts = {part: tuple(n for n, use in uses.items() if use == part) for part in ("values", "keys", "spares", "notes")}
    if not parts["values"]:
        return None
    lines = sheet.lines(given.header.start, given.header.stop) or [[""] * sheet.codes.shape[1]]
    free = [axis not in given.axes and column is None for axis, column in (("age", age), ("year", year))]
    heads = headings([[row[n] for n in parts["values"]] for row in lines], *free)
    ages, years = ({getattr(head, axis) for head in heads} - {None} for axis in ("age", "year"))
    if not (age or year or any(given.axes.values()) or len(ages) > 2 or len(years) > 1):
        return None
    corner = [cell for row in lines for cell in row[: parts["values"][0]]]
    titles = [*sheet.titles, *(cell for row in sheet.lines(0, given.header.start) for cell in row)]
    by_cohorts = year.role == "cohort" if year else "cohort" in map(role_of, corner)
    if not any(column.role == "cohort" and column.has_years for column in columns):
        by_cohorts |= says_cohorts(titles) or "axis" in sheet.facts
    elif not year:
        by_cohorts = False
    return Layout(
        header=given.header,
        body=given.body,
        age=age.at if age else given.axes.get("age", ACROSS if ages else None),
        year=year.at if year else given.axes.get("year", ACROSS if years else None),
        values=parts["values"],
        keys=parts["keys"],
        spares=parts["spares"],
        notes=parts["notes"],
        ignored={n: use.reason for n, use in uses.items() if isinstance(use, Ignored)},
        era=next((column.at for column in columns if column.has_eras), None),
        year_given=given.year_given,
        by_cohorts=options.axis == "cohorts" if options.axis else by_cohorts,
    )


def _with_keys_of(first: Layout, other: Layout) -> Layout:
    """Keys before the first block hold for those beside it."""
    before = min(at for at in (first.age, first.year, first.values[0]) if isinstance(at, int))
    return replace(other, keys=other.keys or tuple(n for n in first.keys if n < before))
