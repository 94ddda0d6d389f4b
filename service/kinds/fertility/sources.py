"""Turns the SOURCE of a spec into fertility."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from compute.fertility.observed import data
from compute.fertility.observed.source import after, period_total
from compute.population.assumptions.courses import course, yearly
from compute.population.assumptions.fertility import Fertility, fertility_by_tfr
from compute.problems import DataError, Notes, inside, listed
from compute.screens.fertility import of_assumed_tfr
from compute.sources import Source
from compute.tables import Ints, Series, Surface, ignore_progress
from schemas import shapes
from schemas.base import Spec
from schemas.kinds import sources
from schemas.shapes import Matrix
from service.kinds.convert import read_course, read_matrix, read_series
from service.kinds.fertility import cohort_fertility, fertility_forecast, log_gamma, marital_fertility, translation
from service.kinds.fertility.shared import ProjectionKind, RatesKind
from service.kinds.nesting import Nested, Pending
from service.kinds.screening import as_asked

FERTILITY_KINDS: dict[str, ProjectionKind[Any, Any, Any, Any]] = {
    module.KIND.name: module.KIND for module in (cohort_fertility, fertility_forecast)
}
_RATES_KINDS: dict[str, RatesKind[Any, Any, Any, Any]] = {
    module.KIND.name: module.KIND for module in (log_gamma, marital_fertility, translation)
}
_FACTOR_LIMITS = (0.1, 10.0)


class _Births(NamedTuple):
    source: Source
    notes: Notes = ()


def read_source(given: sources.FertilitySource, years: Ints, nested: Nested) -> Pending[Fertility]:
    """Refusals point into the SOURCE."""
    if given.spec and given.spec.kind in FERTILITY_KINDS:
        births = _of_projection(given.spec, given.variant, nested)
    elif given.spec:
        births = _of_rates(given.spec, given.variant, years, nested)
    elif given.rates:
        with inside("rates", keep_inner=False), as_asked(given):
            births = Pending(_of_tables({"all": read_matrix(given.rates)}))
    else:
        assert given.tfr is not None
        assert given.pattern
        tfr = course(read_course(given.tfr), int(years[0]), "tfr")
        shared = fertility_by_tfr(tfr, _pattern(given.pattern))
        births = Pending(_Births(shared, of_assumed_tfr(Series(tfr.rates.times, tfr.rates.values[0]))))
    factor = yearly(read_course(given.resident_factor), years, "resident_factor", _FACTOR_LIMITS, given.hold_last_year)

    def assumed(each: _Births) -> Fertility:
        held = each.source.hold_last_year or given.hold_last_year
        return Fertility(replace(each.source, hold_last_year=held), factor, each.notes)

    return births.then(assumed)


def _of_tables(tables: Mapping[str, Surface], notes: Notes = ()) -> _Births:
    total, more = period_total(data.from_rates(tables))
    return _Births(Source(total.by_year()), notes + more)


def _of_projection(spec: Spec, variant: str | None, nested: Nested) -> Pending[_Births]:
    kind = FERTILITY_KINDS[spec.kind]
    plan, fitted = nested.once(spec, kind.prepare, lambda each: each.fit(ignore_progress))
    name = _variant(plan.variants, variant)
    with inside("spec"):
        past = period_total(plan.data)[0].by_year()

    def work() -> _Births:
        future = kind.source(fitted(), name)
        return _Births(replace(future, rates=after(past, future.rates)), fitted().notes)

    years = past.times[~np.isnan(past.values).all(axis=0)][-1] + np.arange(1, plan.horizon + 1)
    return Pending(
        _Births(Source(after(past, Surface(past.ages, years, np.zeros((len(past.ages), len(years))))))), work
    )


def _of_rates(spec: Spec, variant: str | None, years: Ints, nested: Nested) -> Pending[_Births]:
    """Their years cannot be told beforehand, so the outline has those that are wanted."""
    kind = _RATES_KINDS[spec.kind]
    name = _variant(kind.variants, variant)
    _, fitted = nested.once(spec, kind.prepare, lambda fit: fit(ignore_progress))

    def work() -> _Births:
        rates, notes = kind.rates(fitted(), name)
        with inside("spec", keep_inner=False):
            if not rates:
                raise DataError("no_data", "The spec gives no rates by the mother's age.")
            return _of_tables(rates, notes)

    return Pending(_Births(Source(Surface(np.array([30]), years, np.zeros((1, len(years)))))), work)


def _variant(names: tuple[str, ...], wanted: str | None) -> str:
    if (name := wanted or (names[0] if len(names) == 1 else "medium")) not in names:
        message = f"The spec has no variant `{name}`. Set `variant` to one of {listed(names)}."
        raise DataError("variant_not_found", message, "variant")
    return name


def _pattern(given: shapes.Series | Matrix) -> Series:
    if isinstance(given, shapes.Series):
        return read_series(given)
    return Series(np.array(given.ages), given.values[:, -1], "ages")
