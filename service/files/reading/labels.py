"""Ages and years as people write them."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from compute.problems import DataError
from service.files.reading.report import quoted
from service.files.reading.words import OVER, UNDER, plain

OLDEST = 150
OPEN, UNSTATED = 999, 998
"""In place of a group's last age: it has none, or the label is a bare number."""

_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERAS |= dict(zip("MTSHR", _ERAS.values(), strict=True))
_ERA = re.compile(r"(明治|大正|昭和|平成|令和|^[MTSHR]\.?) ?(\d{1,2}(?![\d.,])|元)")
_YEAR = re.compile(r"(?<![\d.,])(1[5-9]\d\d|2\d\d\d)(?:\.0+)?(?![\d,]|\.\d{3})|(?<=\d\.\d\d\.)(1[5-9]\d\d|2\d\d\d)$")
_AROUND_A_YEAR = re.compile(r"明治|大正|昭和|平成|令和|[年度년]|\b(x|y|yr|year|fy|cy|г|p|r)\b|[\W\d_]", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:\.0+(?!\d))?")
_PART_OF_A_YEAR = re.compile(r"week|month|days?\b|[週月日]")
_MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mai|okt|dez)\b|^\d{4}-\d\d-\d\d|\d月\d+日")
_STARTS_AS_AN_AGE = re.compile(r"(x|y|ages?|aged|alter|âge|edad)?[ _.]*[<>≥]?=? ?\d")


class AgeGroup(NamedTuple):
    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}" + {OPEN: "+", UNSTATED: "", self.first: ""}.get(self.last, f"-{self.last}")


class YearLabel(NamedTuple):
    """`side` marks the two counts of a year in which borders changed. `rest` is any other words, as in `qx1895M`.

    `until` is the second year of a label such as `1950-1955` or `1950-54`.
    """

    year: int
    side: Literal["", "-", "+"] = ""
    rest: tuple[str, ...] = ()
    until: int | None = None


def year_label(cell: str) -> YearLabel | None:
    text = plain(cell)
    if len(text) > 32:
        return None
    if found := _YEAR.search(text):
        year, after = int(found[1] or found[2]), text[found.end() :]
        rest = _AROUND_A_YEAR.sub(" ", f"{text[: found.start()]} {after}".replace("_", " ")).split()
        side: Literal["", "-", "+"] = "-" if after == "-" else "+" if after == "+" else ""
        end = re.fullmatch(r" ?[-–~〜/.] ?(\d\d|\d{4})年?", after)
        return YearLabel(year, side, tuple(rest), year + (int(end[1]) - year) % 100 if end else None)
    if found := _ERA.search(text):
        return YearLabel(_ERAS[found[1].rstrip(".")] + int(found[2].replace("元", "1")))
    return None


def year_labels(cells: Iterable[str]) -> list[YearLabel | None]:
    """Japanese tables name an era once, and go on with bare numbers."""
    labels, known, era = [], {}, None
    for cell in cells:
        if cell not in known:
            known[cell] = (
                year_label(cell),
                _ERA.search(plain(cell)),
                re.fullmatch(r"(\d{1,2})(\.0)?年?度?", plain(cell)),
            )
        label, named, bare = known[cell]
        era = _ERAS[named[1].rstrip(".")] if named else era
        labels.append(label or (YearLabel(era + int(bare[1])) if era and bare else None))
    return labels


def age_group(cell: str) -> AgeGroup | None:
    """One number or two, with any words around them. Weeks and months of the first year are no ages."""
    text = plain(cell).lower()
    numbers = [int(float(number)) for number in _NUMBER.findall(text[:40])]
    if not 1 <= len(numbers) <= 2 or max(numbers) > OLDEST or len(text) > 40 or _PART_OF_A_YEAR.search(text):
        return None
    if len(numbers) == 2:
        fraction = re.fullmatch(r"-?\d+[.,]\d+", text)
        return AgeGroup(*numbers) if numbers[0] <= numbers[1] and not fraction else None
    if re.fullmatch(r"-\d+", text) or re.search(r"\bunder$|younger|or less|以下|≤", text):
        return AgeGroup(0, numbers[0] - 1) if "years old" in text or text.endswith("years under") else _bare(numbers[0])
    if UNDER.search(text) and numbers[0]:
        return AgeGroup(0, numbers[0] - 1)
    return AgeGroup(numbers[0], OPEN) if OVER.search(text) else _bare(numbers[0])


def _bare(age: int) -> AgeGroup:
    return AgeGroup(age, UNSTATED)


def age_groups(cells: Sequence[str]) -> list[AgeGroup | None]:
    """Unknown words still tell: those on the oldest label alone mean "and over", and on the first "under"."""
    groups = {cell: age_group(cell) for cell in dict.fromkeys(cells)}
    if len(ranked := sorted((group, cell) for cell, group in groups.items() if group)) > 1:
        (oldest, label), (_, before) = ranked[-1], ranked[-2]
        if (oldest.last == UNSTATED and len(_words(label)) > len(_words(before)) + (2 if _words(before) else 0)) or (
            oldest.last == UNSTATED and re.search(r"[-–~〜.]$", plain(label)) and plain(label)[-1] != plain(before)[-1]
        ):
            groups[label] = AgeGroup(oldest.first, OPEN)
        (first, head), (second, _) = [(group, cell) for cell, group in groups.items() if group][:2]
        if first.last == UNSTATED and 0 < first.first == second.first == ranked[0][0].first and _words(head):
            groups[head] = AgeGroup(0, first.first - 1)
    return [groups[cell] for cell in cells]


def _words(cell: str) -> str:
    return "".join(re.findall(r"[^\W\d_]", plain(cell)))


def starts_as_an_age(header: str) -> bool:
    """In a header, `X0` and `age 15-19` are ages, but `TFR1` is not."""
    text = plain(header).lower()
    return bool(_STARTS_AS_AN_AGE.match(text) or UNDER.match(text)) and age_group(header) is not None


def refuse_dates(cells: Iterable[str]) -> None:
    """A spreadsheet turns the age group 1-4 into the 4th of January."""
    for cell in dict.fromkeys(cells):
        if len(cell) < 20 and re.search(r"\d", cell) and _MONTH.search(plain(cell).lower()):
            message = (
                f"The age {quoted(cell)} is a date. A spreadsheet has changed a group such as 1-4: type it as text."
            )
            raise DataError("unreadable_cell", message)
