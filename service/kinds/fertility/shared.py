"""What the fertility kinds share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from compute.fertility.cohorts.projection import CohortOptions
from compute.fertility.observed import data
from compute.problems import Notes
from compute.sources import Source
from compute.tables import Series
from schemas.kinds.fertility import shared as wire
from service.kinds.convert import read_matrix, read_range
from service.kinds.kind import D, Kind, R, S


class ProjectedBirths(NamedTuple):
    """All orders together, in the projected years."""

    source: Source
    tfr: Series
    completed: Series


BirthsByVariant = tuple[Mapping[str, ProjectedBirths], Notes]
"""By variant."""


@dataclass(frozen=True)
class FertilityKind(Kind[S, R, D]):
    """A projection, which other kinds can build on."""

    project: Callable[[S], BirthsByVariant]


def read_fertility(spec: wire.FertilityData) -> data.FertilityData:
    cut = data.Cut(read_range(spec.select.ages), read_range(spec.select.years), read_range(spec.select.cohorts))
    tables = {order: read_matrix(table) for order, table in (spec.rates or spec.births or {}).items()}
    return (
        data.from_births(tables, read_matrix(spec.exposures), cut) if spec.exposures else data.from_rates(tables, cut)
    )


def read_completion(completion: wire.CohortCompletion) -> CohortOptions:
    targets = {"medium": completion.completed}
    return CohortOptions(method=completion.method, reference_cohort=completion.reference_cohort, targets=targets)
