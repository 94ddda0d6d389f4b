"""The registry of kinds. The API's document, the catalogue, the workers and the command line all read it."""

from typing import Any

from service.kinds.backtest import backtest
from service.kinds.fertility import (
    cohort_fertility,
    fertility_forecast,
    log_gamma,
    marital_fertility,
    monthly_tfr,
    period_effects,
    tempo,
    translation,
)
from service.kinds.kind import Kind
from service.kinds.mortality import (
    age_shift,
    decline_or_shift,
    experience,
    gapc,
    horizontal,
    improvement_scale,
    lee_carter,
    li_lee,
    life_table,
    mortality_forecast,
    tvf,
)
from service.kinds.pensions import annuity, liability
from service.kinds.population import implied_migration, migration_forecast, multistate, regional, scenario, split_ages

_MODULES = (
    mortality_forecast,
    fertility_forecast,
    migration_forecast,
    scenario,
    regional,
    multistate,
    backtest,
    life_table,
    lee_carter,
    age_shift,
    tvf,
    horizontal,
    decline_or_shift,
    gapc,
    li_lee,
    annuity,
    liability,
    experience,
    improvement_scale,
    log_gamma,
    cohort_fertility,
    tempo,
    period_effects,
    translation,
    marital_fertility,
    monthly_tfr,
    implied_migration,
    split_ages,
)

KINDS: dict[str, Kind[Any, Any, Any, Any]] = {module.KIND.name: module.KIND for module in _MODULES}
