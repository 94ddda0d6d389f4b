"""Turns the SOURCE of a spec into fertility."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from compute.fertility.observed import data
from compute.fertility.observed.source import after, period_total
from compute.population.assumptions import Fertility, course, fertility_by_tfr, yearly
from compute.problems import DataError, Notes, inside, listed
from compute.sources import Source
from compute.tables import Ints, Series, Surface, ignore_progress
from schemas import shapes
from schemas.kinds import sources
from schemas.shapes import Matrix
from service.kinds.convert import read_course, read_matrix, read_notes, read_series
from service.kinds.fertility import cohort_fertility, fertility_forecast, log_gamma, marital_fertility, translation
from service.kinds.fertility.shared import FertilityKind, read_fertility
from service.kinds.kind import Kind
from service.kinds.nesting import Nested

FERTILITY_KINDS: dict[str, Kind[Any, Any, Any]] = {
    module.KIND.name: module.KIND
    for module in (cohort_fertility, fertility_forecast, log_gamma, marital_fertility, translation)
}
_FACTOR_LIMITS = (0.1, 10.0)


def read_source(given: sources.FertilitySource, years: Ints, nested: Nested) -> Fertility:
    """Refusals point into the SOURCE."""
    notes: Notes = ()
    if given.spec:
        source, notes = _of_spec(given.spec, given.variant, years, nested)
    elif given.rates:
        with inside("rates", keep_inner=False):
            source, notes = _of_tables({"all": given.rates})
    else:
        assert given.tfr is not None
        assert given.pattern
        source = fertility_by_tfr(course(read_course(given.tfr), int(years[0]), "tfr"), _pattern(given.pattern))
    factor = yearly(read_course(given.resident_factor), years, "resident_factor", _FACTOR_LIMITS, given.hold_last_year)
    return Fertility(replace(source, hold_last_year=source.hold_last_year or given.hold_last_year), factor, notes)


def _of_tables(tables: Mapping[str, Matrix]) -> tuple[Source, Notes]:
    total, notes = period_total(data.from_rates({order: read_matrix(table) for order, table in tables.items()}))
    return Source(total.by_year()), notes


def _of_spec(spec: Any, variant: str | None, years: Ints, nested: Nested) -> tuple[Source, Notes]:
    kind = FERTILITY_KINDS[spec.kind]
    names = (
        ["medium", "high", "low"] if kind is fertility_forecast.KIND else list(getattr(spec, "variants", ["medium"]))
    )
    if (name := variant or (names[0] if len(names) == 1 else "medium")) not in names:
        message = f"The spec has no variant `{name}`. Set `variant` to one of {listed(names)}."
        raise DataError("variant_not_found", message, "variant")
    with inside("spec"):
        if nested.checking:
            nested.once(spec, kind.check)
            return _stand_in(spec, years, isinstance(kind, FertilityKind)), ()
        if isinstance(kind, FertilityKind):
            futures, notes = nested.once(spec, kind.project)
            return replace(
                futures[name].source, rates=after(period_total(read_fertility(spec))[0], futures[name].source.rates)
            ), notes
        result, diagnostics = nested.once(spec, lambda each: kind.compute(each, ignore_progress))
    with inside("spec", keep_inner=False):
        if not result.rates:
            raise DataError("no_data", "The spec gives no rates by the mother's age.")
        source, notes = _of_tables(result.rates if isinstance(result.rates, dict) else {"all": result.rates})
    return source, read_notes(diagnostics.warnings) + notes


def _stand_in(spec: Any, years: Ints, projects: bool) -> Source:
    """With the years of a projection that is yet to be made. Those of other kinds cannot be told beforehand."""
    if not projects:
        return Source(Surface(np.array([30]), years, np.zeros((1, len(years)))))
    past = period_total(read_fertility(spec))[0].by_year()
    future = past.times[~np.isnan(past.values).all(axis=0)][-1] + np.arange(1, spec.horizon + 1)
    return Source(after(past, Surface(past.ages, future, np.zeros((len(past.ages), len(future))))))


def _pattern(given: shapes.Series | Matrix) -> Series:
    if isinstance(given, shapes.Series):
        return read_series(given)
    return Series(np.array(given.ages), given.values[:, -1], "ages")
