"""What the fertility kinds share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple

from compute.backtest.outcomes import FertilityForecast
from compute.fertility.cohorts.projection import CohortOptions
from compute.fertility.observed import data
from compute.problems import Notes
from compute.screens.fertility import suppression_notes
from compute.sources import Source
from compute.tables import Surface
from schemas.kinds.fertility import shared as wire
from service.kinds.convert import (
    read_matrix,
    read_range,
    read_series,
)
from service.kinds.kind import D, Fitting, Kind, M, R, S


@dataclass(frozen=True)
class Plan(Generic[M]):
    """A projection that is checked, and not yet fitted."""

    data: data.FertilityData
    horizon: int
    variants: tuple[str, ...]
    fit: Fitting[M]


@dataclass(frozen=True)
class ProjectionKind(Kind[S, Plan[M], R, D]):
    """A kind that others can build on. Of a variant's births, all orders together, it gives a `source` to assume,
    and a `forecast` to score.
    """

    prepare: Callable[[S], Plan[M]]
    source: Callable[[M, str], Source]
    forecast: Callable[[M, str], FertilityForecast]


class Rates(NamedTuple):
    by_order: Mapping[str, Surface]
    notes: Notes


@dataclass(frozen=True)
class RatesKind(Kind[S, Fitting[M], R, D]):
    """A kind whose fitted model has `rates` that others can assume, in each of its `variants`, but no sample paths."""

    prepare: Callable[[S], Fitting[M]]
    rates: Callable[[M, str], Rates]
    variants: tuple[str, ...] = ("medium",)


def read_fertility(spec: wire.FertilityData) -> data.FertilityData:
    """For the methods that take a null for unobserved."""
    found = read_as_given(spec)
    suppressed = suppression_notes(found.rates, found.exposures.values) if found.exposures else ()
    return replace(found, notes=found.notes + suppressed)


def read_as_given(spec: wire.FertilityData) -> data.FertilityData:
    cut = data.Cut(read_range(spec.select.ages), read_range(spec.select.years), read_range(spec.select.cohorts))
    tables = {order: read_matrix(table) for order, table in (spec.rates or spec.births or {}).items()}
    if spec.scale_to_tfr:
        tables = {"all": data.scaled_to(tables["all"], read_series(spec.scale_to_tfr))}
    return (
        data.from_births(tables, read_matrix(spec.exposures), cut) if spec.exposures else data.from_rates(tables, cut)
    )


def read_completion(completion: wire.CohortCompletion) -> CohortOptions:
    targets = {"medium": completion.completed}
    return CohortOptions(method=completion.method, reference_cohort=completion.reference_cohort, targets=targets)
