"""What a table's years stand for: periods, days, and the two sides of a change of borders."""

from collections.abc import Collection

import numpy as np

from compute.problems import Note, listed, spans
from service.files.reading.assembling.cells import Cells
from service.files.reading.coded import NONE, PER_SIDE, PER_YEAR
from service.files.reading.labels.years import YearLabel
from service.files.reading.report import Options, Report

_LONGEST_PERIOD = 25


def keep_one_side(cells: Cells, options: Options) -> list[Note]:
    sides, years = np.where(cells.years == NONE, 0, cells.years % PER_YEAR // PER_SIDE), cells.years // PER_YEAR
    if not sides.any():
        return []
    twice = np.intersect1d(years[sides == 1], years[sides == 2])
    cells.leave_out(np.isin(years, twice) & (sides == 1 + (options.border == "before")), "Of other borders.")
    cells.years = cells.years - sides * PER_SIDE
    message = (
        f"{spans(twice)} is given twice, for the territory before and after a change of borders. The count "
        f"{options.border} it is kept. Set `border` to choose."
    )
    return [Note("border_changed", message)] if len(twice) else []


def period_of(labels: Collection[YearLabel], by_cohorts: bool, report: Report) -> tuple[int | None, list[Note]]:
    """The next label tells whether a period's second year belongs to it, as in 1950-1954, or not, as in 1950-1955."""
    ends = {label.until % 100 for label in labels if label.until}
    if not ends or (len(ends) == 1 < len(labels) and all(label.until for label in labels)):  # one month of each year
        return None, []
    report.say("A period of several years is labelled by its first.")
    lengths = {(label.until or label.year) - label.year for label in labels}
    if by_cohorts or lengths == {0}:
        return None, []
    steps, length = np.diff(sorted({label.year for label in labels})), max(lengths)
    ends_shared = steps.min() == length if len(steps) else length % 5 == 0 or length == 1
    period = length if ends_shared else length + 1
    if len(lengths) > 1 or (steps < period).any() or period > _LONGEST_PERIOD:
        message = (
            "The periods overlap or differ in length, so each is taken for its first year alone. That dates them too "
            "early: move them to their middles with `year_offset`, or keep periods of one length that do not overlap."
        )
        return None, [Note("periods_uneven", message)]
    if period > 1:
        report.say(
            f"Values are taken for yearly means of {period} years. Counts that are sums need a `per` of {period}."
        )
    return period if period > 1 else None, []


def day_of(labels: Collection[YearLabel]) -> tuple[str | None, list[Note]]:
    days = sorted({label.day for label in labels if label.day})
    if len(days) > 1:
        message = f"The years are dated on different days ({listed(days)}), so the table has no `date`."
        return None, [Note("dates_differ", message)]
    return days[0] if days else None, []
