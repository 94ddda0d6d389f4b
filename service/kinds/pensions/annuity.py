import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.paths import KeptPaths, bands_of, require_drawn, require_room
from compute.pensions.annuity import ONE_IN_200, Factors, on_a_grid
from compute.pensions.flows import Pensioners
from compute.pensions.lives import Lives, noises_for, paths_in
from compute.tables import Progress, Surface
from schemas.kinds.pensions import annuity as wire
from service.kinds.convert import matrix, paths, read_levels, warnings
from service.kinds.kind import Kind
from service.kinds.nesting import Deferred, Nested
from service.kinds.pensions.shared import of_paths, older_by, paths_of, read_pensioners


def prepare(spec: wire.AnnuitySpec) -> Deferred[Factors]:
    ages, count = np.unique(spec.ages), paths_of(spec, [spec])

    def members(table: MortalitySource) -> Lives:
        years = np.unique(spec.years or [table.projected_from or int(table.source.rates.times[0])])
        return on_a_grid(table, ages, years, spec.months / 12 + older_by(spec), spec.since_selection)

    def factors(pensioners: Pensioners) -> Factors:
        years = np.unique(pensioners.lives[0].years)
        require_room(spec.keep_paths, len(ages) * len(years))
        return Factors(pensioners, ages, years)

    require_drawn(spec.keep_paths, count)
    return Deferred(read_pensioners(spec, spec, int(ages[0]), members, Nested(), count).then(factors).resolve)


def compute(
    spec: wire.AnnuitySpec, valued: Factors, progress: Progress
) -> tuple[wire.AnnuityResult, wire.AnnuityDiagnostics]:
    pensioners, ages, years = valued.pensioners, valued.ages, valued.years
    noises = noises_for([each.mortality for each in pensioners.lives], spec.seed, paths_of(spec, [spec]))
    central = valued.values([None] * len(noises))[..., 0]
    if any(noises):
        each = valued.values(noises, progress)
        kept = KeptPaths(ages, years, np.moveaxis(each[..., : spec.keep_paths], 2, 0).astype(np.float32))
        result = wire.AnnuityResult(
            factors=matrix(Surface(ages, years, central, bands=bands_of(each, read_levels(spec.levels)))),
            one_in_200=matrix(Surface(ages, years, np.quantile(each, ONE_IN_200, axis=2))),
            paths=wire.AnnuityPaths(factors=paths(kept)) if spec.keep_paths else None,
        )
    else:
        result = wire.AnnuityResult(factors=matrix(Surface(ages, years, central)))
    return result, wire.AnnuityDiagnostics(
        warnings=warnings(pensioners.notes() + of_paths(spec, noises)),
        paths=paths_in(noises),
        closing_age=int(pensioners.lives[0].mortality.grid.ages[-1]),
        last_year_used=int(max(needed[-1] for needed in pensioners.years_needed())),
    )


KIND = Kind(wire.AnnuitySpec, wire.AnnuityResult, wire.AnnuityDiagnostics, prepare, compute)
