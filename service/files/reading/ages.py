"""From the age groups that a table lists to rows that neither overlap nor leave a gap."""

from collections.abc import Collection
from itertools import pairwise

from compute.problems import DataError
from service.files.reading.labels import OPEN, UNSTATED, AgeGroup


def finest(groups: Collection[AgeGroup]) -> list[AgeGroup]:
    """Subtotals give way to the groups that make them up. A part that is merely singled out gives way to its group."""
    kept = set(groups)
    exclusive = _ends_are_exclusive(kept)

    def end(group: AgeGroup) -> int:
        return group.first + 1 if group.last == UNSTATED else group.last + (not exclusive or group.last == OPEN)

    for whole in sorted(kept, key=lambda group: (end(group) - group.first, group)):
        parts = sorted(part for part in kept if part != whole and whole.first <= part.first and end(part) <= end(whole))
        if parts and whole in kept:
            tiled = [whole.first, *map(end, parts)] == [*(part.first for part in parts), end(whole)]
            kept -= {whole} if tiled or (whole.last == OPEN and parts[-1].last == OPEN) else set(parts)
    for before, after in pairwise(ordered := sorted(kept)):
        if end(before) > after.first:
            raise DataError(
                "ambiguous_file", f"The age groups {before} and {after} overlap. Keep one, with `range`.", "range"
            )
    return ordered


def missing(groups: list[AgeGroup]) -> list[int]:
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
    starts = {group.first for group in groups if group.last != UNSTATED}
    return bool(ranges) and sum(group.last in starts for group in ranges) * 2 > len(ranges)
