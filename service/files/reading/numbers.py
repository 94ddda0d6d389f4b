"""Numbers as people write them. One sheet has one decimal mark, and all its cells are evidence of which."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from compute.problems import DataError, Note, listed
from compute.tables import Floats
from service.files.reading.report import Options, Report, quoted
from service.files.reading.sheets import Exact

_BLANKS = {"", ".", "na", "nan", "null", "none", "<na>"}
_DASHES = {"-", "–", "—", "―", "ー", "--"}
_MARKS = {"..", "...", "・", "*", ":", "x", "n/a", "n.a.", "#n/a", "[x]", "[z]", "[c]", "***", "?"}
_ABSENT = _BLANKS | _DASHES | _MARKS
_LOOKS_NUMERIC = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)(e[-+]?\d+)? ?%?")
_GROUPED = r"[1-9]\d{0,2}(?:(?:G\d\d)*G\d{3})+"
_FORM = rf"[-+]?(?:(?:{_GROUPED}|\d+)(?:D\d*)?|D\d+)(?:e[-+]?\d+)?"
_FORMS = {
    "point": re.compile(_FORM.replace("G", "[,' ]").replace("D", r"\.")),
    "comma": re.compile(_FORM.replace("G", "[.' ]").replace("D", ",")),
}
_LONGEST = 60
_LARGEST = 1e100


def normal(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x25B3: "-", 0x25B2: "-", 0x2019: "'"})
    return cell.lower().removeprefix("'").strip()


def is_number(cell: str) -> bool:
    return 0 < len(cell) <= _LONGEST and bool(_LOOKS_NUMERIC.fullmatch(normal(cell)))


def is_absent(cell: str) -> bool:
    return normal(cell) in _ABSENT


def read_numbers(
    columns: Sequence[Sequence[str]],
    place: Callable[[int, int], str],
    delimiter: str | None,
    options: Options,
    report: Report,
) -> Floats:
    """(rows, columns). `place` names the cell of a row and a column."""
    written = {cell: normal(cell) for column in columns for cell in column if type(cell) is not Exact}

    def where(cell: str) -> str:
        n = next(n for n, column in enumerate(columns) if cell in column)
        return f"{quoted(cell)} in {place(list(columns[n]).index(cell), n)}"

    absent = {cell: text for cell, text in written.items() if text in _ABSENT}
    figures = {cell: text.rstrip("% ") for cell, text in written.items() if cell not in absent}
    decimal = options.decimal or _decimal_mark(figures, delimiter, where, report)
    tidy = str.maketrans({",": "", "'": "", " ": ""} if decimal == "point" else {".": "", "'": "", " ": "", ",": "."})
    known = {cell: 0.0 if text in _DASHES and options.dash == "zero" else np.nan for cell, text in absent.items()}
    for cell, text in figures.items():
        if len(text) > _LONGEST or not _FORMS[decimal].fullmatch(text):
            raise DataError(
                "unreadable_cell", f"{where(cell)} is no number with a decimal {decimal}. Correct or empty it."
            )
        known[cell] = float(text.translate(tidy)) / (100 if written[cell].endswith("%") else 1)
    _report(written, absent, options, report)

    def exact(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            raise DataError("unreadable_cell", f"{where(cell)} is no number. Correct or empty it.") from None

    values = np.array(
        [[exact(cell) if type(cell) is Exact else known[cell] for cell in column] for column in columns]
    ).T
    if len(huge := np.argwhere(np.abs(values) > _LARGEST)):
        raise DataError("unreadable_cell", f"{where(columns[huge[0][1]][huge[0][0]])} is too large to be real.")
    return values


def _decimal_mark(figures: dict[str, str], delimiter: str | None, where: Callable[[str], str], report: Report) -> str:
    """A cell such as 12,345 can be read either way. One such as 0,5 or 1,234.5 cannot."""
    only: dict[str, str] = {}
    either = None
    for cell, text in figures.items():
        if ("," in text or "." in text) and len(text) <= _LONGEST:
            fitting = [name for name, form in _FORMS.items() if form.fullmatch(text)]
            if len(fitting) == 1:
                only.setdefault(fitting[0], cell)
            elif fitting and (either is None or "," in text):
                either = cell
    if len(only) == len(_FORMS):
        message = f"{where(only['point'])} has a decimal point, and {where(only['comma'])} a decimal comma. Use one."
        raise DataError("ambiguous_file", message, "decimal")
    if only or either is None:
        decimal = next(iter(only), "point")
    elif delimiter == "comma" or (delimiter != "semicolon" and all("." in text for text in figures.values())):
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


def _report(written: dict[str, str], absent: dict[str, str], options: Options, report: Report) -> None:
    if any(text.endswith("%") for text in written.values()):
        report.say("Percentages were divided by 100.")
    if marks := sorted({text for text in absent.values() if text in _MARKS}):
        message = f"Cells with {listed(map(quoted, marks))} are null. Check in the source's notes what that mark means."
        report.warn(Note("marks_as_null", message))
    if options.dash is None and _DASHES & set(absent.values()):
        message = 'Cells with a dash are null. If a dash means none, as in Japanese statistics, set `dash` to "zero".'
        report.warn(Note("marks_as_null", message))
