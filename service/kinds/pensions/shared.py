"""What the pension kinds share: from a benefit and its people to `Pensioners`, and the paths that they get."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from compute.mortality.projection.source import MortalitySource
from compute.paths import Noise
from compute.pensions.flows import Pensioners
from compute.pensions.lives import Lives, paths_in
from compute.pensions.terms import Annuity, Couple
from compute.problems import Note, Notes
from schemas.kinds.pensions.terms import Benefit, Spouse, Valuation
from service.kinds.mortality.sources import read_source, usual_paths
from service.kinds.mortality.standard import Use
from service.kinds.nesting import Nested, Pending, within

_PATHS_FOR_A_TAIL = 1000


def read_pensioners(
    spec: Valuation,
    benefit: Benefit,
    youngest: int,
    members: Callable[[MortalitySource], Lives],
    nested: Nested,
    paths: int,
) -> Pending[Pensioners]:
    def table(of: Benefit | Spouse, field: str, first_age: float) -> Pending[MortalitySource]:
        use = Use(actuarial=True, first_age=int(first_age), grouped=True, split=True)
        return within(field, "", lambda: read_source(of.mortality, of.sex, nested, use))

    def checked(*lives: Lives) -> Pensioners:
        found = Pensioners(_annuity(spec, benefit), lives)
        found.years_needed(paths)
        return found

    own = table(benefit, "mortality", youngest).then(members)
    if not (spouse := benefit.spouse):
        return own.then(checked)

    def couples(both: tuple[Lives, MortalitySource]) -> Pensioners:
        first, second = both
        return checked(
            first, replace(first, mortality=second, ages=first.ages + spouse.age_difference, field="spouse/mortality")
        )

    return own.beside(table(spouse, "spouse/mortality", youngest + spouse.age_difference)).then(couples)


def older_by(benefit: Benefit) -> float:
    return 0.5 * (benefit.age_basis == "last-birthday")


def paths_of(spec: Valuation, benefits: Iterable[Benefit]) -> int:
    lives: Iterable[Benefit | Spouse | None] = (life for each in benefits for life in (each, each.spouse))
    return max(usual_paths(life.mortality) for life in lives if life) if spec.simulations is None else spec.simulations


def of_paths(spec: Valuation, noises: Sequence[Noise | None]) -> Notes:
    paths = paths_in(noises)
    if (spec.simulations or paths) and not all(noises):
        outcome = "the bands are too narrow" if paths else "there are no bands"
        return (Note("no_uncertainty", f"A table or a variant has no sample paths, so {outcome}."),)
    message = (
        f"`one_in_200` rests on {paths} paths. For a steady figure, set `simulations` to {_PATHS_FOR_A_TAIL} or more."
    )
    return (Note("few_paths", message),) * (0 < paths < _PATHS_FOR_A_TAIL)


def _annuity(spec: Valuation, benefit: Benefit) -> Annuity:
    curve = [(point.maturity, point.rate) for point in spec.yield_curve or ()] or [(1.0, spec.interest or 0.0)]
    (maturities, rates), spouse = np.array(curve).T, benefit.spouse
    return Annuity(
        maturities=maturities,
        spot_rates=rates,
        basis=spec.basis,
        timing=benefit.timing,
        payments_per_year=benefit.payments_per_year,
        deferral=benefit.deferral,
        from_age=benefit.from_age or 0,
        term=benefit.term,
        indexation=benefit.indexation,
        indexed_in_deferral=benefit.indexed_in_deferral,
        guarantee=benefit.guarantee,
        within_year=spec.within_year,
        couple=Couple(spouse.pays, spouse.married * (1 if spouse.share is None else spouse.share), spouse.in_deferral)
        if spouse
        else None,
    )
