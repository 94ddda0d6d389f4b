"""Years, periods and dates as people write them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from service.files.reading.labels.words import plain

ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
ERAS |= dict(zip("MTSHR", ERAS.values(), strict=True))

_ERA = re.compile(r"(明治|大正|昭和|平成|令和|^[MTSHR]\.?) ?(\d{1,2}(?![\d.,])|元)")
_YEAR = re.compile(
    r"(?<![\d.,])(1[5-9]\d\d|2\d\d\d)(?:\.0+)?(?![\d,]|\.\d{3})|(?:(?<=\d\.\d\d\.)|(?<=\d\.\d\.))(1[5-9]\d\d|2\d\d\d)$"
)
_AROUND_A_YEAR = re.compile(r"明治|大正|昭和|平成|令和|[年度년]|\b(x|y|yr|year|fy|cy|г|p|r)\b|[\W\d_]", re.IGNORECASE)
_MONTHS = [
    "jan|ene",
    "feb|fév",
    "mar|mär",
    "apr|avr|abr",
    "ma[yi]",
    "jun|juin",
    "jul|juil",
    "aug|aoû|ago",
    "sep",
    "o[ck]t",
    "nov",
    "d[eé][cz]|dic",
]
_NAMED_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[^\W\d]*\.?"
_DAYS = [
    re.compile(each)
    for each in (
        r"\b\d{4}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?!\d)",
        r"(?P<month>\d\d?)月(?P<day>\d\d?)日",
        r"(?<![\d.])(?P<day>\d\d?)\.(?P<month>\d\d?)\.",
        r"\b(?P<day>[23]\d|1[3-9])[-/](?P<month>\d\d?)[-/]\d{4}",
        r"\b(?P<month>\d\d?)[-/](?P<day>[23]\d|1[3-9]|(?P=month))[-/]\d{4}",
        rf"\b(?P<day>\d\d?)(?:st|th|er|º|\.)?[ -](?:de |of )?{_NAMED_MONTH}",
        rf"\b{_NAMED_MONTH} (?P<day>\d\d?)(?!\d)",
    )
]


class YearLabel(NamedTuple):
    """`side` marks the two counts of a year in which borders changed. `rest` is any other words, as in `qx1895M`.

    `until` is the second year of a label such as `1950-1955` or `1950-54`, and `day` that of a date, as "12-31".
    """

    year: int
    side: Literal["", "-", "+"] = ""
    rest: tuple[str, ...] = ()
    until: int | None = None
    day: str | None = None


@lru_cache(maxsize=4096)
def year_label(cell: str) -> YearLabel | None:
    text = plain(cell)
    if len(text) > 32:
        return None
    if found := _YEAR.search(text):
        year, after = int(found[1] or found[2]), text[found.end() :]
        rest = _AROUND_A_YEAR.sub(" ", f"{text[: found.start()]} {after}".replace("_", " ")).split()
        side: Literal["", "-", "+"] = "-" if after == "-" else "+" if after == "+" else ""
        end = re.fullmatch(r" ?(?:[-–~〜/.]|to|bis|à|a) ?(\d\d|\d{4})年?", after)
        return YearLabel(year, side, tuple(rest), year + (int(end[1]) - year) % 100 if end else None, day_in(text))
    if found := _ERA.search(text):
        return YearLabel(ERAS[found[1].rstrip(".")] + int(found[2].replace("元", "1")), day=day_in(text))
    return None


def day_in(text: str) -> str | None:
    """01/07/2020 has none, since it can be read in two ways."""
    for form in () if text.isdigit() else _DAYS:
        if found := form.search(text.lower()):
            name = found.groupdict().get("name")
            month = next(n for n, m in enumerate(_MONTHS, 1) if re.fullmatch(m, name)) if name else int(found["month"])
            if 1 <= month <= 12 and 1 <= int(found["day"]) <= 31:
                return f"{month:02}-{int(found['day']):02}"
    return None


def days_either_way(text: str) -> tuple[str, str] | None:
    """The two days that a date such as 01/07/2020 may be."""
    found = re.search(r"\b(0?[1-9]|1[0-2])[-/](0?[1-9]|1[0-2])[-/]\d{4}", text)
    if not found or (first := found[1].zfill(2)) == (second := found[2].zfill(2)):
        return None
    return f"{first}-{second}", f"{second}-{first}"


def short_year(cell: str) -> int | None:
    """One that lacks its century or its era."""
    found = re.fullmatch(r"'?(\d{1,3}|元)(\.0)?年?度?", plain(cell))
    return int(found[1].replace("元", "1")) if found else None


def era_in(cell: str) -> int | None:
    found = _ERA.search(plain(cell))
    return ERAS[found[1].rstrip(".")] if found else None


def year_labels(cells: Iterable[str]) -> list[YearLabel | None]:
    """Japanese tables name an era once, and go on with bare numbers."""
    labels, known, era = [], {}, None
    for cell in cells:
        if cell not in known:
            known[cell] = (year_label(cell), era_in(cell), short_year(cell))
        label, named, bare = known[cell]
        era = named or era
        labels.append(label or (YearLabel(era + bare) if era and bare and bare < 100 else None))
    return labels
