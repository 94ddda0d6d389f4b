"""What is read off a population's ages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from compute.tables import Floats, Ints, ratio


class Group(NamedTuple):
    """Those from the exact age `first` up to `end`, which None leaves open. `sex` is a row, or None for both."""

    first: int = 0
    end: int | None = None
    sex: int | None = None


@dataclass(frozen=True)
class Measures:
    """Working ages run from `working_age` to the pension age, which is given for each date and need not be whole.

    `own` are the caller's: a group, perhaps per person of another. Ages come in groups of `step` years.
    """

    age_groups: Ints
    working_age: int
    pension_ages: Floats
    own: Mapping[str, tuple[Group, Group | None]] = field(default_factory=dict)
    step: int = 1

    def of(self, population: Floats, t: int) -> dict[str, Floats]:
        """Each by paths, and `age_groups` by groups and paths. People are spread evenly within their ages."""
        people = population[0] + population[1]
        sums: dict[int | None, Floats] = {None: _below_each_age(people)}

        def below(age: float | None, sex: int | None = None) -> Floats:
            if sex not in sums:
                sums[sex] = _below_each_age(population[sex])
            whole, part = (len(people), 0.0) if age is None else divmod(age / self.step, 1)
            at = sums[sex][int(whole)]
            return np.asarray(at + part * (sums[sex][int(whole) + 1] - at) if part else at)

        def size(group: Group) -> Floats:
            return below(group.end, group.sex) - below(group.first, group.sex)

        total, young, not_old = below(None), below(self.working_age), below(self.pension_ages[t])
        working, old = not_old - young, total - not_old
        row, paths = (sums[None][1:] < total / 2).sum(axis=0, dtype=np.int16), np.arange(len(total))
        median = self.step * (row + ratio(total / 2 - sums[None][row, paths], people[row, paths]))
        return {
            "total": total,
            "age_groups": np.diff([*map(below, self.age_groups.tolist()), total], axis=0),
            "median_age": np.where(row < len(people) - 1, median, np.nan),
            "child_dependency_ratio": ratio(young, working),
            "old_age_dependency_ratio": ratio(old, working),
            "total_dependency_ratio": ratio(young + old, working),
            "support_ratio": ratio(working, old),
        } | {
            f"measures.{name}": ratio(size(group), size(per)) if per else size(group)
            for name, (group, per) in self.own.items()
        }


def _below_each_age(people: Floats) -> Floats:
    below = np.empty((len(people) + 1, people.shape[1]))
    below[0] = 0
    if people.shape[1] == 1:
        np.cumsum(people, axis=0, out=below[1:])
    else:  # over many paths, several times as quick as a cumulative sum down the columns
        for before, count, after in zip(below, people, below[1:], strict=False):
            np.add(before, count, out=after)
    return below
