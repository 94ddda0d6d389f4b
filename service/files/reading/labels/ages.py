"""Ages as people write them."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from compute.problems import DataError
from service.files.reading.labels.words import OVER, UNDER, is_unknown, plain
from service.files.reading.report import quoted

OLDEST = 150
OPEN, UNSTATED = 999, 998
"""In place of a group's last age: it has none, or the label is a bare number."""

INFANCY = 990
"""In place of the first age, for a part of the first year of life. The day on which it starts stands for the last."""

_NUMBER = re.compile(r"\d+(?:\.0+(?!\d))?")
_ONE = re.compile(r"\b(?:one|einem|un)(?= (?:year|jahr|an|año)\b)")
_DAYS_IN = {
    0.04: r"hours?\b|stunde|heure|hora|時間",
    1: r"(?<![a-z])(?:days?|tag(?:en?)?|jours?|días?)\b|日",
    7: r"week|woche|semaine|semana|週",
    30.4: r"month|monat|\bmois|\bmes(?:es)?\b|月",
}
_PART_OF_A_YEAR = re.compile("|".join(_DAYS_IN.values()))
_MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mai|okt|dez)\b|^\d{4}-\d\d-\d\d|\d月\d+日")
_STARTS_AS_AN_AGE = re.compile(r"(x|y|y_[lg][te]|ages?|aged|alter|âge|edad|de)?[ _.]*[<>≥]?=? ?\d")
_YEARS = r"(?:years?|yrs?|jahren?|-?j.hrige|ans?|años?|anni|år|jaar)\b|歳|才|세"
_WORDED = re.compile(rf"\d ?(?:{_YEARS}|\+)|^\d+ ?[-–~〜] ?\d+$|^y_?(?:[lg][te])?\d|^age[ds]? ?\d")
_AND_OVER = (
    r"\+| ?(?:以上|이상)| ?(?:and|or|und|et|ou|y) (?:over|above|older|up|more|mehr|älter|plus|más)|_?plus|_?up\b"
)
_IN_A_TITLE = re.compile(
    rf"(?P<word>(?<![a-z])(?:age[ds]?|alter|âge|edad)[ _:]*)?(?P<under>(?:under|unter|less than|moins de|menos de) )?"
    rf"(?<![\d.,])\d{{1,3}}(?P<range> ?(?:歳?[-–~〜_]|to|bis(?: unter)?|à|a) ?\d{{1,3}})?(?![\d,]\d|\d)"
    rf"(?P<unit> ?(?:{_YEARS})(?: old)?(?:未満)?)?(?P<over>{_AND_OVER})?",
    re.IGNORECASE,
)


class AgeGroup(NamedTuple):
    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}" + {OPEN: "+", UNSTATED: "", self.first: ""}.get(self.last, f"-{self.last}")


UNKNOWN = AgeGroup(992, 992)
THE_REST = AgeGroup(991, OPEN)
"""An open group that does not say where it starts."""


