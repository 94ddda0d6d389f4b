"""What is read off a population's ages."""

from dataclasses import dataclass

import numpy as np

from compute.tables import Floats, Ints, ratio


@dataclass(frozen=True)
class Measures:
    """Working ages run from `working_age` to the pension age, which is given for each year and need not be whole."""

    age_groups: Ints
    working_age: int
    pension_ages: Floats

    def of(self, population: Floats, t: int) -> dict[str, Floats]:
        """Each by paths, and `age_groups` by groups and paths. People are spread evenly within a year of age."""
        people = population[0] + population[1]
        below = _below_each_age(people)
        total, (whole, part) = below[-1], divmod(self.pension_ages[t], 1)
        young, not_old = below[self.working_age], below[int(whole)] + part * people[int(whole)]
        working, old = not_old - young, total - not_old

        row, paths = (below[1:] < total / 2).sum(axis=0, dtype=np.int16), np.arange(len(total))
        median = row + ratio(total / 2 - below[row, paths], people[row, paths])
        return {
            "total": total,
            "age_groups": np.diff(below[[*self.age_groups, -1]], axis=0),
            "median_age": np.where(row < len(people) - 1, median, np.nan),
            "child_dependency_ratio": ratio(young, working),
            "old_age_dependency_ratio": ratio(old, working),
            "total_dependency_ratio": ratio(young + old, working),
            "support_ratio": ratio(working, old),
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
