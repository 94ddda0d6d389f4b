"""Turns the SOURCE of a spec into mortality: a standard, or one that is adjusted to a scheme."""

from compute.mortality.life_tables.intervals import Sex
from compute.mortality.projection.source import MortalitySource
from schemas.kinds import sources
from schemas.kinds.mortality.experience import ExperienceSpec
from schemas.kinds.mortality.shared import MortalityOutlook
from schemas.kinds.mortality.standard import StandardSource
from service.kinds.mortality import experience
from service.kinds.mortality.shared import read_options
from service.kinds.mortality.standard import Use, as_adjusted, of_other_sex, read_standard
from service.kinds.nesting import Nested, Pending, within
from service.kinds.screening import as_asked

_PATHS_OF_A_SCHEME = 1000


def read_source(given: sources.MortalitySource, sex: Sex, nested: Nested, use: Use) -> Pending[MortalitySource]:
    """Refusals point into the SOURCE."""
    if not isinstance(spec := given.spec, ExperienceSpec):
        return read_standard(given, sex, nested, use)
    with as_asked(spec):
        found = within("spec", "", lambda: experience.as_source(spec, nested, use))
    return found.then(lambda table: as_adjusted(given, use, table.noting(of_other_sex(spec.sex, sex))))


def usual_paths(given: StandardSource) -> int:
    """As many as its spec has."""
    spec: object = given.spec
    if isinstance(spec, ExperienceSpec):
        return usual_paths(spec.standard) or _PATHS_OF_A_SCHEME
    return read_options(spec).paths if isinstance(spec, MortalityOutlook) else 0
