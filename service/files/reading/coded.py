"""Ages and years as whole numbers, so that a million rows' labels are two arrays."""

from dataclasses import dataclass, field

from compute.problems import Note
from compute.tables import Floats, Ints
from service.files.reading.labels.ages import AgeGroup
from service.files.reading.labels.years import YearLabel
from service.files.reading.ledger import Ledger
from service.files.reading.sheet import Sheet

NONE = -1

_SIDES = ("", "-", "+")
_DAYS, _SPANS = 1300, 101
PER_SIDE = _DAYS * _SPANS
PER_YEAR = len(_SIDES) * PER_SIDE


def age_code(group: AgeGroup | None) -> int:
    return 1000 * group.first + group.last if group else NONE


def age_of(code: int) -> AgeGroup:
    return AgeGroup(*divmod(code, 1000))


def year_code(label: YearLabel | None) -> int:
    if label is None:
        return NONE
    span, day = label.until - label.year + 1 if label.until else 0, int((label.day or "0").replace("-", ""))
    return label.year * PER_YEAR + _SIDES.index(label.side) * PER_SIDE + span * _DAYS + day


def year_of(code: int) -> YearLabel:
    """Without its side."""
    year, (span, day) = code // PER_YEAR, divmod(code % PER_SIDE, _DAYS)
    return YearLabel(
        year, until=year + span - 1 if span else None, day=f"{day // 100:02}-{day % 100:02}" if day else None
    )


@dataclass(frozen=True)
class Lines:
    """Rows or columns of numbers: where they are in their sheet, and the codes of the labels that they give."""

    at: Ints
    ages: Ints
    years: Ints

    def __getitem__(self, which: Ints) -> "Lines":
        return Lines(self.at[which], self.ages[which], self.years[which])


@dataclass(frozen=True)
class Block:
    """The numbers of one table in one sheet, as (rows, columns), with the `facts` that the sheet states of them."""

    sheet: Sheet
    ledger: Ledger
    name: str
    rows: Lines
    columns: Lines
    values: Floats
    by_cohorts: bool
    cumulated: bool
    facts: dict[str, str]
    notes: list[Note] = field(default_factory=list)
