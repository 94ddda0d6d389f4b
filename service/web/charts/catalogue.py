"""Which charts and headline figures each kind has."""

from collections.abc import Callable

from service.web.charts import backtest, fertility, mortality, pensions, population, standards
from service.web.charts.forms import Chart, Headline, Json, Shown

SHOWN: dict[str, Callable[[Json, Json, Json], Shown]] = {
    **dict.fromkeys(("mortality-forecast", "lee-carter", "age-shift", "tvf", "gapc", "li-lee"), mortality.projection),
    "horizontal": mortality.projection,
    "life-table": mortality.life_table,
    "decline-or-shift": mortality.decline_or_shift,
    "annuity": pensions.annuity,
    "liability": pensions.liability,
    "experience": standards.experience,
    "improvement-scale": standards.improvement_scale,
    "fertility-forecast": fertility.forecast,
    "log-gamma": fertility.log_gamma,
    "cohort-fertility": fertility.cohort_fertility,
    "tempo": fertility.tempo,
    "period-effects": fertility.period_effects,
    "translation": fertility.translation,
    "marital-fertility": fertility.marital,
    "monthly-tfr": fertility.monthly,
    "scenario": population.scenario,
    "regional": population.regional,
    "multistate": population.multistate,
    "migration-forecast": population.migration_forecast,
    "split-ages": population.split_ages,
    "implied-migration": population.implied_migration,
    "backtest": backtest.backtest,
}


def shown(spec: Json, result: Json, diagnostics: Json) -> tuple[dict[str, Chart], list[Headline]]:
    """No figure is drawn until it is asked for."""
    found = list(SHOWN[spec["kind"]](spec, result, diagnostics))
    return {each.name: each for each in found if isinstance(each, Chart)}, [
        each for each in found if isinstance(each, Headline)
    ]
