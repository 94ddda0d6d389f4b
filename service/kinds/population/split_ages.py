from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compute.grids.single_ages import groups_of, in_groups, require_not_negative, split_counts, split_rates
from compute.problems import DataError, Note, Notes, spans
from compute.screens.counts import total_as_last_row
from compute.tables import Floats, Progress, Surface, ratio, widths
from schemas.kinds.population.split_ages import SplitAgesDiagnostics, SplitAgesResult, SplitAgesSpec
from schemas.shapes import Matrix, Series
from service.kinds.convert import matrix, number, read_by_ages, warnings
from service.kinds.kind import Kind

_OLD_AGE, _MUCH, _WIDE = 60, 0.25, 15


class _Grouped(NamedTuple):
    table: Surface
    exposures: Surface | None
    notes: Notes


def prepare(spec: SplitAgesSpec) -> _Grouped:
    field, given = ("counts", spec.counts) if spec.counts else ("rates", spec.rates)
    assert given
    table, notes = read_by_ages(given), []
    require_not_negative(replace(table, values=np.abs(table.values)) if spec.signed else table, field)
    if table.last_age is None and (spec.open_age or table.ages[-1] >= _OLD_AGE):
        message = f"The last age was taken to mean {table.ages[-1]} and over. Set `last_age` to confirm or change that."
        table, notes = replace(table, last_age="open"), [Note("open_age_assumed", message)]
    if spec.open_age is not None and (table.last_age != "open" or spec.open_age < table.ages[-1]):
        message = f"`open_age` needs an open last group, and must be at least its first age, {table.ages[-1]}."
        raise DataError("out_of_range", message, "open_age")
    exposures = replace(read_by_ages(spec.exposures), last_age=table.last_age) if spec.exposures else None
    if exposures:
        require_not_negative(exposures, "exposures")
        exposures.refuse(np.isnan(exposures.values), "missing_cells", "There is no exposure at {cells}.", "exposures")
        if not np.array_equal(exposures.times, table.times) or not np.isin(table.ages, exposures.ages).all():
            message = (
                f"`exposures` needs the columns of `rates`, and groups that start at its ages, {spans(table.ages)}."
            )
            raise DataError("grids_differ", message, "exposures")
    notes += total_as_last_row(table, "`counts`", "counts") if spec.counts else ()
    return _Grouped(table, exposures, tuple(notes))


def compute(spec: SplitAgesSpec, given: _Grouped, progress: Progress) -> tuple[SplitAgesResult, SplitAgesDiagnostics]:
    table = given.table
    if spec.counts:
        found = split_counts(table, spec.open_age)
    else:
        weights = _weights(table, given.exposures, spec.open_age) if given.exposures else None
        found = split_rates(table, weights, spec.open_age)
    own = spec.counts or spec.rates
    assert own
    written: Matrix | Series = (
        matrix(found)
        if isinstance(own, Matrix)
        else Series(ages=found.ages.tolist(), values=found.values[:, 0], last_age=found.last_age)
    )
    written = written.model_copy(update={"date": own.date})
    size, share = np.abs(np.nan_to_num(table.values)), None
    if spec.counts and table.last_age == "open":
        share = float(np.nan_to_num(ratio(size[-1], size.sum(axis=0))).max())
    inner = np.nan_to_num(found.values[1 : -1 if found.last_age == "open" else None])
    step = np.nan_to_num(ratio(np.abs(np.diff(inner, axis=0)), np.abs(inner).max(axis=0, initial=0))).max(initial=0)
    return SplitAgesResult(counts=spec.counts and written, rates=spec.rates and written), SplitAgesDiagnostics(
        warnings=warnings((*given.notes, *_doubts(table, found, share))),
        share_in_open_group=share,
        largest_step=number(step),
    )


def _weights(table: Surface, exposures: Surface, open_age: int | None) -> Floats:
    ages, _ = groups_of(table, open_age)
    single = split_counts(exposures, max(int(ages[-1]), int(exposures.ages[-1])))
    if not np.isin(ages, single.ages).all():
        raise DataError("grids_differ", f"`exposures` must cover the ages {spans(ages)}.", "exposures")
    weights = in_groups(single.ages, single.values, ages)
    return weights if table.last_age == "open" else single.values[np.isin(single.ages, ages)]


def _doubts(table: Surface, found: Surface, open_share: float | None) -> Iterator[Note]:
    if open_share and open_share > _MUCH and found.ages[-1] > table.ages[-1]:
        message = f"Up to {open_share:.0%} of the counts are in the open group, whose ages are only a model's."
        yield Note("much_in_open_group", message)
    if (wide := widths(table.ages)[:-1] > _WIDE).any():
        message = (
            f"The groups from age {spans(table.ages[:-1][wide])} are so wide that no wave within them can be seen."
        )
        yield Note("wide_groups", message)
    if np.isnan(table.values).any():
        yield Note(
            "missing_cells", f"There is no value at {table.cells(np.isnan(table.values))}, so those ages are null."
        )


KIND = Kind(SplitAgesSpec, SplitAgesResult, SplitAgesDiagnostics, prepare, compute)
