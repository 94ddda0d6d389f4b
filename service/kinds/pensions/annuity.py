from typing import NamedTuple

import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.paths import Noise
from compute.pensions.annuity import Annuity, annuity_factors, valuation_notes, years_needed
from compute.problems import Note
from compute.tables import Ints, Progress
from schemas.kinds.mortality.shared import MortalityOutlook
from schemas.kinds.pensions.annuity import AnnuityDiagnostics, AnnuityResult, AnnuitySpec
from service.kinds.convert import matrix, read_levels, warnings
from service.kinds.kind import Kind
from service.kinds.mortality.shared import read_options
from service.kinds.mortality.sources import read_source
from service.kinds.nesting import Deferred, Nested, within


class _Valuation(NamedTuple):
    mortality: MortalitySource
    annuity: Annuity
    ages: Ints
    years: Ints
    last_year_used: int


def prepare(spec: AnnuitySpec) -> Deferred[_Valuation]:
    curve = [(point.maturity, point.rate) for point in spec.yield_curve or ()] or [(1.0, spec.interest or 0.0)]
    maturities, rates = np.array(curve).T
    annuity = Annuity(
        maturities=maturities,
        spot_rates=rates,
        basis=spec.basis,
        timing=spec.timing,
        payments_per_year=spec.payments_per_year,
        deferral=spec.deferral,
        from_age=spec.from_age or 0,
        term=spec.term,
        indexation=spec.indexation,
        indexed_in_deferral=spec.indexed_in_deferral,
    )

    def valuation(mortality: MortalitySource) -> _Valuation:
        first = mortality.projected_from or int(mortality.source.rates.times[0])
        ages, years = np.unique(spec.ages), np.unique(spec.years or [first])
        return _Valuation(
            mortality, annuity, ages, years, int(years_needed(mortality, annuity, ages, years, _paths(spec))[-1])
        )

    source = within(
        "mortality",
        "",
        lambda: read_source(spec.mortality, spec.sex, Nested(), actuarial=True, first_age=min(spec.ages)),
    )
    return Deferred(source.then(valuation).resolve)


def compute(spec: AnnuitySpec, valued: _Valuation, progress: Progress) -> tuple[AnnuityResult, AnnuityDiagnostics]:
    mortality, paths = valued.mortality, _paths(spec)
    random = mortality.source.random
    noise = Noise.drawn([spec.seed], random.years, paths) if random and paths else None
    notes = valuation_notes(mortality, valued.annuity, valued.ages)
    if spec.simulations and not random:
        notes += (Note("no_uncertainty", "A table or a variant has no sample paths, so the factors have no bands."),)
    factors = annuity_factors(
        mortality, valued.annuity, valued.ages, valued.years, noise, read_levels(spec.levels), progress
    )
    return AnnuityResult(factors=matrix(factors)), AnnuityDiagnostics(
        warnings=warnings(notes),
        paths=noise.paths if noise else 0,
        closing_age=int(mortality.grid.ages[-1]),
        last_year_used=valued.last_year_used,
    )


def _paths(spec: AnnuitySpec) -> int:
    if spec.simulations is None and isinstance(spec.mortality.spec, MortalityOutlook):
        return read_options(spec.mortality.spec).paths
    return spec.simulations or 0


KIND = Kind(AnnuitySpec, AnnuityResult, AnnuityDiagnostics, prepare, compute)
