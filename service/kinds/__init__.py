"""The registry of kinds. The API's document, the catalogue, the workers and the command line all read it."""

from typing import Any

from service.kinds import (
    age_shift,
    annuity,
    backtest,
    cohort_fertility,
    decline_or_shift,
    fertility_forecast,
    gapc,
    implied_migration,
    lee_carter,
    li_lee,
    life_table,
    log_gamma,
    marital_fertility,
    monthly_tfr,
    mortality_forecast,
    period_effects,
    scenario,
    tempo,
    translation,
    tvf,
)
from service.kinds.kind import Kind

_MODULES = (
    mortality_forecast,
    fertility_forecast,
    scenario,
    backtest,
    life_table,
    lee_carter,
    age_shift,
    tvf,
    decline_or_shift,
    gapc,
    li_lee,
    annuity,
    log_gamma,
    cohort_fertility,
    tempo,
    period_effects,
    translation,
    marital_fertility,
    monthly_tfr,
    implied_migration,
)

KINDS: dict[str, Kind[Any, Any, Any]] = {module.KIND.name: module.KIND for module in _MODULES}
