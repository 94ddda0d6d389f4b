"""The areas' counts, checked and put on one grid."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from compute.caller import unlikely
from compute.grids.regridding import split_note
from compute.grids.single_ages import in_groups, split_counts
from compute.population.people import require_all_ages
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, inside, listed, spans
from compute.screens.population import of_people
from compute.tables import Floats, Ints, Mask, Surface, within

_ROUNDED_TO, _COARSE = (100, 10), 5


@dataclass(frozen=True)
class AreaCounts:
    """`counts` is (years, areas, sexes, ages). An area that was not counted in a year has zeros there."""

    names: tuple[str, ...]
    ages: Ints
    years: Ints
    counts: Floats
    notes: Notes = ()

    @property
    def step(self) -> int:
        return int(self.ages[1])

    def named(self, areas: Mask) -> str:
        return quoted(name for name, chosen in zip(self.names, areas, strict=True) if chosen)

    def between(self, first: int, last: int) -> "AreaCounts":
        chosen = within(self.years, (first, last), "years")
        return replace(self, years=self.years[chosen], counts=self.counts[chosen])


def quoted(names: Iterable[str]) -> str:
    return listed((f"`{name}`" for name in names), 30)


def area_counts(
    tables: Mapping[str, Mapping[str, Surface]],
    step: int | None,
    mergers: Mapping[str, Sequence[str]],
    parents: Container[str] = (),
) -> AreaCounts:
    """Without a `step`, single ages stay single, and any others become five-year groups."""
    every = {f"areas/{name}/{sex}": own[sex] for name, own in tables.items() for sex in SEXES}
    for field, table in every.items():
        require_all_ages(table, field)
        table.refuse(table.values < 0, "negative_value", "The population is negative at {cells}.", field)
    grids = {tuple(table.ages.tolist()) for table in every.values()}
    shared = np.array(sorted(set.intersection(*map(set, grids))))
    years = np.unique(np.concatenate([table.times for table in every.values()]))
    counts = np.full((len(years), len(every), len(shared)), np.nan)
    for n, table in enumerate(every.values()):
        counts[np.searchsorted(years, table.times), n] = in_groups(table.ages, table.values, shared).T
    counted = ~np.isnan(counts).all(axis=(1, 2))
    if not np.nansum(counts):
        raise DataError("no_data", "Nobody is counted in any area.", "areas")
    message = f"The areas' ages differ, and were pooled into the groups that all have: {spans(shared)}."
    notes = (Note("ages_aligned", message),) * (len(grids) > 1)
    shape = (counted.sum(), len(tables), len(SEXES), -1)
    found = _filled(AreaCounts(tuple(tables), shared, years[counted], counts[counted].reshape(shape), notes))
    found = _merged(found, mergers)
    found = replace(found, notes=(*found.notes, *_rounding(found), *_overlaps(found, parents)))
    return _on_a_regular_grid(found, step)


def screened(found: AreaCounts) -> AreaCounts:
    """Of all areas together, since one alone may be a barracks or a mine."""
    whole = found.counts.sum(axis=1).transpose(1, 2, 0)
    by_single_ages = np.repeat(whole / found.step, found.step, axis=1)
    with inside("areas", keep_inner=False):
        return replace(found, notes=(*found.notes, *of_people(by_single_ages, found.years)))


def _filled(found: AreaCounts) -> AreaCounts:
    """A null beside other counts takes the share that its cell has in the other areas, or else in the other years."""
    counts, gaps = np.nan_to_num(found.counts), np.isnan(found.counts)
    partly = np.asarray(gaps.any(axis=(2, 3)) & ~gaps.all(axis=(2, 3)))
    if not partly.any():
        return replace(found, counts=counts)
    complete = counts * ~partly[..., None, None]
    usual = complete.sum(axis=1, keepdims=True) + 1e-6 * counts.sum(axis=(0, 1))
    scale = counts.sum(axis=(2, 3)) / np.maximum((usual * ~gaps).sum(axis=(2, 3)), 1e-300)
    t, area, sex, x = np.argwhere(gaps & partly[..., None, None])[0]
    message = (
        f"Some cells are null in {found.named(partly.sum(axis=0) > 0)}, such as {SEXES[sex]}s aged {found.ages[x]} in "
        f"{found.years[t]} in `{found.names[area]}`. They were given their usual share. Give 0 where you mean none."
    )
    filled = counts + gaps * usual * scale[..., None, None]
    return replace(found, counts=filled, notes=(*found.notes, Note("missing_cells", message)))


def _merged(found: AreaCounts, mergers: Mapping[str, Sequence[str]]) -> AreaCounts:
    by_name = dict(zip(found.names, found.counts.swapaxes(0, 1), strict=True))
    for name, parts in mergers.items():
        if unknown := [part for part in parts if part not in by_name or parts.count(part) > 1]:
            message = f"`{unknown[0]}` is no area, or is named twice."
            raise DataError("population_not_found", message, f"mergers/{name}")
        absorbed = np.sum([by_name.pop(part) for part in parts], axis=0)
        by_name[name] = by_name.get(name, 0) + absorbed
    return replace(found, names=tuple(by_name), counts=np.stack(list(by_name.values()), axis=1))


def _rounding(found: AreaCounts) -> Iterator[Note]:
    last = found.counts[-1]
    unit = next((unit for unit in _ROUNDED_TO if not (last % unit).any()), 0)
    if (small := (last.mean(axis=(1, 2)) < _COARSE * unit) & last.any(axis=(1, 2))).any():
        yield Note(
            "counts_rounded", f"The counts are rounded to {unit}s, which blurs the ages of {found.named(small)}."
        )
    with_people = last.any(axis=(1, 2))
    if (thin := with_people & (last[..., : np.searchsorted(found.ages, 80)] == 0).any(axis=(1, 2))).any():
        yield Note("zero_cells", f"Some ages below 80 have nobody in {found.named(thin)}. Trust only their totals.")


def _overlaps(found: AreaCounts, parents: Container[str]) -> Iterator[Note]:
    """An office's file often has a total just before or after its parts."""
    last = found.counts[-1].reshape(len(found.names), -1)
    sums = np.vstack([np.zeros(last.shape[1]), np.cumsum(last, axis=0)])
    sizes, n = sums.sum(axis=1), np.arange(len(last))
    totals = np.isclose(2 * last, sums[-1], rtol=1e-3).all(axis=1) & (len(last) > 2)
    for edge, sign in ((n + 1, 1), (n, -1)):
        other = np.searchsorted(sizes, sizes[edge] + (sign - 1e-9) * last.sum(axis=1)).clip(max=len(last))
        totals |= (np.abs(other - edge) > 1) & np.isclose(sign * (sums[other] - sums[edge]), last).all(axis=1)
    if (totals := totals & last.any(axis=1) & [name not in parents for name in found.names]).any():
        message = f"These are the sums of other areas, so `total` counts people twice: {found.named(totals)}."
        yield unlikely("areas_overlap", f"{message} Leave them out, or make them `parents`.")


def _on_a_regular_grid(found: AreaCounts, step: int | None) -> AreaCounts:
    single = len(found.ages) == found.ages[-1] + 1
    if step == 1 and not single:
        raise DataError("single_ages_needed", "A `step` of 1 needs single ages. Leave it out.", "step")
    wanted = np.arange(0, found.ages[-1] + 1, step or (1 if single else 5))
    ages, columns, notes = found.ages, found.counts.reshape(-1, len(found.ages)).T, found.notes
    if not np.isin(wanted, ages).all():
        split = split_counts(Surface(ages, np.arange(columns.shape[1]), columns, last_age="open"))
        ages, columns, notes = split.ages, split.values, (*notes, split_note("the areas"))
    counts = in_groups(ages, columns, wanted).T.reshape(*found.counts.shape[:3], -1)
    return replace(found, ages=wanted, counts=counts, notes=notes)
