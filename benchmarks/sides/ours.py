"""Suikei in process: the fits alone, or a whole spec as a worker computes it."""

from collections.abc import Callable
from functools import partial, reduce
from operator import getitem
from typing import Any

import numpy as np
import orjson

from benchmarks import specs
from benchmarks.sides.files import long_csv
from benchmarks.sides.timing import Work, main
from compute.fertility.log_gamma import likelihood
from compute.mortality.gapc.family import ModelName, Observed
from compute.mortality.gapc.preparation import GapcOptions, prepare
from compute.mortality.lee_carter.estimators import fit_poisson
from compute.mortality.lee_carter.model import LeeCarterOptions, lee_carter
from compute.mortality.life_tables.grid import Counts
from compute.mortality.life_tables.intervals import InfantRule
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.goodness import deviance_terms
from compute.mortality.projection.options import ProjectionOptions
from compute.paths import Noise
from compute.population.areas.counts import AreaCounts
from compute.population.areas.projection import RegionalOptions, project_areas
from service.files.reading.reader import read
from service.processes import keep_freed_memory
from service.specs.execution import accept, execute


def _mortality(data: Any) -> MortalityData:
    counts = Counts(data["deaths"], data["exposures"])
    return MortalityData(
        data["ages"], data["years"], counts.deaths / counts.exposures, "open", InfantRule("male"), counts
    )


def poisson(data: Any) -> Callable[[], Any]:
    def work() -> Any:
        fit = fit_poisson(counts := Counts(data["deaths"], data["exposures"]))
        return deviance_terms(counts, np.exp(fit.log_rates(fit.kt))).sum()

    return work


def gapc(model: ModelName, data: Any) -> Callable[[], Any]:
    old = _mortality(data).at_ages((data["ages"] >= 55) & (data["ages"] <= 89))

    def work() -> Any:
        prepared = prepare(old, ProjectionOptions(1), GapcOptions(model, clip=0 if model == "cbd" else 3))
        observed = Observed.of(prepared.data, "log")
        return prepared.engine.fit(observed, prepared.engine.start(observed), 200).deviance

    return work


def paths(data: Any) -> Callable[[], Any]:
    prospect = lee_carter(
        _mortality(data), ProjectionOptions(50), LeeCarterOptions(estimator="poisson")
    ).projection.prospect

    def work() -> Any:
        for rates in prospect.paths(Noise.drawn([1], prospect.years, 1000)):
            last = rates[65]
        return np.median(last)

    return work


def log_gamma(data: Any) -> Callable[[], Any]:
    n = len(data["schedules"])
    return lambda: (
        likelihood.maximize(
            np.arange(15.0, 51), data["schedules"], np.ones(n, dtype=bool), np.full((n, 4), np.nan)
        ).log_likelihood
    )


def areas(method: str, data: Any) -> Callable[[], Any]:
    counts = data["areas"]
    found = AreaCounts(tuple(map(str, range(counts.shape[1]))), np.arange(0, 85, 5), np.arange(1995, 2025, 5), counts)
    return lambda: project_areas(found, RegionalOptions(5, method)).sums.people[-1].sum()


def whole(spec: Callable[[Any], Any], answer: Callable[[Any], Any] = len) -> Work:
    def prepared(data: Any) -> Callable[[], Any]:
        keep_freed_memory()
        accepted = accept(spec(data)).spec
        return lambda: answer(execute(accepted).result)

    return prepared


def reading(populations: int, data: Any) -> Callable[[], Any]:
    content = long_csv(populations, data)
    return lambda: sum(table["values"].size for table in read(content)[0].values())


def _at(*path: str | int) -> Callable[[bytes], Any]:
    """The answer is looked up only once the clock has stopped."""
    return lambda result: lambda: reduce(getitem, path, orjson.loads(result))


def _last_band(*path: str) -> Callable[[bytes], Any]:
    return lambda result: lambda: [end[-1] for end in _at(*path, "bands", "80")(result)().values()]


_MODELS: tuple[ModelName, ...] = ("cbd", "apc", "m7", "plat", "rh")
WORKS: dict[str, Work] = {
    "lee-carter": poisson,
    **{model: partial(gapc, model) for model in _MODELS},
    "paths": paths,
    "log-gamma": log_gamma,
    "scenario": whole(specs.scenario, _last_band("projections", "f0-medium-none", "total")),
    "scenario-paths": whole(partial(specs.scenario, paths=10_000)),
    "mortality-forecast": whole(specs.mortality_forecast, _at("populations", "male", "rates", "values", 75, 9)),
    "mortality-paths": whole(partial(specs.mortality_forecast, paths=10_000)),
    "fertility-forecast": whole(specs.fertility_forecast, _at("tfr", "values", 0)),
    "fertility-paths": whole(partial(specs.fertility_forecast, paths=10_000)),
    "splitting": whole(specs.split_ages, _at("counts", "values", 72)),
    "splitting-years": whole(partial(specs.split_ages, times=10)),
    "groups": whole(specs.multistate, _last_band("groups", "g0", "total")),
    "groups-20": whole(partial(specs.multistate, groups=20)),
    "valuation": whole(specs.liability, _at("present_value", "bands", "80")),
    **{f"members-{n}": whole(partial(specs.liability, members=10_000 * n)) for n in (1, 10)},
    **{method: partial(areas, method) for method in ("hamilton-perry", "pooled")},
    **{f"areas-{n}": whole(partial(specs.regional, times=n)) for n in (1, 10)},
    **{f"rows-{n}": partial(reading, 20 * n) for n in (1, 10)},
    **{f"cohorts-{n}": whole(partial(specs.log_gamma, times=n)) for n in (1, 10)},
    **{f"variants-{n}": whole(partial(specs.scenario, paths=0, variants=9 * n)) for n in (1, 10)},
}

if __name__ == "__main__":
    main(WORKS)