@lru_cache(maxsize=4096)
def age_group(cell: str) -> AgeGroup | None:
    """One number or two, with any words around them. Weeks and months of the first year are no ages."""
    text = _ONE.sub("1", re.sub(r"^[\w+-]{1,12}: ?(?=.*\d)", "", plain(cell).lower()))
    numbers = [int(float(number)) for number in _NUMBER.findall(text[:60])]
    if numbers[:2] == numbers[2:] or (len(numbers) == 2 and len(set(numbers)) == 1 and OVER.search(text)):
        numbers = numbers[len(numbers) // 2 :]  # a code before its label, as in "085+ 85 years or older"
    if not 1 <= len(numbers) <= 2 or max(numbers) > OLDEST or len(text) > 60:
        return None
    if _PART_OF_A_YEAR.search(text):
        return AgeGroup(0, 0) if re.fullmatch(r"(0 ?\S{1,3} ?1[12]|(under|less than|<) ?12) months", text) else None
    if len(numbers) == 2:
        fraction = re.fullmatch(r"-?\d+[.,]\d+", text)
        return AgeGroup(*numbers) if numbers[0] <= numbers[1] and not fraction else None
    if re.search("<=|_le", text):
        return AgeGroup(0, numbers[0])
    if _is_at_most(text):
        return AgeGroup(0, numbers[0] - 1) if "years old" in text or text.endswith("years under") else _bare(numbers[0])
    if UNDER.search(text) and numbers[0]:
        return AgeGroup(0, numbers[0] - 1)
    return AgeGroup(numbers[0], OPEN) if OVER.search(text) else _bare(numbers[0])


def _is_at_most(text: str) -> bool:
    return bool(re.search(r"^-\d+$|\bunder$|younger|(or|and) (less|below)|ou moins|und jünger|[oy] menos|以下|≤", text))


def _bare(age: int) -> AgeGroup:
    return AgeGroup(age, UNSTATED)


def special_group(cell: str) -> AgeGroup | None:
    """People whose label has no age in years: it is unknown, or above all others, or a part of the first year."""
    text = plain(cell).lower()
    if is_unknown(cell):
        return UNKNOWN
    if re.search(r"(?<![a-z])(open|offene?|ouverte?|abiert[oa])\b", text) and not re.search(r"\d", text):
        return THE_REST
    number = re.search(r"\d{1,3}", text)
    units = [(found.start(), days) for days, unit in _DAYS_IN.items() if (found := re.search(unit, text))]
    if not number or not units or len(text) > 40:
        return None
    from_birth = len(re.findall(r"\d+", text)) == 1 and UNDER.search(text)
    start = 0 if from_birth else int(number[0]) * min(units)[1]
    return AgeGroup(INFANCY, max(round(start), start > 0)) if start < 360 else None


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
        elif first.last == UNSTATED and second.first < second.last < UNSTATED and _ends_a_group(head, second):
            groups[head] = AgeGroup(0, first.first)
    return [groups[cell] for cell in cells]


def _ends_a_group(cell: str, following: AgeGroup) -> bool:
    """Before 20-24, "19 or less" is a group. Before single ages it stands for its own age, as in the databases."""
    text = plain(cell).lower()
    return (_is_at_most(text) or text.endswith("-")) and f"{following.first - 1}" in _NUMBER.findall(text)


def _words(cell: str) -> str:
    return "".join(re.findall(r"[^\W\d_]", plain(cell)))


def is_worded(cell: str) -> bool:
    """Whether it is an age for certain, whatever its header says."""
    return bool(_WORDED.search(plain(cell).lower())) and age_group(cell) is not None


@lru_cache(maxsize=4096)
def starts_as_an_age(header: str) -> bool:
    """In a header, `X0` and `age 15-19` are ages, but `TFR1` is not."""
    text = _ONE.sub("1", plain(header).lower())
    return bool(_STARTS_AS_AN_AGE.match(text) or UNDER.match(text)) and age_group(header) is not None


@lru_cache(maxsize=4096)
def age_in_title(title: str) -> tuple[AgeGroup, str] | None:
    """The age in a series' title, such as "Population ages 15-19, female", and the title without it."""
    text = plain(title)
    for found in _IN_A_TITLE.finditer(text):
        if any(found.groupdict().values()) and (group := age_group(found[0].replace("_", " "))):
            return group, f"{text[: found.start()]} {text[found.end() :]}".strip(" _,:;-")
    return None


def refuse_dates(cells: Iterable[str]) -> None:
    """A spreadsheet turns the age group 1-4 into the 4th of January."""
    for cell in dict.fromkeys(cells):
        if len(cell) < 20 and re.search(r"\d", cell) and _MONTH.search(plain(cell).lower()):
            message = (
                f"The age {quoted(cell)} is a date. A spreadsheet has changed a group such as 1-4: type it as text."
            )
            raise DataError("unreadable_cell", message)
