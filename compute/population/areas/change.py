"""The step that all methods share, and the two published ways to set it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compute.population.areas.counts import AreaCounts
from compute.population.step import SEXES
from compute.problems import DataError, spans
from compute.sources import Source
from compute.tables import Floats, Ints, Range


@dataclass(frozen=True)
class Change:
    """`ratios` take each cohort to the next age. `children` (areas, sexes) are per woman, counted by `mothers`."""

    ratios: Floats
    children: Floats
    mothers: Floats

    def applied(self, people: Floats) -> Floats:
        after = np.zeros_like(people)
        after[..., 1:] = cohorts(people) * self.ratios
        after[..., 0] = self.children * (after[:, 0] @ self.mothers)[:, None]
        return after


def cohorts(people: Floats) -> Floats:
    """Those who will be in each age group but the first. The last two become the open one."""
    return np.concatenate([people[..., :-2], people[..., -2:].sum(axis=-1, keepdims=True)], axis=-1)


def among(ages: Ints, mothers: Range) -> Floats:
    return np.asarray((ages >= mothers[0]) & (ages <= mothers[1]), dtype=float)


def hamilton_perry(past: AreaCounts, mothers: Range) -> Change:
    """The last step's ratios, and the last count's children per woman. A cohort of nobody has the ratio 1."""
    start, now, weights = cohorts(past.counts[-2]), past.counts[-1], among(past.ages, mothers)
    ratios = np.divide(now[..., 1:], start, out=np.ones_like(start), where=start > 0)
    return Change(ratios, now[..., 0] / np.maximum(now[:, 0] @ weights, 1)[:, None], weights)


@dataclass(frozen=True)
class Assumed:
    """One area's, by the age and the year at the start of a step. The last two have a value for each step."""

    survival: Mapping[str, Source]
    migration: Mapping[str, Source]
    child_woman_ratio: Floats
    sex_ratio: Floats

    def ratios(self, ages: Ints, starts: Ints) -> Floats:
        """IPSS's: survival plus net migration, as (steps, sexes, ages)."""
        found = np.zeros((len(starts), len(SEXES), len(ages) - 1))
        for name, sources, (low, high) in (
            ("survival", self.survival, (0, 1)),
            ("migration", self.migration, (-1, 10)),
        ):
            for n, sex in enumerate(SEXES):
                table, field = sources[sex].rates, f"{name}/{sex}"
                if not np.array_equal(table.ages, ages[:-1]):
                    message = f"It needs the ages at the start of a step, {spans(ages[:-1], 4)}, up to {ages[-2]}."
                    raise DataError("grids_differ", message, field)
                sources[sex].require(starts, field)
                message = f"It is {{value}} at {{cells}}, but must lie from {low} to {high}. Check `per`."
                table.refuse((table.values < low) | (table.values > high), "out_of_range", message, field)
                found[:, n] += sources[sex].at(starts).T
        if (found < 0).any():
            t, n, x = np.argwhere(found < 0)[0]
            message = f"More would leave than survive, of {SEXES[n]}s aged {ages[x]} in {starts[t]}."
            raise DataError("out_of_range", message, "migration")
        return found

    @property
    def children(self) -> Floats:
        """(steps, sexes)."""
        girls = self.child_woman_ratio / (1 + self.sex_ratio)
        return np.column_stack([girls, girls * self.sex_ratio])
