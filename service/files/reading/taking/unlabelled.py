"""Rows that have numbers, but no age or year that can be read. Those with people in them are never just skipped."""

from collections.abc import Iterator, Sequence

import numpy as np

from compute.problems import DataError, Note
from compute.tables import Floats, Ints
from service.files.reading.assembling.age_groups import among_the_finest
from service.files.reading.coded import Lines
from service.files.reading.labels.words import is_statistic, is_total
from service.files.reading.layout import Layout
from service.files.reading.ledger import Ledger
from service.files.reading.report import Options, Report, quoted
from service.files.reading.sheet import Sheet, numbered
from service.files.reading.taking.rows import refuse_another_table
from service.files.reading.taking.values import read_values

_MOST_LABELS = 200


def settle(
    sheet: Sheet,
    layout: Layout,
    rows: Ints,
    data: Lines,
    columns: Sequence[int],
    values: Floats,
    options: Options,
    ledger: Ledger,
    report: Report,
) -> None:
    """`values` are those of the rows of `data`, in the `columns`."""
    for own, column, label in _by_label(sheet, layout, rows, data):
        refuse_another_table(sheet, first := int(own[0]))
        words = [label] if label else sheet.texts(sheet.codes[first, : layout.values[0]])
        if any(map(is_total, words)):
            reason = "A total."
        elif any(map(is_statistic, words)):
            reason = "A mean, a rate or a part of other rows."
        else:
            numbers = read_values(sheet, own, columns, options, Report(), data.at).numbers
            reason = "A total." if _is_their_sum(numbers, data, values) else "No age or year."
            if reason != "A total." and np.nan_to_num(numbers).any():
                lacking = "age" if column == layout.age else "year"
                what = f"{quoted(label) if label else 'The label'} in {sheet.cell(first, column)} is no {lacking}"
                if _are_people(numbers, values) and (lacking == "age" or data.at[0] < first < data.at[-1]):
                    message = (
                        f"{what}, but its row has numbers. Correct it, or leave such rows out by setting `where` to "
                        f"`{sheet.letters(column)}!={label[:200]}`."
                    )
                    raise DataError("ambiguous_file", message, "where")
                report.warn(Note("unlabelled_numbers", f"{what}, so the numbers of such rows were left out."))
        ledger.enter(reason, own[:, None], np.array(layout.values))
        report.skip(f"{quoted(next(filter(None, words), ''))}, {sheet.row(first)}. {reason}")


def _by_label(sheet: Sheet, layout: Layout, rows: Ints, data: Lines) -> Iterator[tuple[Ints, int, str]]:
    """Rows that share the label which cannot be read, with its column."""
    axes = [n for n in (layout.age, layout.year) if isinstance(n, int)] or [0]
    is_known = np.isin(sheet.codes[rows, axes[0]], sheet.codes[data.at, axes[0]])
    columns = np.where(is_known, axes[-1], axes[0])
    ids, firsts = numbered(columns, sheet.codes[rows, columns])
    if len(firsts) > _MOST_LABELS:
        message = f"Many rows from {sheet.row(rows[0])} on have no age or year. Set `age` and `year`, or `rows`."
        raise DataError("ambiguous_file", message, "rows")
    for n, first in enumerate(firsts.tolist()):
        yield rows[ids == n], int(columns[first]), sheet.words[sheet.codes[rows[first], columns[first]]]


def _is_their_sum(numbers: Floats, data: Lines, values: Floats) -> bool:
    """A total is known in any language by its size."""
    totals = np.nansum(values[among_the_finest(data.ages)], axis=0)
    return len(data.at) > 2 and bool(
        np.isclose(np.nansum(numbers, axis=0), totals, rtol=0.01)[totals != 0].sum() * 2 >= max((totals != 0).sum(), 1)
    )


def _are_people(numbers: Floats, values: Floats) -> bool:
    """Rates are small, and a fraction among whole counts is a statistic."""
    seen = values[~np.isnan(values)]
    if (seen % 1 == 0).mean() > 0.9 if len(seen) else False:
        return bool((np.nan_to_num(numbers) % 1 == 0).all())
    return bool(len(seen)) and bool(np.median(np.abs(seen)) > 1)
