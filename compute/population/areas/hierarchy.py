"""Areas within larger ones, and the totals that they must add up to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from compute.caller import impossible, unlikely
from compute.grids.single_ages import in_groups
from compute.population.areas.counts import AreaCounts, quoted
from compute.population.people import require_all_ages
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Ints, Mask, Surface

_DIFFERS, _FAR, _OTHER_UNIT = 0.005, 0.1, 20


def without_parents(found: AreaCounts, parents: Mapping[str, Sequence[str]]) -> tuple[AreaCounts, dict[str, Mask]]:
    """The areas that are no parent, and which of them each parent has. A member may be a pattern, with * and ?."""
    leaves = np.array([name not in parents for name in found.names])
    names = [name for name in found.names if name not in parents]
    parent_of, positions = _parent_of(names, parents), {name: n for n, name in enumerate(names)}
    members = {name: np.zeros(len(names), bool) for name in parents}
    for name in [*names, *parents]:
        line = [name]
        while above := parent_of.get(line[-1]):
            if above in line:
                raise DataError("invalid_value", f"`{above}` lies within itself.", f"parents/{above}/members")
            line.append(above)
            if name in positions:
                members[above][positions[name]] = True
    sizes = found.counts[-1].sum(axis=(1, 2))
    unlike = [
        name
        for name, size in zip(found.names, sizes, strict=True)
        if name in parents and abs(sizes[leaves][members[name]].sum() - size) > _DIFFERS * size
    ]
    message = f"These have counts of their own that differ from their members' sum, which is used: {quoted(unlike)}."
    notes = found.notes + (Note("totals_differ", message),) * bool(unlike)
    return replace(found, names=tuple(names), counts=found.counts[:, leaves], notes=notes), members


def _parent_of(areas: Sequence[str], parents: Mapping[str, Sequence[str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    known = {*areas, *parents}
    for parent, patterns in parents.items():
        for n, pattern in enumerate(patterns):
            field = f"parents/{parent}/members/{n}"
            if not (names := [pattern] if pattern in known else [a for a in areas if fnmatchcase(a, pattern)]):
                raise DataError("population_not_found", f"`{pattern}` is no area, and no parent.", field)
            for name in names:
                if found.setdefault(name, parent) != parent:
                    raise DataError("invalid_value", f"`{name}` is already a member of `{found[name]}`.", field)
    return found


@dataclass(frozen=True)
class Total:
    """`counts` (steps, sexes, groups) that the `members` must have. The groups begin at the areas' `rows`."""

    field: str
    members: Mask
    rows: Ints
    counts: Floats
    notes: Notes

    @classmethod
    def of(cls, tables: Mapping[str, Surface], field: str, members: Mask, past: AreaCounts, dates: Ints) -> "Total":
        """Years that the tables pass over lie on straight lines."""
        for sex in SEXES:
            require_all_ages(table := tables[sex], f"{field}/{sex}")
            message = "A total is null or negative at {cells}."
            table.refuse(~(table.values >= 0), "missing_cells", message, f"{field}/{sex}")
            if dates[0] < table.times[0] or dates[-1] > table.times[-1]:
                message = f"Totals are needed for {spans(dates)}, and there are {spans(table.times)}."
                raise DataError("year_not_found", f"{message} Add years, or shorten `horizon`.", f"{field}/{sex}")
        starts = np.intersect1d(past.ages, np.intersect1d(tables["female"].ages, tables["male"].ages))

        def at(years: Ints) -> Floats:
            grouped = (
                (each.times, in_groups(each.ages, each.values, starts)) for each in map(tables.__getitem__, SEXES)
            )
            return np.transpose([[np.interp(years, times, row) for row in own] for times, own in grouped], (2, 0, 1))

        known = all(past.years[-1] in tables[sex].times for sex in SEXES)
        year, people = past.years[-1] if known else dates[0], past.counts[-1, members].sum()
        notes = _of_size(field, at(np.array([year])).sum(), int(year), people, _DIFFERS if known else _FAR)
        return cls(field, members, np.searchsorted(past.ages, starts), at(dates), tuple(notes))


def _of_size(field: str, given: float, year: int, people: float, limit: float) -> Iterator[Note]:
    message = f"`{field.replace('/', '.')}` has {given:,.0f} people in {year}, and its areas last had {people:,.0f}. "
    if not people / _OTHER_UNIT < given < people * _OTHER_UNIT:
        yield impossible("sizes_differ", message + 'For thousands, give `"per": 0.001`.', field)
    elif abs(given / people - 1) > limit:
        yield unlikely("totals_differ", message + "The areas will jump to meet it. Check that they are all of it.")


def controlled(people: Floats, totals: Sequence[Total], t: int) -> Floats:
    """Each cell is scaled in proportion. Members with a total of their own keep it, unless an outer one needs them."""
    people, fixed = people.copy(), np.zeros(len(people), bool)
    for total in sorted(totals, key=lambda each: each.members.sum()):
        own, free = people[total.members], ~fixed[total.members]
        group = np.searchsorted(total.rows, np.arange(own.shape[-1]), side="right") - 1
        own += 1e-12 * own.sum(axis=(1, 2), keepdims=True)  # an age that no area has is shared out by size
        loose, held = (np.add.reduceat(own[chosen].sum(axis=0), total.rows, axis=-1) for chosen in (free, ~free))
        possible = (loose > 0) & (total.counts[t] >= held)
        of_all = total.counts[t] / np.maximum(loose + held, 1e-100)
        own[free] *= np.where(possible, (total.counts[t] - held) / np.maximum(loose, 1e-100), of_all)[:, group]
        own[~free] *= np.where(possible, 1, of_all)[:, group]
        people[total.members], fixed = own, fixed | total.members
    return people


def unmet(projected: Floats, totals: Sequence[Total]) -> Iterator[Note]:
    """`projected` is (steps, areas, sexes, ages)."""
    for total in totals:
        sums = np.add.reduceat(projected[:, total.members].sum(axis=1), total.rows, axis=-1)
        if (off := np.abs(sums - total.counts).sum() / max(total.counts.sum(), 1e-100)) > 1e-6:
            message = f"`{total.field.replace('/', '.')}` gave way to the total above it, by {off:.2%} of its people."
            yield Note("totals_differ", message)
