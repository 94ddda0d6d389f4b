"""A column as the guess sees it: its header, and a sample of its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from compute.tables import Ints, Mask
from service.files.reading.labels.ages import (
    age_group,
    age_groups,
    age_in_title,
    is_worded,
    special_group,
    starts_as_an_age,
)
from service.files.reading.labels.figures import ABSENT, NUMBER, TEXT
from service.files.reading.labels.headings import ages_in_titles
from service.files.reading.labels.words import (
    Role,
    is_note,
    is_service,
    is_statistic,
    is_total,
    order_of,
    plain,
    role_of,
)
from service.files.reading.labels.years import ERAS, short_year, year_label, year_labels
from service.files.reading.sheet import Codes, Sheet, carried, numbered

T = TypeVar("T", bound=np.integer)

_ROWS, _CELLS = 20_000, 300
_LONGEST_LABEL = 60
_INDEX_NAMES = ("unnamed: 0", "x", "index", "...1")


@dataclass(frozen=True, eq=False)
class Column:
    """`names` are its header's cells, from the top."""

    sheet: Sheet
    at: int
    names: list[str]
    rows: Ints

    @property
    def name(self) -> str:
        return self.names[-1] if self.names else ""

    @cached_property
    def codes(self) -> Codes:
        return self.sheet.codes[:, self.at].take(self.rows)

    @cached_property
    def cells(self) -> list[str]:
        """Some of the filled ones."""
        return self.sheet.texts(_sample(self.codes[self.codes > 0], _CELLS))

    @cached_property
    def labels(self) -> list[str]:
        """The distinct filled cells, as they first appear."""
        filled = self.codes[self.codes > 0]
        return self.sheet.texts(filled[numbered(filled)[1]])

    @cached_property
    def role(self) -> Role | None:
        return None if self.is_labelled else next((role for role in map(role_of, reversed(self.names)) if role), None)

    @cached_property
    def is_labelled(self) -> bool:
        """Whether its header is itself a year, an age or an order, as that of a column of numbers may be."""
        labels = (year_label, starts_as_an_age, order_of)
        titled = bool(age_in_title(self.name)) and not role_of(self.name) and not is_service(self.name)
        return (titled or any(label(name) for name in self.names for label in labels)) and self.has_numbers

    @property
    def is_last(self) -> bool:
        return not self.sheet.codes[self.rows[:_CELLS], self.at + 1 :].any()

    @cached_property
    def is_empty(self) -> bool:
        return (
            not self.cells and not self.sheet.codes[self.rows[0] :, self.at][: self.rows[-1] - self.rows[0] + 1].any()
        )

    @property
    def is_nameless(self) -> bool:
        return not self.names or self.name.lower() in _INDEX_NAMES

    @property
    def is_service(self) -> bool:
        return is_service(self.name) and not self.is_labelled

    @property
    def is_note(self) -> bool:
        return is_note(self.name)

    @cached_property
    def has_years(self) -> bool:
        return _mostly(year_labels(self.cells))

    @cached_property
    def has_ages(self) -> bool:
        """Totals, means and footnotes do not count against it."""
        groups = zip(age_groups(self.cells), self.cells, strict=True)
        aside = (is_total, is_statistic, special_group, lambda cell: len(cell) > _LONGEST_LABEL)
        return not self.has_years and _mostly(
            [group for group, cell in groups if group or not any(f(cell) for f in aside)]
        )

    @cached_property
    def ages(self) -> list[int]:
        """The first age of each of its first cells that has one."""
        return [group.first for group in age_groups(self.cells[:_CELLS]) if group]

    @cached_property
    def has_worded_ages(self) -> bool:
        worded = list(map(is_worded, filter(age_group, self.labels[:_CELLS]))) if not self.has_numbers else []
        return sum(worded) > 1 and _mostly(worded) and self.has_ages

    @property
    def has_titled_ages(self) -> bool:
        return not self.has_numbers and bool(ages_in_titles(self.labels[: 10 * _CELLS]))

    @property
    def is_stated_value(self) -> bool:
        """Whether the format itself says that it holds the values, as SDMX does."""
        first = self.sheet.values_from
        return self.name.upper() == "OBS_VALUE" if first is None else self.at >= first

    @property
    def has_classes(self) -> bool:
        """A few labels that come again and again, of which some are numbers and some words: 1, 2, 3, all."""
        words = self.sheet.kinds[self.rows, self.at] == TEXT
        return self.repeats and self.has_codes and bool(words.sum() > 1 and words.mean() * len(self.labels) > 0.8)

    @property
    def has_codes(self) -> bool:
        return not any(re.search(r"[.,]0*[1-9]", cell) for cell in self.cells)

    @property
    def has_eras(self) -> bool:
        return bool(self.labels) and all(len(label) > 1 and label in ERAS for label in self.labels)

    @property
    def has_short_years(self) -> bool:
        return _mostly([short_year(cell) is not None for cell in self.cells])

    @cached_property
    def has_numbers(self) -> bool:
        """A single letter is a mark only beside numbers."""
        counts = np.bincount(self.sheet.kinds[self.rows, self.at], minlength=TEXT + 1)
        if not counts[NUMBER] and any(len(label) == 1 and label.isalpha() for label in self.labels):
            return False
        return bool(counts[NUMBER] + counts[ABSENT] > counts[TEXT]) or not self.cells

    @property
    def repeats(self) -> bool:
        return len(self.labels) * 2 <= len(self.rows)

    @cached_property
    def numbers_the_rows(self) -> bool:
        return self.cells[:2] in (["0", "1"], ["1", "2"]) and len(self.labels) == len(self.rows)

    @cached_property
    def runs_as_ages(self) -> bool:
        """Whether its ages come in order, as counts that happen to be small do not."""
        if len(self.ages) < 0.7 * len(self.cells[:_CELLS]):
            return False
        steps = np.diff(self.ages)[np.diff(self.ages) != 0]
        return bool(max(np.isin(steps, (1, 4, 5, 10)).sum(), np.isin(steps, (-1, -4, -5, -10)).sum()) * 2 >= len(steps))

    def pairs_with(self, *others: "Column") -> int:
        """How many distinct rows they make together."""
        return len(numbered(*(carried(column.codes) for column in (self, *others)))[1])

    def decides(self, other: "Column") -> bool:
        """Whether each of its labels goes with one label of the other."""
        return self.pairs_with(other) == self.pairs_with()

    def is_twin_of(self, other: "Column") -> bool:
        return len(other.labels) > 1 and self.decides(other) and other.decides(self)

    def is_beside_its_label(self, others: Sequence["Column"]) -> bool:
        beside = (each for each in others if abs(each.at - self.at) == 1 and (each.names or self.names))
        return any(not each.has_numbers and not each.has_ages and each.is_twin_of(self) for each in beside)

    def moves_with(self, years: "Column") -> bool:
        """Whether it is the same year, counted from an era or the like."""
        pairs = dict.fromkeys(zip(carried(years.codes)[: 10 * _CELLS].tolist(), self.codes.tolist(), strict=False))
        offsets = set()
        for year, own in (map(self.sheet.words.__getitem__, pair) for pair in pairs):
            full, short = year_label(year), label.year if (label := year_label(own)) else short_year(own)
            if full and own:
                offsets.add(None if short is None else full.year - short)
        steady = len(offsets) == 1 and None not in offsets and len(years.labels) > 2
        return steady or (bool(offsets) and offsets <= {0, 1900, 2000, *ERAS.values()} and self.role == "year")


def columns_of(sheet: Sheet, header: range, body: Mask) -> list[Column]:
    """Rows with a single cell, such as titles of sections, are passed over."""
    full = body & (np.count_nonzero(sheet.codes, axis=1) > 1)
    rows, lines = _sample(np.flatnonzero(full if full.any() else body), _ROWS), sheet.lines(header.start, header.stop)
    return [Column(sheet, n, [row[n] for row in lines if plain(row[n])], rows) for n in range(sheet.codes.shape[1])]


def _sample(items: NDArray[T], size: int) -> NDArray[T]:
    """The first ones, and as many again from all over."""
    return np.append(items[:size], items[size :: max(len(items) // size, 1) | 1])


def _mostly(found: Sequence[object]) -> bool:
    return sum(map(bool, found)) * 2 > len(found)
