"""Labels that give no age in years: an open group that does not say where it starts, and parts of the first year."""

import re

import numpy as np

from compute.problems import DataError, Note
from service.files.reading.assembling.age_groups import ends
from service.files.reading.assembling.cells import Cells
from service.files.reading.coded import NONE, age_code, age_of
from service.files.reading.labels.ages import INFANCY, OLDEST, OPEN, THE_REST, UNSTATED, AgeGroup

_LOWEST_OPEN_AGE = 50
_NO_COUNTS = re.compile(
    r"(?<![a-z])(n?[mqplea][ _]?x|[mqe]|t_?x|rates?|ratio|prob[a-z]*|expect[a-z]*|taux|tasa)\b|ziffer|率|余命"
)


def are_counts(cells: Cells) -> bool:
    """Whether the table's values can be added up: they are whole, or large and fall towards the oldest ages."""
    seen = cells.used & ~np.isnan(cells.values)
    values, ages = cells.values[seen], cells.ages[seen] // 1000
    if not len(values) or _NO_COUNTS.search(cells.name.lower().replace(".", " ").replace("_", " ")):
        return False
    oldest = ages[ages <= OLDEST].max(initial=0)
    rises = len(set(ages.tolist())) > 4 and np.median(values[ages == oldest] if oldest else 0) > 3 * np.quantile(
        values, 0.75
    )
    return not rises and bool((values % 1 == 0).all() or np.abs(values).max() > 50)


def place_the_rest(cells: Cells) -> None:
    """In each year it starts after the last closed group that has a value."""
    if not (rest := cells.ages == age_code(THE_REST)).any():
        return
    closed = (cells.ages != NONE) & (cells.ages // 1000 <= OLDEST) & (cells.ages % 1000 != OPEN)
    if not closed.any():
        message = (
            f"The open group in {cells.place(int(rest.argmax()))} follows no other age. Leave it out with `where`."
        )
        raise DataError("ambiguous_file", message, "where")
    codes, which = np.unique(cells.ages[closed], return_inverse=True)
    groups = list(map(age_of, codes.tolist()))
    after = np.array(list(ends(groups).values()))
    if len(groups) > 2 and all(group.last == UNSTATED for group in groups):
        after = np.append(codes[1:], 2 * codes[-1] - codes[-2]) // 1000
    years = np.unique(cells.years, return_inverse=True)[1]
    starts = np.zeros(years.max() + 1, np.int64)
    np.maximum.at(starts, years[closed], np.where(np.isnan(cells.values[closed]), 0, after[which]))
    starts[(starts < _LOWEST_OPEN_AGE) & (starts < starts.max())] = 0  # a null that young is only a null
    known = starts[years[rest]] * ~np.isnan(cells.values[rest])
    cells.ages[rest] = 1000 * np.where(known > 0, known, starts.max() or after.max()) + OPEN


def first_year_in_parts(cells: Cells) -> tuple[AgeGroup | None, list[Note]]:
    """The group that days, weeks and months make up together, unless the table has that group itself."""
    if not (parts := cells.ages // 1000 == INFANCY).any():
        return None, []
    codes = cells.ages[~parts]
    has_one = (codes // 1000 == 1).any()
    if np.isin(codes, [0, 1, UNSTATED]).any() or ((codes < 1000).any() and not has_one):
        cells.leave_out(parts, "A part of the first year of life.")
        return None, []
    first = cells.place(int(parts.argmax()))
    if not are_counts(cells):
        message = (
            f"`{cells.name}` has the first year of life in parts, as in {first}, and has no counts to add up. "
            "Give a row for age 0, or leave the parts out with `rows` or `ignore`."
        )
        raise DataError("ambiguous_file", message, "rows")
    message = f"Days, weeks and months, as in {first}, were added up to age 0. Check that they make up the whole year."
    return AgeGroup(0, UNSTATED), [Note("infants_summed", message)]
