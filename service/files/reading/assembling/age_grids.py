"""Years may differ in their age groups. Those that fit share a table, and no year's people go nowhere."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from compute.problems import DataError
from compute.tables import Ints, Mask
from service.files.reading.assembling.age_groups import ends, finest
from service.files.reading.labels.ages import OPEN, AgeGroup
from service.files.reading.sheet import numbered

UNUSED = -1

_LOWEST_POOLED = 50
_MOST_PATTERNS = 100


class Grid(NamedTuple):
    """One table. `rows` is (listed groups, years): the place in `groups` of each, or UNUSED. Several may share one."""

    years: Mask
    groups: Sequence[AgeGroup]
    rows: Ints


def grids(listed: Sequence[AgeGroup], seen: Mask, are_counts: Callable[[], bool]) -> Iterator[Grid]:
    """`seen` is (listed groups, years). The main table comes first."""
    years, among = np.ones(seen.shape[1], bool), np.ones(len(listed), bool)
    for _ in range(_MOST_PATTERNS):
        try:
            grid, lost = _grid(listed, among, seen & years, years, are_counts)
        except DataError:
            if not seen.any():
                raise
            fitting = _fitting(listed, seen, years)
            grid, lost = _grid(listed, _in_use(seen, fitting), seen & fitting, fitting, are_counts)
            lost |= years & ~fitting & seen.any(axis=0)
        if (lost == (years & seen.any(axis=0))).all() and lost.any():  # no year is whole, so the commonest leads
            first = _patterns(seen, years)[0]
            grid, _ = _grid(listed, _in_use(seen, first), seen & first, first, are_counts)
            lost &= ~first
        yield grid
        if not lost.any():
            return
        years, among = lost, _in_use(seen, lost)
    raise DataError("ambiguous_file", "Nearly every year has age groups of its own. Choose some with `where`.", "where")


def _grid(
    listed: Sequence[AgeGroup], among: Mask, seen: Mask, years: Mask, are_counts: Callable[[], bool]
) -> tuple[Grid, Mask]:
    """With the years in which a group has a value, and none of the groups that took its place has."""
    kept = finest(frozenset(group for group, used in zip(listed, among, strict=True) if used))
    place = {group: n for n, group in enumerate(kept)}
    own = np.array([place.get(group, UNUSED) for group in listed])
    rows = np.where(years, own[:, None], UNUSED)
    lost = np.zeros_like(seen)
    if len(kept) < among.sum():
        end = ends(listed)
        first, after = np.array([group.first for group in listed]), np.array([end[group] for group in listed])
        for n in np.flatnonzero(among & (own == UNUSED)).tolist():
            lost[n] = seen[n] & ~seen[(own != UNUSED) & (first < after[n]) & (after > first[n])].any(axis=0)
        starts = {group.first for group in kept if group.first >= _LOWEST_POOLED}
        opens = [n for n in np.flatnonzero(lost.any(axis=1)).tolist() if listed[n].last == OPEN and first[n] in starts]
        for n in opens:  # only an open group that follows on from the year's other ages ends that year's table
            lost[n] &= ~lost[[m for m in opens if first[m] > first[n]]].any(axis=0) | ~seen[n]
        opens = [n for n in opens if (lost[n] & seen[(own != UNUSED) & (first < first[n])].any(axis=0)).any()]
        if opens and are_counts():
            top = sum(group.first < first[opens].min() for group in kept)
            rows = np.minimum(rows, top)
            for n in opens:
                rows[np.ix_(first >= first[n], lost[n])] = UNUSED
                rows[n, lost[n]], lost[n] = top, False
            kept = (*kept[:top], AgeGroup(int(first[opens].min()), OPEN))
    return Grid(years, kept, rows), np.asarray(lost.any(axis=0))


def _in_use(seen: Mask, years: Mask) -> Mask:
    return np.asarray(seen[:, years].any(axis=1))


def _patterns(seen: Mask, years: Mask) -> list[Mask]:
    """The years that have values for the same groups, the commonest first."""
    ids, _ = numbered(*np.packbits(seen, axis=0))
    years = years & seen.any(axis=0)
    sizes = np.bincount(ids[years], minlength=1)
    return [years & (ids == n) for n in np.argsort(-sizes, kind="stable")[:_MOST_PATTERNS] if sizes[n]]


def _fitting(listed: Sequence[AgeGroup], seen: Mask, years: Mask) -> Mask:
    """As many years as can share a grid. Groups that overlap within one year are refused."""
    fitting = np.zeros_like(years)
    for pattern in _patterns(seen, years):
        try:
            finest(frozenset(listed[n] for n in np.flatnonzero(_in_use(seen, fitting | pattern)).tolist()))
        except DataError:
            if not fitting.any():
                raise
        else:
            fitting |= pattern
    return fitting
