"""What the mortality kinds share, on the way in and on the way out."""

from dataclasses import replace
from typing import Any

import numpy as np

from compute.mortality import observations
from compute.mortality.data import MortalityData
from compute.mortality.intervals import InfantRule
from compute.mortality.projection import Future, Outlook, Projection
from compute.tables import Surface
from schemas import mortality as wire
from service.kinds.convert import matrix, read_matrix, read_range


def read_mortality(spec: wire.MortalityData) -> MortalityData:
    rule = InfantRule(spec.sex, spec.a0)
    cut = observations.Cut(spec.open_age, read_range(spec.select.ages), read_range(spec.select.years))
    if spec.deaths and spec.exposures:
        return observations.from_counts(read_matrix(spec.deaths), read_matrix(spec.exposures), rule, cut)
    if spec.rates:
        return observations.from_rates(read_matrix(spec.rates), rule, cut)
    assert spec.probabilities
    return observations.from_probabilities(read_matrix(spec.probabilities), rule, cut)


def read_outlook(spec: wire.MortalityProjectionSpec) -> Outlook:
    return Outlook(spec.horizon, tuple(sorted(set(spec.levels))), tuple(spec.report_ages), spec.variant_level)


def projection_fields(projection: Projection, observed_life_expectancy: Surface) -> dict[str, Any]:
    """The fields of `MortalityProjectionResult`."""
    observed = observed_life_expectancy
    rows = np.isin(observed.ages, projection.central.life_expectancy.ages)
    rows[0] |= not rows.any()
    reported = replace(observed, ages=observed.ages[rows], values=observed.values[rows], last_age=None)
    variants = wire.MortalityVariants(**{name: _future(future) for name, future in projection.variants.items()})
    return dict(_future(projection.central), variants=variants, observed_life_expectancy=matrix(reported))


def _future(future: Future) -> wire.MortalityFuture:
    return wire.MortalityFuture(rates=matrix(future.rates), life_expectancy=matrix(future.life_expectancy))
