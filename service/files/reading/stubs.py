"""The columns beside the numbers: which give each row its age, its year, and the name of its table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, takewhile

from compute.problems import DataError, listed
from service.files.reading.headers import AXES
from service.files.reading.labels import age_groups, starts_as_an_age, year_label, year_labels
from service.files.reading.numbers import is_absent, is_number
from service.files.reading.report import Options, quoted
from service.files.reading.words import Role, order_of, plain, role_of, sex_of

_SAMPLE = 500
_LEADING = 4
_INDEX_NAMES = ("unnamed: 0", "x", "index", "...1")
_COUNTING = (["0", "1"], ["1", "2"])


@dataclass
class Stubs:
    """Columns by position. `remarks` are text after the numbers, used only if nothing else tells rows apart."""

    age: int | None = None
    time: int | None = None
    by_cohorts: bool = False
    keys: dict[int, Role | None] = field(default_factory=dict)
    remarks: list[int] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Column:
    """`names` are its header's cells, from the top, and `cells` a sample of the filled ones below."""

    names: list[str]
    cells: list[str]

    @cached_property
    def role(self) -> Role | None:
        return None if self.is_labelled else next((role for role in map(role_of, reversed(self.names)) if role), None)

    @cached_property
    def is_labelled(self) -> bool:
        """Whether its header is itself a year, an age or an order, as that of a column of numbers may be."""
        return any(year_label(name) or starts_as_an_age(name) or order_of(name) for name in self.names)

    @property
    def is_nameless(self) -> bool:
        return not self.names or self.names[-1].lower() in _INDEX_NAMES

    @cached_property
    def has_years(self) -> bool:
        return _mostly(year_labels(self.cells))

    @cached_property
    def has_ages(self) -> bool:
        return not self.has_years and _mostly(age_groups(self.cells))

    @cached_property
    def has_numbers(self) -> bool:
        return not self.cells or _mostly([is_number(cell) or is_absent(cell) for cell in self.cells])

    @property
    def repeats(self) -> bool:
        return len(set(self.cells)) * 2 <= len(self.cells)


def find_stubs(header: Sequence[Sequence[str]], body: Sequence[Sequence[str]], options: Options) -> Stubs:
    """A header's word counts if the cells below bear it out. Leading columns without one are told by their cells."""
    columns = [
        _Column([name for name in names if plain(name)], _sample(cells))
        for names, cells in zip(zip(*header, strict=True), zip(*body, strict=True), strict=True)
    ]
    asked = _asked_keys([column.names for column in columns], options)
    stubs = _axes({n: column for n, column in enumerate(columns) if n not in asked}, options)
    time_role = columns[stubs.time].role if stubs.time is not None else None
    for n, column in enumerate(columns):
        if n in (stubs.age, stubs.time) or not (column.names or column.cells):
            continue
        if n in asked or (column.role in ("sex", "order", "key") and (column.repeats or not column.has_numbers)):
            stubs.keys[n] = column.role
        elif column.role in AXES and column.has_years:  # a cohort beside a year and an age says nothing new
            redundant = column.role != time_role and stubs.age is not None
            stubs.unused.append(n) if redundant else stubs.keys.update({n: None})
        elif (
            column.is_nameless
            and not stubs.numbers
            and n < len(columns) - 1
            and (column.has_ages or column.has_years or column.has_numbers)
        ):
            stubs.unused.append(n)
        elif column.has_numbers:
            stubs.numbers.append(n)
        else:
            stubs.remarks.append(n) if stubs.numbers else stubs.keys.update({n: None})
    return stubs


def _axes(columns: dict[int, _Column], options: Options) -> Stubs:
    named = {n: column for n, column in columns.items() if column.role in AXES}
    times = [n for n, column in named.items() if column.has_years]
    times = [n for n in times if (named[n].role == "cohort") == (options.axis == "cohorts")] or times
    age = next((n for n, column in named.items() if column.has_ages and column.role != "cohort"), None)
    time = times[-1] if times else None

    # A header in another language, or none. A column that may merely number the rows is tried last.
    leading = dict(takewhile(lambda entry: not entry[1].is_labelled, list(columns.items())[:-1][:_LEADING]))
    leading = {
        n: column
        for n, column in leading.items()
        if n not in (age, time) and not (n and any(map(sex_of, column.names)))
    }
    across = [column.names for column in columns.values() if column.is_labelled]
    across_years, across_ages = (any(map(parse, chain(*across))) for parse in (year_label, starts_as_an_age))
    for n, column in sorted(
        leading.items(), key=lambda entry: entry[1].is_nameless and len(leading) > 1 and entry[1].cells[:2] in _COUNTING
    ):
        alone = age is None and time is None
        if column.has_years and time is None and not across_years and (alone or column.repeats):
            time = n
        elif (
            column.has_ages
            and age is None
            and (alone or (column.repeats and not across_ages and not column.is_nameless))
        ):
            age = n
    return Stubs(age, time, by_cohorts=time is not None and columns[time].role == "cohort")


def _sample(cells: Sequence[str]) -> list[str]:
    filled = list(filter(None, cells))
    return filled[:_SAMPLE] + filled[_SAMPLE :: max(len(filled) // _SAMPLE, 1)]


def _asked_keys(names: list[list[str]], options: Options) -> set[int]:
    headers = {plain(cell).lower(): n for n, name in enumerate(names) for cell in name}
    wanted = [plain(key).lower() for key in (options.keys or "").split(",") if key.strip()]
    if unknown := [key for key in wanted if key not in headers]:
        message = f"No column is headed {quoted(unknown[0])}. There are {listed(map(quoted, headers), 12)}."
        raise DataError("invalid_value", message, "keys")
    return {headers[key] for key in wanted}


def _mostly(found: Sequence[object]) -> bool:
    return sum(map(bool, found)) * 2 > len(found)
