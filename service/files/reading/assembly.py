"""Puts each number at its age and year. None is ever summed or overwritten."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from compute.problems import DataError, Note, listed, spans
from compute.tables import Floats, Ints
from service.files.reading import ages as age_rows
from service.files.reading.labels import OPEN, UNSTATED, AgeGroup
from service.files.reading.layout import Block, Line
from service.files.reading.report import Bounds, Options, Report

Table = dict[str, Any]
"""A Matrix or Series as on the wire, with an array for its values."""

_NONE = -1
_LONGEST_PERIOD = 25
_SIDES = {"": 0, "-": 1, "+": 2}


def assemble(blocks: Sequence[Block], options: Options, bounds: Bounds, report: Report) -> Table:
    """`blocks` are the parts of one table."""
    age_codes, year_codes = (np.concatenate([_codes(block, by_age) for block in blocks]) for by_age in (True, False))
    values = np.concatenate([block.values.ravel() for block in blocks])
    listed_groups = {code: AgeGroup(*divmod(code, 1000)) for code in np.unique(age_codes).tolist() if code != _NONE}
    groups = age_rows.finest(listed_groups.values())
    if left_out := sorted(set(listed_groups.values()) - set(groups)):
        report.skip(f"The age groups {listed(left_out, 30)}, which others cover.")
    keep = np.isin(age_codes, [_NONE, *(1000 * group.first + group.last for group in groups)])
    keep &= _one_side(year_codes, options, report)
    if (year_codes == _NONE).any() and (year_codes != _NONE).any():
        raise DataError("ambiguous_file", f"Only some rows of `{blocks[0].name}` have a year. Set `range`.", "range")

    gaps = age_rows.missing(groups)
    ages, years = np.union1d(age_codes[keep] // 1000, gaps).astype(np.int64), np.unique(year_codes[keep] // 3)
    if gaps:
        report.warn(Note("ages_missing", f"`{blocks[0].name}` has no row for age {spans(gaps)}, which is null."))
    bounds.require_cells(len(ages) * len(years))
    cells = np.searchsorted(ages, age_codes // 1000) * len(years) + np.searchsorted(years, year_codes // 3)
    grid = np.full(len(ages) * len(years), np.nan)
    grid[cells[keep]] = values[keep]
    _refuse_repeats(blocks, np.flatnonzero(keep), cells, values, report)
    table = _table(blocks[0], groups, ages, years, grid.reshape(len(ages), len(years)), report)
    return table | _period(blocks, report)


def _codes(block: Block, by_age: bool) -> Ints:
    """One whole number for each cell's age group, or for its year and side of a border change."""

    def code(line: Line) -> int:
        if by_age:
            return 1000 * line.age.first + line.age.last if line.age else _NONE
        return 3 * line.year.year + _SIDES[line.year.side] if line.year else _NONE

    return np.maximum.outer(list(map(code, block.rows)), list(map(code, block.columns))).ravel()


def _one_side(codes: Ints, options: Options, report: Report) -> Any:
    before, after = (set((codes[(codes % 3 == side) & (codes != _NONE)] // 3).tolist()) for side in (1, 2))
    if twice := sorted(before & after):
        message = (
            f"{spans(twice)} is given twice, for the territory before and after a change of borders. The count "
            f"{options.border} it is kept. Set `border` to choose."
        )
        report.warn(Note("border_changed", message))
    return ~np.isin(codes, [3 * year + (1 if options.border == "after" else 2) for year in twice])


def _refuse_repeats(blocks: Sequence[Block], kept: Ints, cells: Ints, values: Floats, report: Report) -> None:
    order = kept[np.argsort(cells[kept], kind="stable")]
    if not len(again := np.flatnonzero(np.diff(cells[order]) == 0)):
        return

    def place(n: int) -> str:
        for block in blocks:
            if n < block.values.size:
                break
            n -= block.values.size
        row, column = divmod(n, len(block.columns))
        return block.sheet.cell(block.rows[row].at, block.columns[column].at)

    first, second = order[again], order[again + 1]
    differ = ~np.isclose(values[first], values[second], rtol=0, atol=0, equal_nan=True)
    pair = f"{place(int(first[differ.argmax()]))} and {place(int(second[differ.argmax()]))}"
    if differ.any():
        message = (
            f"`{blocks[0].name}` has two values for one place, in {pair}. If another column tells them apart, "
            "name it in `keys`. If they belong to two tables, read one at a time with `range`."
        )
        raise DataError("ambiguous_file", message, "keys")
    report.warn(
        Note("cells_repeated", f"`{blocks[0].name}` gives {len(again)} value(s) twice, as in {pair}. Each counts once.")
    )


def _period(blocks: Sequence[Block], report: Report) -> Table:
    """The next label tells whether a period's second year belongs to it, as in 1950-1954, or not, as in 1950-1955."""
    labels = {line.year for block in blocks for line in (*block.rows, *block.columns) if line.year}
    ends = {label.until % 100 for label in labels if label.until}
    if not ends or (len(ends) == 1 < len(labels) and all(label.until for label in labels)):  # one month of each year
        return {}
    report.say("A period of several years is labelled by its first.")
    lengths = {(label.until or label.year) - label.year for label in labels}
    if blocks[0].by_cohorts or lengths == {0}:
        return {}
    steps, length = np.diff(sorted({label.year for label in labels})), max(lengths)
    ends_shared = steps.min() == length if len(steps) else length % 5 == 0 or length == 1
    period = length if ends_shared else length + 1
    if len(lengths) > 1 or (steps < period).any() or period > _LONGEST_PERIOD:
        message = (
            f"The periods of `{blocks[0].name}` overlap or differ in length, so each is taken for its first year "
            "alone. That dates them too early: keep periods of one length that do not overlap, with `range`."
        )
        report.warn(Note("periods_uneven", message))
        return {}
    if period == 1:
        return {}
    report.say(f"Values are taken for yearly means of {period} years. Counts that are sums need a `per` of {period}.")
    return {"period": period}


def _table(block: Block, groups: list[AgeGroup], ages: Ints, years: Ints, grid: Floats, report: Report) -> Table:
    table: Table = {}
    if groups and groups[-1].last != UNSTATED:
        table["last_age"] = "open" if groups[-1].last == OPEN else "closed"
    if block.cumulated and len(ages) > 1:
        ages, grid, table = ages[:-1], np.diff(grid, axis=0).round(12), {}
        message = (
            "The file's rates are cumulated below each age. The tables hold their differences: the rate of each age."
        )
        report.warn(Note("rates_differenced", message))
    if years[0] != _NONE:
        table["cohorts" if block.by_cohorts else "years"] = years.tolist()
    if groups:
        table["ages"] = ages.tolist()
    return table | {"values": grid if groups and years[0] != _NONE else grid.ravel()}
