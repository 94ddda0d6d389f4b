from typing import NamedTuple

import numpy as np

from compute.grids.regridding import mortality_on
from compute.mortality.projection.source import MortalitySource
from compute.mortality.standards.improvement import Convergence, converging, read_off
from compute.problems import DataError
from compute.tables import Progress
from schemas.kinds.mortality import improvement_scale as wire
from service.kinds.convert import matrix, read_pair, warnings
from service.kinds.kind import Kind
from service.kinds.mortality.standard import Use, read_standard
from service.kinds.nesting import Deferred, Nested, within


class _Plan(NamedTuple):
    table: MortalitySource
    base_year: int
    to: Convergence | None


def prepare(spec: wire.ImprovementScaleSpec) -> Deferred[_Plan]:
    def plan(table: MortalitySource) -> _Plan:
        table, years = mortality_on(table, np.arange(spec.closing_age + 1)), table.source.rates.times
        if spec.long_term is None:
            if len(years) < 2:
                raise DataError("too_few_years", "A scale needs a projection, or several years.", "mortality")
            return _Plan(table, spec.base_year or table.projected_from or int(years[0]), None)
        base_year = spec.base_year or (table.projected_from or int(years[-1]) + 1) - 1
        to = Convergence(
            spec.long_term, spec.convergence_years, read_pair(spec.taper), spec.recent_years, tuple(spec.exclude_years)
        )
        to.history(table, base_year)
        return _Plan(table, base_year, to)

    use = Use(spec.closing_age, grouped=True)
    return Deferred(
        within("mortality", "", lambda: read_standard(spec.mortality, spec.sex, Nested(), use)).then(plan).resolve
    )


def compute(
    spec: wire.ImprovementScaleSpec, plan: _Plan, progress: Progress
) -> tuple[wire.ImprovementScaleResult, wire.ImprovementScaleDiagnostics]:
    table, base_year, to = plan
    found = converging(table, base_year, to) if to else read_off(table, base_year)
    result = wire.ImprovementScaleResult(
        probabilities=matrix(found.probabilities), improvement=matrix(found.improvement)
    )
    years = to.history(table, base_year).tolist() if to else []
    return result, wire.ImprovementScaleDiagnostics(warnings=warnings(table.notes), years_used=years)


KIND = Kind(wire.ImprovementScaleSpec, wire.ImprovementScaleResult, wire.ImprovementScaleDiagnostics, prepare, compute)
