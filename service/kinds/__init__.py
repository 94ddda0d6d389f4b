"""The registry of kinds. The API's document, the catalogue, the workers and the command line all read it."""

from typing import Any

from service.kinds import (
    age_shift,
    cohort_fertility,
    lee_carter,
    life_table,
    log_gamma,
    marital_fertility,
    monthly_tfr,
    period_effects,
    tempo,
    translation,
)
from service.kinds.kind import Kind

_MODULES = (
    life_table,
    lee_carter,
    age_shift,
    log_gamma,
    cohort_fertility,
    tempo,
    period_effects,
    translation,
    marital_fertility,
    monthly_tfr,
)

KINDS: dict[str, Kind[Any, Any, Any]] = {module.KIND.name: module.KIND for module in _MODULES}
