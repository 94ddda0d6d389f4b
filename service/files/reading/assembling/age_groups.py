"""From the age groups that a table lists to rows that neither overlap nor leave a gap."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from compute.problems import DataError
from compute.tables import Ints, Mask
from service.files.reading.coded import age_code, age_of
from service.files.reading.labels.ages import OLDEST, OPEN, UNSTATED, AgeGroup

_MOST_GROUPS = 500


@lru_cache(maxsize=256)
def finest(groups: frozenset[AgeGroup]) -> tuple[AgeGroup, ...]:
    """Subtotals give way to the groups that make them up. A part that is merely singled out gives way to its group."""
    if len(groups) > _MOST_GROUPS:
        raise DataError("ambiguous_file", f"A table has over {_MOST_GROUPS} age groups. Set `age`.", "age")
    kept, end = set(groups), ends(groups).__getitem__
    for whole in sorted(kept, key=lambda group: (end(group) - group.first, group)):
        parts = sorted(part for part in kept if part != whole and whole.first <= part.first and end(part) <= end(whole))
        if parts and whole in kept:
            tiled = [whole.first, *map(end, parts)] == [*(part.first for part in parts), end(whole)]
            reaching = whole.last == parts[-1].last == OPEN and parts[0].last != OPEN
            kept -= {whole} if tiled or reaching else set(parts)
    for before, after in pairwise(ordered := sorted(kept)):
        if end(before) > after.first:
            message = f"The age groups {before} and {after} overlap. Keep one, with `where` or `range`."
            raise DataError("ambiguous_file", message, "range")
    return tuple(ordered)


def ends(groups: Collection[AgeGroup]) -> dict[AgeGroup, int]:
    """The first age after each group. A bare number is taken for a single age."""
    exclusive, starts = _ends_are_exclusive(groups), {group.first for group in groups}

    def is_under(group: AgeGroup) -> bool:
        return group.first == 0 and group.last not in starts

    return {
        group: group.first + 1
        if group.last == UNSTATED
        else max(group.last + (not exclusive or is_under(group)), group.first + 1)
        for group in groups
    }


def missing(groups: Sequence[AgeGroup]) -> list[int]:
    """The ages at which a row is needed, or the group before would be taken to run on."""
    ages, steps = [], [after.first - before.first for before, after in pairwise(groups)]
    for n, (before, after) in enumerate(pairwise(groups)):
        if before.last != UNSTATED:
            ages += [before.last + 1] * (before.last + 1 < after.first)
        elif steps[n] > (step := min(steps[n:] if n + 1 < len(steps) else steps[-4:])) and before.first >= 5 * (
            step > 1
        ):
            regular = steps[n] % step == 0 and (n + 1 < len(steps) or (step == 1 and len(steps) > 10))
            ages += range(before.first + step, after.first, step) if regular else ()
    return ages


def _ends_are_exclusive(groups: Collection[AgeGroup]) -> bool:
    """As in "15 to under 20", followed by "20 to under 25"."""
    ranges = [group for group in groups if group.first < group.last < UNSTATED]
    ranges = [group for group in ranges if group.first] or ranges  # "under 5" is 0-4 either way
    starts = {group.first for group in groups if group.last != UNSTATED}
    return bool(ranges) and sum(group.last in starts for group in ranges) * 2 > len(ranges)


def among_the_finest(codes: Ints) -> Mask:
    """Marks the coded ages that are no subtotals, as far as that can be told from them alone."""
    groups = frozenset(age_of(code) for code in np.unique(codes).tolist() if 0 <= code // 1000 <= OLDEST)
    try:
        return ~np.isin(codes, list(map(age_code, groups - set(finest(groups)))))
    except DataError:
        return np.ones(len(codes), bool)
