"""Births by cohort, age at marriage and duration, from flat rows to arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.fertility.marital.durations import END_AGE
from compute.problems import DataError, Note, Notes, listed
from compute.tables import Floats, Ints

_FEWEST_DURATIONS = 7
_SAFE_DURATIONS = 15


class Row(NamedTuple):
    """The births of one order, in one completed year of marriage, to the `marriages` of one cohort and age."""

    order: str
    cohort: int
    age_at_marriage: int
    duration: int
    marriages: float
    births: float | None


@dataclass(frozen=True)
class Histories:
    """`marriages` is (ages, cohorts). `births` is by order (ages, cohorts, durations), NaN once censored."""

    marriages: Floats
    births: dict[str, Floats]
    notes: Notes


def tabulate(rows: Sequence[Row], ages: Ints, cohorts: Ints, marriage_factor: float) -> Histories:
    """A group counts from duration 0 up to its first gap, since the women at risk are unknown after one."""
    age_at, cohort_at = ({int(label): i for i, label in enumerate(labels)} for labels in (ages, cohorts))
    marriages = np.full((len(ages), len(cohorts)), np.nan)
    durations = min(max(row.duration for row in rows) + 1, END_AGE - int(ages[0]))
    orders = sorted({row.order for row in rows}, key=int)
    births = {order: np.full((*marriages.shape, max(durations, 1)), np.nan) for order in orders}
    met, outside = set(), 0
    for i, row in enumerate(rows):
        group = f"cohort {row.cohort}, married at {row.age_at_marriage}"
        if row[:4] in met:
            message = f"Order {row.order} of {group}, duration {row.duration}, is given twice."
            raise DataError("row_repeated", message, f"births/{i}")
        met.add(row[:4])
        if (
            row.age_at_marriage not in age_at
            or row.cohort not in cohort_at
            or row.age_at_marriage + row.duration >= END_AGE
        ):
            outside += 1
            continue
        cell = age_at[row.age_at_marriage], cohort_at[row.cohort]
        if not np.isnan(marriages[cell]) and not np.isclose(marriages[cell], row.marriages):
            message = f"The rows of {group} differ in `marriages`: {marriages[cell]:g} and {row.marriages:g}. "
            raise DataError("grids_differ", message + "Give the group's first size in each.", f"births/{i}/marriages")
        marriages[cell] = row.marriages
        births[row.order][(*cell, row.duration)] = np.nan if row.births is None else row.births

    notes, unused = [], 0
    marriages *= marriage_factor
    for order, table in births.items():
        after_gap = ~np.logical_and.accumulate(~np.isnan(table), axis=2) & ~np.isnan(table)
        unused += int(after_gap.sum())
        table[after_gap] = np.nan
        total = np.nansum(table, axis=2)
        if (over := total > marriages * 1.005).any():  # beyond what rounding explains
            groups = listed(f"cohort {cohorts[j]} married at {ages[k]}" for k, j in np.argwhere(over))
            message = (
                f"There are more births of order {order} than marriages: {groups}. If marriages go unreported, "
                "raise `marriage_factor`; Ogura takes 1.25."
            )
            raise DataError("order_above_one", message, "births")
        if not total.any():
            message = f"Order {order} has no births from duration 0 on, in the ages and cohorts of `first_marriages`."
            raise DataError("no_data", message, "births")
        # A shape fitted to a few years takes them for the whole of childbearing, and nothing in the fit betrays it.
        if (longest := int((~np.isnan(table)).sum(axis=2).max())) < _FEWEST_DURATIONS:
            message = f"Some marriages must be followed for {_FEWEST_DURATIONS} years, and order {order} has {longest}."
            raise DataError("too_few_years", message, "births")
        if longest < _SAFE_DURATIONS:
            message = f"No marriage is followed for over {longest} years, so later births are probably understated."
            notes.append(Note("durations_short", message))
    if outside or unused:
        message = (
            f"{outside} row(s) lie outside the ages or cohorts of `first_marriages` or beyond age {END_AGE}, and "
            f"{unused} follow a duration that is missing. They are not used."
        )
        notes.append(Note("rows_unused", message))
    return Histories(marriages, births, tuple(notes))
