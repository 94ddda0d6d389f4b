"""Puts each number at its age and year. None is overwritten, and any that are added up are said to be."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from compute.problems import DataError, Note, listed, spans
from compute.tables import Floats, Ints, widths
from service.files.reading.assembling import times
from service.files.reading.assembling.age_grids import UNUSED, Grid, grids
from service.files.reading.assembling.age_groups import ends, missing
from service.files.reading.assembling.cells import Cells
from service.files.reading.assembling.odd_ages import are_counts, first_year_in_parts, place_the_rest
from service.files.reading.coded import NONE, PER_YEAR, Block, age_code, age_of, year_of
from service.files.reading.labels.ages import INFANCY, OLDEST, OPEN, UNKNOWN, UNSTATED, AgeGroup
from service.files.reading.report import Bounds, Options, Report

Table = dict[str, Any]
"""A Matrix or Series as on the wire, with an array for its values."""

_AS_GOOD_AS_OPEN = 110
_LAST_YEAR = 9999


def assemble(blocks: Sequence[Block], options: Options, bounds: Bounds, report: Report) -> Iterator[tuple[str, Table]]:
    """`blocks` are the parts of one table. Years whose age groups do not fit it make tables of their own."""
    cells = Cells(blocks)
    notes = [note for block in blocks for note in block.notes] + _cleared(cells, options)
    infants, of_infants = first_year_in_parts(cells)
    as_group = np.where(cells.ages // 1000 == INFANCY, age_code(infants), cells.ages)
    codes, group_of = np.unique(as_group, return_inverse=True)
    years, year_of_cell = np.unique(cells.years // PER_YEAR, return_inverse=True)
    bounds.require_cells(len(codes) * len(years))
    seen = np.zeros((len(codes), len(years)), bool)
    counted = cells.used & ~np.isnan(cells.values)
    seen[group_of[counted], year_of_cell[counted]] = True

    real = (codes != NONE) & (codes // 1000 <= OLDEST)
    found = [Grid(np.ones(len(years), bool), (), np.zeros((0, len(years)), int))]
    if real.any():
        found = list(grids(list(map(age_of, codes[real].tolist())), seen[real], partial(are_counts, cells)))
    placed = np.full((len(found), *seen.shape), UNUSED)
    placed[:, real] = [grid.rows for grid in found]
    placed[:, (codes == NONE) & ~real.any()] = 0
    unknown = cells.ages == age_code(UNKNOWN)
    unplaced = (placed == UNUSED).all(axis=0)[group_of, year_of_cell] & ~(unknown & real.any())
    if covered := [
        age_of(code) for code in np.unique(cells.ages[unplaced & counted]).tolist() if 0 <= code // 1000 <= OLDEST
    ]:
        report.skip(f"The age groups {listed(covered, 30)}, which others cover.")
    cells.leave_out(unplaced, "An age group that others cover.")
    notes += of_infants + cells.once()

    names = [cells.name, *(f"{cells.name}.{_named(years[grid.years])}" for grid in found[1:])]
    for name, grid, rows in zip(names, found, placed, strict=True):
        row, column = rows[group_of, year_of_cell], (np.cumsum(grid.years) - 1)[year_of_cell]
        within = cells.used & grid.years[year_of_cell]
        own, shape = within & (row != UNUSED), (max(len(grid.groups), 1), int(grid.years.sum()))
        table, more = _by_ages(grid.groups, _summed(shape, row[own], column[own], cells.values[own]), blocks[0])
        if np.nan_to_num(cells.values[own := within & unknown]).any() and grid.groups:
            table["unknown_age"] = _summed((1, shape[1]), 0 * column[own], column[own], cells.values[own])[0]
        more += _pooling(grid, codes[real], years)
        if len(found) > 1:
            message = f"Some years have other age groups, and are in {listed(f'`{each}`' for each in names[1:])}."
            more += [Note("age_groups_differ", message.replace(f"`{cells.name}.", "`…."))] * (name == cells.name)
        table, of_years = _by_years(table, years[grid.years], np.unique(cells.years[within]), blocks[0], report)
        for note in (*notes, *more, *of_years):
            report.warn(note, [name])
        yield name, table


def _cleared(cells: Cells, options: Options) -> list[Note]:
    if (cells.years == NONE).any() and (cells.years != NONE).any():
        raise DataError("ambiguous_file", f"Only some rows of `{cells.name}` have a year. Set `range`.", "range")
    if cells.years.max() == cells.ages.max() == NONE:
        raise DataError("no_table", f"`{cells.name}` has neither ages nor years. Set `age` or `year`.")
    if cells.years.min() < NONE or cells.years.max() // PER_YEAR > _LAST_YEAR:
        raise DataError("invalid_value", f"It takes years out of 0-{_LAST_YEAR}.", "year_offset")
    if (cells.ages != NONE).any():
        cells.leave_out(cells.ages == NONE, "A total.")
    place_the_rest(cells)
    return times.keep_one_side(cells, options)


def _summed(shape: tuple[int, int], rows: Ints, columns: Ints, values: Floats) -> Floats:
    places, size = rows * shape[1] + columns, shape[0] * shape[1]
    sums = np.where(np.bincount(places, minlength=size), np.bincount(places, values, size), np.nan)
    return sums.reshape(shape)


def _named(years: Ints) -> str:
    return f"{years[0]}" if len(years) == 1 else f"{years[0]}-{years[-1]}"


def _pooling(grid: Grid, codes: Ints, years: Ints) -> list[Note]:
    last = grid.rows == len(grid.groups) - 1
    if last.any(axis=1).sum() < 2:
        return []
    lowest = years[last[codes == age_code(grid.groups[-1])][0]]
    message = (
        f"The open group starts at {grid.groups[-1].first} in {spans(lowest, 4)}, and later in other years, whose "
        "counts were added up from that age. To keep their ages, leave those years out with `where` or `ignore`."
    )
    return [Note("open_age_changes", message)]


def _by_ages(groups: Sequence[AgeGroup], values: Floats, block: Block) -> tuple[Table, list[Note]]:
    if not groups:
        return {"values": values}, []
    as_listed = {"last_age", "age_groups"} & set(block.facts)
    gaps, firsts = [] if as_listed else missing(groups), [group.first for group in groups]
    ages = np.union1d(firsts, gaps).astype(np.int64)
    grid = np.full((len(ages), values.shape[1]), np.nan)
    grid[np.searchsorted(ages, firsts)] = values
    notes = [Note("ages_missing", f"There is no row for age {spans(gaps)}, which is null.")] if gaps else []
    if block.cumulated and len(ages) > 1:
        message = (
            "The file's rates are cumulated below each age. The tables hold their differences: the rate of each age."
        )
        table = {"ages": ages[:-1].tolist(), "values": np.diff(grid, axis=0).round(12)}
        return table, [*notes, Note("rates_differenced", message)]
    table = {"ages": ages.tolist(), "values": grid}
    if (last := groups[-1]).last != UNSTATED:
        width, usual = ends(groups)[last] - last.first, widths(ages)[-1]
        is_open = last.last == OPEN or (last.last >= _AS_GOOD_AS_OPEN and width > max(usual, 5) and last.first > 0)
        table |= {"last_age": "open" if is_open else "closed"}
        table |= {"last_width": width} if not is_open and width != usual else {}
    stated = {name: block.facts[name] for name in ("last_age", "last_width", "age_basis") if name in block.facts}
    return table | {name: int(fact) if fact.isdigit() else fact for name, fact in stated.items()}, notes


def _by_years(table: Table, years: Ints, codes: Ints, block: Block, report: Report) -> tuple[Table, list[Note]]:
    labels = [year_of(code) for code in codes.tolist() if code != NONE]
    period, notes = times.period_of(labels, block.by_cohorts, report)
    day, more = times.day_of(labels)
    period, day = int(block.facts.get("period", period or 0)), day or (None if more else block.facts.get("date"))
    values = table.pop("values")
    if years[0] != NONE:
        table = {"cohorts" if block.by_cohorts else "years": years.tolist()} | table
    table["values"] = values if "ages" in table and years[0] != NONE else values.ravel()
    return table | {name: fact for name, fact in (("period", period), ("date", day)) if fact}, notes + more
