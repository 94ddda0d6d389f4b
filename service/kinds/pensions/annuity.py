from dataclasses import fields

import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.mortality.projection.survival import early_closing_notes
from compute.paths import Noise
from compute.pensions.annuity import Annuity, annuity_factors, years_needed
from compute.problems import Note, Notes, inside
from compute.tables import Ints, Progress
from schemas.kinds.mortality.shared import MortalityOutlook
from schemas.kinds.pensions.annuity import AnnuityDiagnostics, AnnuityResult, AnnuitySpec
from service.kinds.convert import matrix, read_levels, warnings
from service.kinds.kind import Kind
from service.kinds.mortality.shared import read_mortality, read_outlook
from service.kinds.mortality.sources import population_of, read_source
from service.kinds.nesting import Nested


def check(spec: AnnuitySpec) -> None:
    years_needed(*_read(spec, Nested(checking=True)), _paths(spec))


def compute(spec: AnnuitySpec, progress: Progress) -> tuple[AnnuityResult, AnnuityDiagnostics]:
    mortality, annuity, ages, years = _read(spec, Nested(checking=False))
    random, paths = mortality.source.random, _paths(spec)
    noise = Noise.drawn([spec.seed], random.years, paths) if random and paths else None
    notes: Notes = mortality.notes + early_closing_notes(mortality.grid)
    if spec.simulations and not random:
        notes += (Note("no_uncertainty", "A table or a variant has no sample paths, so the factors have no bands."),)
    factors = annuity_factors(mortality, annuity, ages, years, noise, read_levels(spec.levels), progress)
    return AnnuityResult(factors=matrix(factors)), AnnuityDiagnostics(
        warnings=warnings(notes),
        paths=noise.paths if noise else 0,
        closing_age=int(mortality.grid.ages[-1]),
        last_year_used=int(years_needed(mortality, annuity, ages, years)[-1]),
    )


def _paths(spec: AnnuitySpec) -> int:
    if spec.simulations is None and isinstance(spec.mortality.spec, MortalityOutlook):
        return read_outlook(spec.mortality.spec).paths
    return spec.simulations or 0


def _read(spec: AnnuitySpec, nested: Nested) -> tuple[MortalitySource, Annuity, Ints, Ints]:
    with inside("mortality"):
        mortality = read_source(spec.mortality, spec.sex, nested, actuarial=True)
    curve = [(point.maturity, point.rate) for point in spec.yield_curve or ()] or [(1.0, spec.interest or 0.0)]
    maturities, rates = np.array(curve).T
    terms = spec.model_dump(include={field.name for field in fields(Annuity)}, exclude_none=True)
    annuity = Annuity(maturities, rates, **terms)
    first = int(mortality.source.rates.times[0])
    if isinstance(spec.mortality.spec, MortalityOutlook):
        first = read_mortality(population_of(spec.mortality, spec.sex)[1]).last_observed_year + 1
    return mortality, annuity, np.unique(spec.ages), np.unique(spec.years or [first])


KIND = Kind(AnnuitySpec, AnnuityResult, AnnuityDiagnostics, check, compute)
