"""Figures as numbers. One sheet has one decimal mark, and all its cells are evidence of which."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import compress
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from compute.problems import DataError, Note, listed
from compute.tables import Floats, Ints, Mask
from service.files.reading.labels.figures import ABSENT, BLANKS, DASHES, LONGEST, Exact, kind_of, tidy
from service.files.reading.report import Options, Report, quoted
from service.files.reading.sheet import Sheet

_GROUPED = r"[1-9]\d{0,2}(?:(?:G\d\d)*G\d{3})+"
_FORM = rf"[-+]?(?:(?:\d+|{_GROUPED})(?:D\d*)?|D\d+)(?:e[-+]?\d+)?"
_FORMS = {
    "point": re.compile(_FORM.replace("G", "[,' ]").replace("D", r"\.")),
    "comma": re.compile(_FORM.replace("G", "[.' ]").replace("D", ",")),
}
_TIDY = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}
_OTHER_MARK = {"point": ",", "comma": "."}
_LARGEST = 1e100
_MOST_HINTS = 1000

_Where = Callable[[str], str]


class Values(NamedTuple):
    """`numbers` is (rows, columns). Each of the `doubts` comes with the cells that it concerns."""

    numbers: Floats
    doubts: list[tuple[Note, Mask]]


def read_values(
    sheet: Sheet, rows: Ints, columns: Sequence[int], options: Options, report: Report, beside: Ints
) -> Values:
    """The rows `beside` are not read here, but their figures may show the decimal mark."""
    codes = sheet.codes[rows[:, None], columns]
    used = np.zeros(len(sheet.words), bool)
    used[codes] = True
    places, cells = np.flatnonzero(used), list(compress(sheet.words, used.tolist()))

    def where(cell: str) -> str:
        row, column = np.argwhere(codes == places[cells.index(cell)])[0]
        return f"{quoted(cell)} in {sheet.cell(rows[row], columns[column])}"

    simple = sheet.plain[places]
    others = {n: tidy(cells[n]) for n in np.flatnonzero(~simple).tolist()}
    absent = {n: text for n, (text, _) in others.items() if not cells[n] or kind_of(cells[n]) == ABSENT}
    figures = {cells[n]: text.rstrip("% ") for n, (text, _) in others.items() if n not in absent}
    plain = list(compress(cells, simple.tolist()))
    hints = (
        tidy(sheet.words[code])[0] for code in np.unique(sheet.codes[beside[:_MOST_HINTS, None], columns]).tolist()
    )
    decimal = options.decimal or _decimal_mark(plain, figures, hints, sheet.delimiter, where, report)

    def number(cell: str) -> float:
        text = figures.get(cell, cell)
        if type(cell) is Exact and kind_of(cell) != ABSENT:
            return float(cell)
        if len(text) > LONGEST or not _FORMS[decimal].fullmatch(text):
            message = f"{where(cell)} is no number with a decimal {decimal}. Correct or empty it."
            raise DataError("unreadable_cell", message)
        return float(text.translate(_TIDY[decimal]))

    known = np.full(len(cells), np.nan)
    if _OTHER_MARK[decimal] in "".join(plain):
        known[simple] = np.fromiter(map(number, plain), float, len(plain))
    else:
        pointed = plain if decimal == "point" else map(methodcaller("replace", ",", "."), plain)
        known[simple] = np.fromiter(map(float, pointed), float, len(plain))
    for n, (text, _) in others.items():
        if n not in absent:
            known[n] = number(cells[n]) / (100 if text.endswith("%") else 1)
        elif text in DASHES and options.dash == "zero":
            known[n] = 0.0
    if (huge := np.abs(known) > _LARGEST).any():
        raise DataError("unreadable_cell", f"{where(cells[huge.argmax()])} is too large to be real.")
    if any(text.endswith("%") for text, _ in others.values()):
        report.say("Percentages were divided by 100.")

    marks = {n: text for n, text in absent.items() if text not in BLANKS and text not in DASHES}
    dashes = [n for n, text in absent.items() if text in DASHES and options.dash is None]
    flags = {n: flag for n, (_, flag) in others.items() if flag}
    among = [np.isin(codes, places[list(some)]) if some else None for some in (marks, dashes, flags)]
    by_code = np.zeros(len(sheet.words))
    by_code[places] = known
    return Values(by_code[codes], _doubts(among, marks.values(), flags.values()))


def _decimal_mark(
    plain: Sequence[str],
    figures: dict[str, str],
    hints: Iterable[str],
    delimiter: str | None,
    where: _Where,
    report: Report,
) -> str:
    """A cell such as 12,345 can be read either way. One such as 0,5 or 1,234.5 cannot."""
    only: dict[str, str] = {}
    either = None
    written = partial(filter, lambda cell: type(cell) is not Exact)
    joined = "".join(plain)
    for name, mark, other in (("point", ".", "comma"), ("comma", ",", "point")):
        for cell in written(cell for cell in plain if mark in cell) if mark in joined else ():
            if not _FORMS[other].fullmatch(cell):
                only[name] = cell
                break
            either = cell if either is None or mark not in either else either
    for cell, text in figures.items():
        if ("," in text or "." in text) and len(text) <= LONGEST and type(cell) is not Exact:
            fitting = [name for name, form in _FORMS.items() if form.fullmatch(text)]
            if len(fitting) == 1:
                only.setdefault(fitting[0], cell)
            elif fitting and (either is None or "," in text):
                either = cell
    if len(only) == len(_FORMS):
        message = f"{where(only['point'])} has a decimal point, and {where(only['comma'])} a decimal comma. Use one."
        raise DataError("ambiguous_file", message, "decimal")
    fits = ([name for name, form in _FORMS.items() if form.fullmatch(text)] for text in hints if len(text) <= LONGEST)
    if (
        not only
        and either
        and delimiter != "comma"
        and len(hinted := {each[0] for each in fits if len(each) == 1}) == 1
    ):
        decimal = hinted.pop()
    elif only or either is None:
        decimal = next(iter(only), "point")
    elif delimiter == "comma" or (
        delimiter != "semicolon" and all("." in x for x in (*written(plain), *figures.values()))
    ):
        decimal = "point"
    else:
        message = (
            f'The mark of {where(either)} may be decimal, or may group thousands. Set `decimal` to "point" or "comma".'
        )
        raise DataError("ambiguous_file", message, "decimal")
    if either is not None and "," in either and decimal == "point":
        message = f"The comma of {where(either)} was taken to group thousands. If it is a decimal one, set `decimal`."
        report.say("Commas group thousands.") if only else report.warn(Note("thousands_assumed", message))
    if only or either:
        report.say(f"The decimal mark is a {decimal}.")
    return decimal


def _doubts(among: Sequence[Mask | None], marks: Iterable[str], flags: Iterable[str]) -> list[tuple[Note, Mask]]:
    """Of the cells with marks, those with dashes, and those with flags."""
    marked, dashed, flagged = (0 if cells is None else f"{cells.sum():,} of the sheet's cells" for cells in among)
    source = "Check in the source's notes what that means."
    notes = (
        Note("marks_as_null", f"{marked} have {listed(map(quoted, sorted(set(marks))))}, and are null. {source}"),
        Note(
            "marks_as_null",
            f'{dashed} have a dash, and are null. If it means none, as in Japanese statistics, set `dash` to "zero".',
        ),
        Note("flags_on_numbers", f"{flagged} have the flags {listed(map(quoted, sorted(set(flags))))}. {source}"),
    )
    return [(note, cells) for note, cells in zip(notes, among, strict=True) if cells is not None]
