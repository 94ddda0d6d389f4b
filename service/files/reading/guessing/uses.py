"""What each column is for, once the ages and the years are known."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from service.files.reading.guessing.columns import Column
from service.files.reading.guessing.told import Told
from service.files.reading.labels.words import AXES, sex_of


class Ignored(NamedTuple):
    reason: str


Use = Literal["values", "keys", "spares", "notes"] | Ignored

_LONGEST_FLAG = 3


def uses_of(columns: Sequence[Column], age: Column | None, year: Column | None, given: Told) -> dict[int, Use]:
    values = given.values or {column.at for column in columns if column.is_stated_value}
    uses: dict[int, Use] = {}
    for column in columns:
        leading = "values" not in uses.values()
        use: Use
        if column.at in given.ignored:
            use = Ignored("Named in `ignore`.")
        elif column.at in given.keys:
            use = "keys"
        elif column.at in values:
            use = "values"
        elif again := _repeated(column, age, year, columns):
            use = Ignored(f"{again} once more.")
        elif (use := _use(column, age, year, leading and column is not columns[-1], columns)) != "values":
            pass
        elif column.at in given.sifted:
            use = "keys"
        elif values:
            use = Ignored("Not among `values`.") if given.values else "keys" if leading else "notes"
        elif column.is_empty and not column.is_labelled and not sex_of(column.name):
            use = Ignored("Empty.")
        uses[column.at] = use
    if not values and "values" not in uses.values() and columns and columns[-1].has_numbers:
        uses[columns[-1].at] = (
            "values" if uses[columns[-1].at] in ("spares", Ignored("Empty.")) else uses[columns[-1].at]
        )
    return uses


def _repeated(column: Column, age: Column | None, year: Column | None, columns: Sequence[Column]) -> str | None:
    """What the column gives again, if it says nothing new."""
    if column.is_labelled or not column.cells:
        return None
    if year and _gives_the_year(column, year):
        return "The year"
    if age and _gives_the_age(column, age):
        return "The age"
    if column.role == "sex" or column.is_service:
        sexes = (each for each in columns if each.role == "sex" and not each.has_numbers and each is not column)
        if any((each.at < column.at or column.has_numbers) and each.is_twin_of(column) for each in sexes):
            return "The sex"
    return None


def _gives_the_year(column: Column, year: Column) -> bool:
    if column.role in AXES:
        return column.moves_with(year) or (column.has_years and len(year.labels) > 1 and year.decides(column))
    return column.has_eras or (column.is_service and (column.is_twin_of(year) or column.moves_with(year)))


def _gives_the_age(column: Column, age: Column) -> bool:
    """As a copy, as wider groups, or as the code of a series."""
    is_code = column.is_service or not column.has_numbers
    if np.array_equal(column.codes, age.codes) and (is_code or column.role or column.name == age.name):
        return True
    if len(age.labels) < 3 or column.role in ("sex", "order") or column.has_years:
        return False
    is_age = column.role == "age" and column.has_ages and (column.at < age.at + 3 or column.ages == age.ages)
    return (is_age and age.decides(column)) or (is_code and column.decides(age))


def _use(column: Column, age: Column | None, year: Column | None, leading: bool, columns: Sequence[Column]) -> Use:
    if column.is_note:
        return "notes"
    if column.role in ("sex", "order", "key") and (not column.has_numbers or (column.repeats and column.has_codes)):
        return "spares" if column.role == "order" and column.is_service else "keys"
    if column.role in AXES and column.has_years:
        redundant = age is not None and (year is None or column.role != year.role)
        return Ignored("A cohort beside an age.") if redundant else "keys"
    if not column.has_numbers:
        flags = not column.names and max(map(len, column.labels)) <= _LONGEST_FLAG
        return "keys" if leading else "notes" if flags else "spares"
    if leading and column.has_classes:
        return "keys"
    if leading and age and column.role == "age" and column.has_ages and column.repeats:
        return "keys"
    if leading and column.role in ("sex", "key") and column.has_codes and not age and not year:
        return "keys"
    if leading and column.is_nameless:
        return Ignored("Labels or row numbers.")
    is_code = leading and column.repeats and column.has_codes and column.is_beside_its_label(columns)
    return "spares" if column.is_service or is_code else "values"
