"""What the mortality kinds share, on the way in and on the way out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from compute.mortality.life_tables.intervals import InfantRule
from compute.mortality.observed import observations
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.populations import each_population
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.outputs import MortalityProjection, VariantTables
from compute.problems import Notes
from schemas.kinds.mortality import shared as wire
from service.kinds.convert import matrix, paths, read_levels, read_matrix, read_range, tables_in
from service.kinds.kind import D, Kind, R, S

Projections = tuple[Mapping[str, MortalityProjection], Notes]
"""By population. A kind that takes one calls it ALONE."""

ALONE = ""


@dataclass(frozen=True)
class MortalityKind(Kind[S, R, D]):
    """A projection, which other kinds can build on."""

    project: Callable[[S], Projections]


def read_mortality(spec: wire.MortalityData) -> MortalityData:
    rule = InfantRule(spec.sex, spec.a0)
    cut = observations.Cut(spec.open_age, read_range(spec.select.ages), read_range(spec.select.years))
    if spec.deaths and spec.exposures:
        return observations.from_counts(read_matrix(spec.deaths), read_matrix(spec.exposures), rule, cut)
    if spec.rates:
        return observations.from_rates(read_matrix(spec.rates), rule, cut)
    assert spec.probabilities
    return observations.from_probabilities(read_matrix(spec.probabilities), rule, cut)


def read_populations(populations: Mapping[str, wire.MortalityData]) -> dict[str, MortalityData]:
    return each_population(populations, read_mortality)


def read_outlook(spec: wire.MortalityOutlook) -> ProjectionOptions:
    return ProjectionOptions(
        spec.horizon,
        read_levels(spec.levels),
        tuple(spec.report_ages),
        spec.variant_level,
        spec.seed,
        spec.simulations,
        spec.bootstrap if isinstance(spec, wire.Bootstrapped) else 0,
        spec.keep_paths,
        spec.closing_age,
        spec.improvement_base_year,
        read_range(spec.cohorts),
        spec.graduate,
    )


def projection_fields(projection: MortalityProjection) -> dict[str, Any]:
    """The fields of `MortalityProjectionResult`."""
    kept = projection.kept
    return dict(
        _future(projection.central),
        variants=wire.MortalityVariants(**{name: _future(future) for name, future in projection.variants.items()}),
        observed_life_expectancy=matrix(projection.observed_life_expectancy),
        paths=kept and wire.MortalityPaths(rates=paths(kept[0]), life_expectancy=paths(kept[1])),
    )


def _future(future: VariantTables) -> wire.MortalityFuture:
    cohorts, shape = future.cohorts, future.rectangularization
    nested: dict[str, Any] = {
        "cohorts": wire.CohortTables(**tables_in(cohorts)) if cohorts else None,
        "rectangularization": wire.Rectangularization(**tables_in(shape)) if shape else None,
    }
    return wire.MortalityFuture(**tables_in(future) | nested)
