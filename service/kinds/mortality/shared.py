"""What the mortality kinds share, on the way in and on the way out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, get_args

from compute.mortality.forecast.filling import unsuppressed
from compute.mortality.life_tables.intervals import InfantRule
from compute.mortality.life_tables.rectangularization import Rectangularization
from compute.mortality.observed import observations
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.populations import Populations, each_population, of_sexes
from compute.mortality.projection.options import Dispensable, ProjectionOptions
from compute.mortality.projection.outputs import MortalityProjection, VariantTables
from compute.mortality.projection.pension_tables import CohortTables
from compute.problems import Notes
from compute.tables import Progress, ignore_progress
from schemas.kinds.mortality import shared as wire
from service.kinds.convert import (
    matrix,
    maybe,
    paths,
    read_levels,
    read_matrix,
    read_range,
    series,
)
from service.kinds.kind import D, Kind, M, R, S
from service.kinds.screening import wants

ALONE = ""
"""The name of the population of a kind that takes only one."""


@dataclass(frozen=True)
class Plan(Generic[M]):
    """A projection that is checked, and not yet fitted."""

    populations: Populations
    options: ProjectionOptions
    fitting: Callable[[ProjectionOptions, Progress], M]

    def fit(self, progress: Progress) -> M:
        return self.fitting(self.options, progress)


class Projections(NamedTuple):
    by_population: Mapping[str, MortalityProjection]
    notes: Notes


def alone(projection: MortalityProjection, notes: Notes) -> Projections:
    return Projections({ALONE: projection}, notes)


@dataclass(frozen=True)
class ProjectionKind(Kind[S, Plan[M], R, D]):
    """A kind that others can build on. `projections` finds them in its fitted model."""

    prepare: Callable[[S], Plan[M]]
    projections: Callable[[M], Projections]

    def on_demand(self, plan: Plan[M]) -> Projections:
        """They make only the tables that are read."""
        return self.projections(plan.fitting(replace(plan.options, on_demand=True), ignore_progress))


def read_mortality(spec: wire.MortalityData, excluded: Sequence[int] = ()) -> MortalityData:
    """With any suppressed deaths filled in. The screens pass over the `excluded` years, and over a spec's own."""
    return unsuppressed(read_as_given(spec, excluded), spec.suppressed_below)


def read_as_given(spec: wire.MortalityData, excluded: Sequence[int] = ()) -> MortalityData:
    rule = InfantRule(spec.sex, spec.a0)
    excluded = getattr(spec, "exclude_years", excluded)
    cut = observations.Cut(spec.open_age, read_range(spec.select.ages), read_range(spec.select.years), tuple(excluded))
    if spec.deaths and spec.exposures:
        return observations.from_counts(read_matrix(spec.deaths), read_matrix(spec.exposures), rule, cut)
    if spec.rates:
        return observations.from_rates(read_matrix(spec.rates), rule, cut)
    assert spec.probabilities
    return observations.from_probabilities(read_matrix(spec.probabilities), rule, cut)


def read_populations(
    populations: Mapping[str, wire.MortalityData], read: Callable[[wire.MortalityData], MortalityData]
) -> dict[str, MortalityData]:
    """The first has the notes that concern them all."""
    found = each_population(populations, read)
    first = next(iter(found))
    return found | {first: found[first].noting(*of_sexes(found))}


def read_options(spec: wire.MortalityOutlook) -> ProjectionOptions:
    return ProjectionOptions(
        horizon=spec.horizon,
        levels=read_levels(spec.levels),
        report_ages=tuple(spec.report_ages),
        variant_level=spec.variant_level,
        seed=spec.seed,
        simulations=spec.simulations,
        bootstrap=spec.bootstrap if isinstance(spec, wire.Bootstrapped) else 0,
        keep_paths=spec.keep_paths,
        closing_age=spec.closing_age,
        improvement_base_year=spec.improvement_base_year,
        cohorts=read_range(spec.cohorts),
        graduate=spec.graduate,
        without=frozenset(name for name in get_args(Dispensable) if not wants(spec, name, f"populations.*.{name}")),
    )


def projection_result(projection: MortalityProjection) -> wire.MortalityProjectionResult:
    kept, variants = projection.kept, projection.variants
    return wire.MortalityProjectionResult(
        **vars(_variant(projection.central)),
        variants=wire.MortalityVariants(high=_variant(variants["high"]), low=_variant(variants["low"])),
        observed_life_expectancy=matrix(projection.observed_life_expectancy),
        paths=wire.MortalityPaths(rates=paths(kept[0]), life_expectancy=paths(kept[1])) if kept else None,
    )


def rectangularity(shape: Rectangularization) -> wire.Rectangularization:
    return wire.Rectangularization(
        fixed_rectangle=series(shape.fixed_rectangle),
        fastest_decline=series(shape.fastest_decline),
        sharpest_corner=series(shape.sharpest_corner),
        quickest_plateau=series(shape.quickest_plateau),
        prolate_index=series(shape.prolate_index),
        interquartile_range=series(shape.interquartile_range),
        standard_deviation=series(shape.standard_deviation),
        gini=series(shape.gini),
        keyfitz_h=series(shape.keyfitz_h),
    )


def _variant(tables: VariantTables) -> wire.MortalityFuture:
    return wire.MortalityFuture(
        rates=matrix(tables.rates),
        life_expectancy=matrix(tables.life_expectancy),
        probabilities=matrix(tables.probabilities),
        improvement_rates=maybe(matrix, tables.improvement_rates),
        cohorts=maybe(_cohorts, tables.cohorts),
        rectangularization=maybe(rectangularity, tables.rectangularization),
    )


def _cohorts(tables: CohortTables) -> wire.CohortTables:
    return wire.CohortTables(
        mx=matrix(tables.mx),
        qx=matrix(tables.qx),
        lx=matrix(tables.lx),
        ex=matrix(tables.ex),
        life_expectancy=matrix(tables.life_expectancy),
    )
