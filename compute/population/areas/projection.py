"""Projects the areas by any method, and adds them up."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from compute.caller import unlikely
from compute.population.areas import breaks, pooled
from compute.population.areas.bands import Errors
from compute.population.areas.change import Change, hamilton_perry
from compute.population.areas.counts import AreaCounts
from compute.population.areas.hierarchy import Total, controlled, unmet
from compute.population.areas.spacing import a_step_apart
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes
from compute.screens import humans
from compute.tables import Band, Floats, Ints, Mask, Range, Series, Surface

_FEW_AREAS, _MOST_PEOPLE = 10, 1e15


@dataclass(frozen=True)
class RegionalOptions:
    """`method` is "pooled", "hamilton-perry", or the changes themselves. `parents` has the members of each."""

    steps: int
    method: str | Sequence[Change] = "pooled"
    mothers: Range = (15, 49)
    parents: Mapping[str, Mask] = field(default_factory=dict)
    totals: Sequence[Total] = ()
    levels: Sequence[int] = (80, 95)


class Counted(NamedTuple):
    """`people` is (dates, areas, sexes, ages), from the last count on."""

    ages: Ints
    dates: Ints
    people: Floats
    bands: Mapping[int, Band]
    bands_of_totals: Mapping[int, Band]

    def by_sex(self, area: int) -> dict[str, Surface]:
        def table(n: int) -> Surface:
            bands = {level: Band(*(end[:, area, n].T for end in band)) for level, band in self.bands.items()}
            return Surface(self.ages, self.dates, self.people[:, area, n].T, last_age="open", bands=bands)

        return {sex: table(n) for n, sex in enumerate(SEXES)}

    def total(self, area: int) -> Series:
        bands = {level: Band(*(end[:, area] for end in band)) for level, band in self.bands_of_totals.items()}
        return Series(self.dates, self.people[:, area].sum(axis=(1, 2)), bands=bands)


@dataclass(frozen=True)
class Regional:
    """`sums` has the parents, and last the whole."""

    areas: Counted
    sums: Counted
    notes: Notes
    model: pooled.Pooled | None = None
    width: float | None = None


def project_areas(found: AreaCounts, options: RegionalOptions) -> Regional:
    model, changes, notes = _method(found, options)
    people = [found.counts[-1]]
    for t, change in enumerate(changes):
        people.append(controlled(change.applied(people[-1]), options.totals, t))
        if (wild := ~(people[-1].sum(axis=(1, 2)) < _MOST_PEOPLE)).any():
            raise DataError("projection_diverges", f"{found.named(wild)} passes all bounds.", "horizon")
    projected, dates = np.array(people), found.years[-1] + found.step * np.arange(options.steps + 1)
    groups = [*options.parents.values(), np.ones(len(found.names), bool)]
    sums = np.stack([projected[:, members].sum(axis=1) for members in groups], axis=1)
    notes += (*(note for total in options.totals for note in total.notes), *unmet(projected[1:], options.totals))
    notes += tuple(_of_growth(found, projected))
    if not model:
        return Regional(Counted(found.ages, dates, projected, {}, {}), Counted(found.ages, dates, sums, {}, {}), notes)
    errors, given = Errors.of(model, people[0]), [total.members for total in options.totals]

    def banded(counts: Floats, spread: Floats) -> Counted:
        of_totals = errors.bands_of_totals(counts.sum(axis=(2, 3)), spread, options.levels)
        return Counted(found.ages, dates, counts, errors.bands_of_cells(counts, spread, options.levels), of_totals)

    of_sums = np.array([errors.of_sum(members, given) for members in groups])
    return Regional(banded(projected, errors.of_areas(given)), banded(sums, of_sums), notes, model, errors.width)


def _method(found: AreaCounts, options: RegionalOptions) -> tuple[pooled.Pooled | None, Iterable[Change], Notes]:
    if not isinstance(options.method, str):
        return None, options.method, found.notes
    past = a_step_apart(found)
    ordinary, ours = breaks.ordinary_steps(past), options.method == "pooled"
    notes = (*past.notes, *breaks.notes_of(past, ordinary, left_out=ours and bool(ordinary.any())))
    if not ours:
        return None, [hamilton_perry(past, options.mothers)] * options.steps, notes
    if len(found.names) < _FEW_AREAS and past.counts[-1].sum() < 1e6:
        message = (
            "There are few areas to borrow from. Add the neighbours, or all of the country's, for a better result."
        )
        notes += (Note("few_areas", message),)
    model = pooled.fit(past, ordinary)
    return model, model.changes(past.counts[-1], options.steps), notes


def _of_growth(found: AreaCounts, projected: Floats) -> Iterator[Note]:
    """Of the first ten years. A hamlet may well vanish."""
    sizes, n = projected.sum(axis=(2, 3)), min(10 // found.step, len(projected) - 1)
    growth = np.log((sizes[n] + 100) / (sizes[0] + 100)) / np.sqrt(10 * n * found.step)
    if (fast := np.abs(growth) > humans.LIKELY_GROWTH).any():
        yield unlikely("implausible_growth", f"These grow or shrink by over 6% a year: {found.named(fast)}.")
