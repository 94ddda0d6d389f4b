"""python -m benchmarks.accuracy DATA: ranks every method out of sample. DATA has the folders hmd and hfd.

The two learned forecasts appear twice: with constants learned without the population at hand, and with constants
learned only from what was known at each origin.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import print_table
from compute.backtest.outcomes import FertilityForecast, Outcomes, fertility_outcomes, mortality_outcomes
from compute.backtest.scores import pool, ranking
from compute.fertility import data as fertility_data
from compute.fertility.forecast import model as of_births
from compute.mortality.forecast import model as of_deaths
from compute.mortality.outlook import Outlook
from compute.problems import DataError
from compute.tables import Surface
from learning import fertility, mortality
from schemas.kinds.backtest import BacktestSpec
from service.kinds import backtest
from service.kinds.convert import matrix
from service.kinds.rolling import Trial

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
}
_OLD_AGES = {
    f"gapc_{model}": {"kind": "gapc", "model": model, "select": {"ages": [55, 89]}}
    for model in ("lc", "cbd", "apc", "rh", "m6", "m7", "plat")
}
_FERTILITY = {
    name.replace("-", "_"): {"kind": "cohort-fertility", "method": name}
    for name in ("log-gamma", "extended-lee-carter")
}
_DEATH_ORIGINS, _DEATH_HORIZON = range(1984, 2005, 5), 15
_BIRTH_ORIGINS, _BIRTH_HORIZON = range(1985, 2011, 5), 24


def of_mortality(folder: Path) -> None:
    populations = mortality.load(folder)
    lessons = mortality.cases(populations)
    without = cache(lambda name: mortality.learn([case for case in lessons if case.population != name]))
    by_then = cache(lambda year: mortality.learn([case.known_in(year) for case in lessons if case.origin < year]))

    @cache
    def forecasts(name: str, origin: int) -> dict[str, of_deaths.MortalityForecast]:
        past = {sex: data.in_years(data.years <= origin) for sex, data in populations[name].items()}
        outlook = Outlook(_DEATH_HORIZON, simulations=1000)
        return {
            label: of_deaths.mortality_forecast(past, outlook, of_deaths.ForecastOptions(constants=constants))
            for label, constants in {"forecast_left_out": without(name), "forecast_by_then": by_then(origin)}.items()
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
        for name in sorted({case.population for case in lessons}):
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


def of_fertility(file: Path) -> None:
    populations = {name: table.cut_ages((15, 44)) for name, table in fertility.load(file).items()}
    lessons = fertility.cases(populations)
    without = cache(lambda name: fertility.learn([case for case in lessons if case.population != name]))
    by_then = cache(lambda year: fertility.learn([case.known_in(year) for case in lessons if case.origin < year]))

    def learned(name: str, actual: Surface, origin: int) -> Iterator[tuple[str, Trial]]:
        past = fertility_data.from_rates({"all": actual.cut_times((0, origin))})
        for label, constants in {"forecast_left_out": without(name), "forecast_by_then": by_then(origin)}.items():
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
        actual, origins, _ = backtest.read(spec)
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


if __name__ == "__main__":
    of_mortality(Path(sys.argv[1], "hmd"))
    of_fertility(Path(sys.argv[1], "hfd", "asfrRR.txt"))
