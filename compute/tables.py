"""Labelled arrays. NaN means unobserved or undefined, never zero."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from compute.caller import ways_out
from compute.problems import DataError, listed, spans

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Range = tuple[int, int]
LastAge = Literal["open", "closed"]

Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""


def ignore_progress(share: float) -> None:
    """The `Progress` of a caller who is not watching."""


def part_of(progress: Progress, n: int, parts: int) -> Progress:
    """The progress of part `n`, counted from 0, of work in equal parts."""
    return lambda share: progress((n + share) / parts)


class Band(NamedTuple):
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Series:
    """Values along one axis, with bands by level in percent. `period` is as in a Surface."""

    labels: Ints
    values: Floats
    axis: Literal["years", "cohorts", "ages"] = "years"
    bands: Mapping[int, Band] = field(default_factory=dict)
    period: int = 1

    def by_year(self) -> "Series":
        """Each year of a period has that period's value."""
        if self.period == 1:
            return self
        return Series(covered(self.labels, self.period), np.repeat(self.values, self.period))

    def through_middles(self) -> "Series":
        """For what moves steadily: each year on straight lines through the periods' middles, and on to their ends."""
        if self.period == 1 or len(self.labels) == 1:
            return self.by_year()
        t, years = middles(self.labels, self.period), covered(self.labels, self.period)
        piece = np.searchsorted(t, years).clip(1, len(t) - 1) - 1
        return Series(years, self.values[piece] + (years - t[piece]) * (np.diff(self.values) / np.diff(t))[piece])

    def at(self, labels: Ints) -> Floats:
        """The values at `labels`, and NaN where there is none."""
        position = np.minimum(np.searchsorted(self.labels, labels), len(self.labels) - 1)
        return np.where(self.labels[position] == labels, self.values[position], np.nan)


@dataclass(frozen=True)
class Surface:
    """Values with a row per age and a column per year or cohort. An age runs up to the next one.

    Each column is the yearly mean of `period` years, from its label on.
    """

    ages: Ints
    times: Ints
    values: Floats
    axis: Literal["years", "cohorts"] = "years"
    last_age: LastAge | None = None
    bands: Mapping[int, Band] = field(default_factory=dict)
    period: int = 1

    def by_year(self) -> "Surface":
        """Each year of a period has that period's values."""
        if self.period == 1:
            return self
        years, values = covered(self.times, self.period), np.repeat(self.values, self.period, axis=1)
        return replace(self, times=years, values=values, bands={}, period=1)

    def require_single_years(self, purpose: str, field: str, way_out: str) -> None:
        if self.period > 1:
            message = f"{purpose} needs single years, but this table has a `period` of {self.period}. {way_out}"
            raise DataError("single_years_needed", message, f"{field}/period")

    def cells(self, where: Mask) -> str:
        """Names the cells of a mask, for a message."""
        word = "in" if self.axis == "years" else "of cohort"
        return listed(f"age {self.ages[x]} {word} {self.times[t]}" for x, t in np.argwhere(where))

    def refuse(self, where: Mask, code: str, message: str, field: str) -> None:
        """Raises if any cell is marked. `message` may use {cells}, and {value} for the first of them."""
        if where.any():
            raise DataError(code, message.format(cells=self.cells(where), value=f"{self.values[where][0]:g}"), field)

    def cut_times(self, wanted: Range | None) -> "Surface":
        keep = within(self.times, wanted, self.axis)
        return replace(self, times=self.times[keep], values=self.values[:, keep], bands={})

    def cut_ages(self, wanted: Range | None) -> "Surface":
        keep = ages_within(self.ages, wanted)
        last_age = self.last_age if keep[-1] else "closed"
        return replace(self, ages=self.ages[keep], values=self.values[keep], last_age=last_age, bands={})


def covered(labels: Ints, period: int) -> Ints:
    """Every year of the periods that start at `labels`."""
    return (labels[:, None] + np.arange(period)).ravel()


def middles(labels: Ints, period: int) -> Floats:
    """The year that each period's mean stands for: 2012 for 2010-2014."""
    return np.asarray(labels + (period - 1) / 2, dtype=float)


def usual_step(labels: Ints) -> int:
    return int(np.median(np.diff(labels))) if len(labels) > 1 else 1


def within(labels: Ints, wanted: Range | None, axis: str) -> Mask:
    """Marks the labels in a range that includes both of its ends."""
    if wanted is None:
        return np.ones(len(labels), dtype=bool)
    keep = (labels >= wanted[0]) & (labels <= wanted[1])
    if not keep.any():
        message = f"No {axis} lie in {wanted[0]}-{wanted[1]}. The data have {spans(labels)}."
        raise DataError("empty_selection", message, f"select/{axis}")
    return keep


def ages_within(ages: Ints, wanted: Range | None) -> Mask:
    """A table's last group is taken to be as wide as the one before it, so a cut must not make that untrue."""
    keep = within(ages, wanted, "ages")
    if not keep[-1] and (width := widths(ages)[keep][-1]) != widths(ages[keep])[-1]:
        message = (
            f"The group from age {ages[keep][-1]} is {width:g} years wide, which would be lost if the table ended "
            "with it. End the range at the second of two groups of equal width."
        )
        raise DataError("unequal_age_groups", message, "select/ages")
    return keep


def widths(ages: Ints) -> Floats:
    """Years in each age group. The last is as wide as the one before it."""
    steps = np.ones(max(len(ages), 1))
    if len(ages) > 1:
        steps[:-1] = ages[1:] - ages[:-1]
        steps[-1] = steps[-2]
    return steps


def require_single_ages(ages: Ints, purpose: str, field: str, way_out: str) -> None:
    if (wide := widths(ages) > 1).any():
        message = f"{purpose} needs single ages, but the group from {ages[wide][0]} is wider. {way_out}"
        raise DataError("single_ages_needed", message, field)


def mid_ages(ages: Ints) -> Floats:
    return ages + widths(ages) / 2


def along_ages(values: Floats, like: Floats) -> Floats:
    """Shapes one value per age so that it broadcasts against an array whose first axis is age."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.asarray(top / np.where(np.abs(bottom) > 1e-100, bottom, np.nan))


def last_marked(mask: Mask) -> Ints:
    """The last marked position along the first axis, or -1."""
    return np.where(mask.any(axis=0), len(mask) - 1 - mask[::-1].argmax(axis=0), -1)


def require_same_grid(tables: Mapping[str, Surface]) -> None:
    """Refuses tables whose labels differ: cells are matched by label, never by position."""
    (first_name, first), *others = tables.items()
    for name, other in others:
        if other.axis != first.axis:
            message = f"`{name}` is by {other.axis}, but `{first_name}` is by {first.axis}. Give both the same way."
            raise DataError("grids_differ", message, name)
        if other.period != first.period:
            message = f"`{name}` has a `period` of {other.period}, but `{first_name}` of {first.period}. Give one."
            raise DataError("grids_differ", message, name)
        for axis, ours, theirs in (("ages", first.ages, other.ages), (first.axis, first.times, other.times)):
            if not np.array_equal(ours, theirs):
                message = (
                    f"`{first_name}` has the {axis} {spans(ours)} and `{name}` has {spans(theirs)}: only one has "
                    f"{spans(np.setxor1d(ours, theirs))}. "
                ) + ways_out(
                    f"give both the same {axis}", select=f"give both the same {axis}, or cut them with `select`"
                )
                raise DataError("grids_differ", message, name)
