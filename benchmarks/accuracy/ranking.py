"""Ranks every method on the populations of the two databases."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from benchmarks.accuracy.unseen import Unseen
from benchmarks.report import print_table
from compute.backtest.outcomes import FertilityForecast, Outcomes, fertility_outcomes, mortality_outcomes
from compute.backtest.scores import pool, ranking
from compute.fertility.forecast import model as of_births
from compute.fertility.observed.data import from_rates
from compute.mortality.forecast import model as of_deaths
from compute.mortality.projection.options import ProjectionOptions
from compute.problems import DataError
from compute.tables import Surface
from learning import fertility_data, mortality_data
from learning.world import country_of
from schemas.kinds.backtest.backtest import BacktestSpec
from service.kinds.backtest import backtest
from service.kinds.backtest.rolling import Trial
from service.kinds.convert import matrix

Learned = Callable[[str, Any, int], Iterator[tuple[str, Trial]]]

_HALF = {"repair": "half-death"}
_ALL_AGES = {
    "lee_carter": {"kind": "lee-carter", **_HALF},
    "lee_carter_poisson": {"kind": "lee-carter", "estimator": "poisson", "jump_off": "observed"},
    "lee_carter_komatsu": {"kind": "lee-carter", "trend": "komatsu", "baseline_years": 2, **_HALF},
    "age_shift": {"kind": "age-shift", **_HALF},
    "tvf": {"kind": "tvf", **_HALF},
    "li_lee": {"kind": "li-lee", "jump_off": "observed", **_HALF},
    "gapc_apc": {"kind": "gapc", "model": "apc"},
    **{
        model: {"kind": "horizontal", "model": model}
        for model in ("horizontal_shift", "horizontal_lee_carter", "linear_difference")
    },
}
_OLD_AGES = {
    f"gapc_{model}": {"kind": "gapc", "model": model, "select": {"ages": [55, 89]}}
    for model in ("lc", "cbd", "apc", "rh", "m6", "m7", "plat")
}
_FERTILITY = {
    name.replace("-", "_"): {"kind": "cohort-fertility", "method": name}
    for name in ("log-gamma", "extended-lee-carter")
}
_DEATH_ORIGINS, _DEATH_HORIZON, _LAST_YEAR = range(1984, 2005, 5), 15, 2019
_BIRTH_ORIGINS, _BIRTH_HORIZON = range(1985, 2011, 5), 24


def of_mortality(unseen: Unseen) -> None:
    database = mortality_data.database(unseen.folder / "hmd")
    populations = {name: mortality_data.until(sexes, _LAST_YEAR) for name, sexes in database.items()}

    @cache
    def forecasts(name: str, origin: int) -> dict[str, of_deaths.MortalityForecast]:
        past = {sex: data.in_years(data.years <= origin) for sex, data in populations[name].items()}
        outlook = ProjectionOptions(_DEATH_HORIZON, simulations=1000)
        return {
            label: of_deaths.mortality_forecast(past, outlook, of_deaths.ForecastOptions(constants=constants))
            for label, constants in unseen.of_deaths(country_of(name), origin).items()
        }

    def learned(name: str, actual: Any, origin: int) -> Iterator[tuple[str, Trial]]:
        for label, found in forecasts(name, origin).items():
            for sex, member in found.members.items():
                central = member.projection.central
                yield label, Trial(sex, mortality_outcomes(actual[sex], origin, central.rates, central.life_expectancy))

    for title, methods, report_ages in (
        ("Mortality, all ages", _ALL_AGES, [0, 65]),
        ("Mortality, ages 55-89", _OLD_AGES, [65]),
    ):
        specs = {}
        for name in (name for name, sexes in populations.items() if mortality_data.is_large(sexes)):
            sexes = {
                sex: {"sex": sex}
                | {
                    key: matrix(data.surface(np.nan_to_num(x)))
                    for key, x in data.require_counts("", "")._asdict().items()
                }
                for sex, data in populations[name].items()
            }
            specs[name] = {
                "populations": sexes,
                "origins": list(_DEATH_ORIGINS),
                "horizon": _DEATH_HORIZON,
                "report_ages": report_ages,
            }
        _rank(title, specs, methods, learned, "lee_miller")


def of_fertility(unseen: Unseen) -> None:
    database = fertility_data.database(unseen.folder / "hfd")
    populations = {name: table.cut_ages((15, 44)) for name, table in database.items() if table.times[0] <= 1980}

    def learned(name: str, actual: Surface, origin: int) -> Iterator[tuple[str, Trial]]:
        past = from_rates({"all": actual.cut_times((0, origin))})
        for label, constants in unseen.of_births(country_of(name), origin).items():
            found = of_births.fertility_forecast(
                past, of_births.ForecastOptions(_BIRTH_HORIZON, constants=constants)
            ).total
            yield (
                label,
                Trial(
                    "", fertility_outcomes(actual, origin, FertilityForecast(found.rates, found.tfr, found.completed))
                ),
            )

    specs = {
        name: {
            "fertility": {"rates": {"all": matrix(table)}},
            "origins": [year for year in _BIRTH_ORIGINS if year - 30 >= table.times[0]],
            "horizon": _BIRTH_HORIZON,
        }
        for name, table in populations.items()
    }
    _rank("Fertility, ages 15-44", specs, _FERTILITY, learned, "frozen_rates")


def _rank(title: str, specs: Mapping[str, Any], methods: Mapping[str, Any], learned: Learned, baseline: str) -> None:
    trials: dict[Hashable, dict[str, Mapping[str, Outcomes]]] = defaultdict(dict)
    failures: dict[str, int] = defaultdict(int)
    for name, fields in specs.items():
        spec = BacktestSpec.model_validate({"kind": "backtest", "methods": methods, **fields})
        actual, origins, _ = backtest.prepare(spec)
        for origin in origins:
            for method, trial in (*backtest.trials_at(spec, actual, origin), *learned(name, actual, origin)):
                failures[method] += isinstance(trial.outcomes, DataError)
                if not isinstance(trial.outcomes, DataError):
                    trials[name, trial.population, origin][method] = trial.outcomes
    pooled = {(each.method, each.measure): each for each in pool(trials)}
    measures = list(dict.fromkeys(measure for _, measure in pooled))

    def row(method: str) -> Sequence[object]:
        own = [pooled[method, measure] for measure in measures]
        errors = (each.score().relative_error / pooled[baseline, each.measure].score().relative_error for each in own)
        held = (", ".join(f"{score.coverage:.0%}" for score in each.band_scores()) for each in own)
        return [f"`{method}`", *(f"{error:.2f}" for error in errors), *held, failures[method]]

    print(f"\n{title}: {len(specs)} populations, {len(trials)} cases. Errors are shares of those of {baseline}.")
    rows = [row(method) for method, _ in ranking(list(pooled.values()), list(failures))]
    print_table(["Method", *measures, *(f"Bands: {measure}" for measure in measures), "Failures"], rows)
