"""Whole projections to 2020 from the estimates of the UN's 2012 revision alone, beside the UN's own.

Both are judged by the revision of 2019. Migration is what the earlier populations imply.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import orjson

from benchmarks.accuracy.unseen import Unseen
from benchmarks.report import print_table
from compute.population.step import SEXES
from compute.tables import Floats, Surface
from learning import world
from service.kinds.convert import matrix
from service.kinds.fertility import fertility_forecast
from service.kinds.mortality import mortality_forecast
from service.kinds.population import migration_forecast
from service.specs.execution import accept, encode, execute

_REVISION, _JUDGE, _BASE, _END = 2012, 2019, 2010, 2020
_GROUPS = {"All": (0, 200), "0-14": (0, 15), "15-64": (15, 65), "65+": (65, 200)}


def of_populations(unseen: Unseen) -> None:
    folder, trials = unseen.folder / "un", defaultdict(list)
    for code in world.tables(folder, _REVISION, "tfrprojMed").keys() & world.tables(folder, _JUDGE, "popF").keys():
        with _constants_by_then(unseen):
            found = orjson.loads(execute(accept(spec(folder, code)).spec).result)["projections"]["m-m-m"]
        theirs, outcome = _sizes(folder, code, _REVISION, "projMed", _END), _sizes(folder, code, _JUDGE, "", _END)
        revised = _sizes(folder, code, _REVISION, "", _BASE) / _sizes(folder, code, _JUDGE, "", _BASE)
        for n, (group, ours) in enumerate(zip(_GROUPS, found["measures"].values(), strict=True)):
            for judged, truth in {"The count": outcome[n], "Its growth": outcome[n] * revised[n]}.items():
                held = [band["lower"][-1] <= truth <= band["upper"][-1] for band in ours["bands"].values()]
                trials[judged, group].append([abs(ours["values"][-1] / truth - 1), abs(theirs[n] / truth - 1), *held])
    print(f"\nPopulations in {_END}, with the constants known by then. Errors are the median, and the mean.")
    rows = []
    for key, each in sorted(trials.items(), key=lambda item: item[0][0], reverse=True):
        middle, mean = np.median(each, axis=0), np.mean(each, axis=0)
        errors = (f"{middle[n]:.1%}, {mean[n]:.1%}" for n in (0, 1))
        rows.append([*key, len(each), *errors, f"{mean[2]:.0%}, {mean[3]:.0%}"])
    print_table(["Judged by", "Ages", "Cases", "Ours", "The UN's", "Bands"], rows)


def spec(folder: Path, code: int) -> dict[str, Any]:
    def sent(table: Surface, **labels: object) -> dict[str, Any]:
        return dict(orjson.loads(encode(matrix(table))), **labels)

    counts = {sex: world.tables(folder, _REVISION, f"pop{sex[0].upper()}")[code] for sex in SEXES}
    people = {sex: sent(table.cut_times((_BASE - 20, _BASE)), per=0.001) for sex, table in counts.items()}
    deaths = {sex: {"rates": sent(world.death_rates(folder, _REVISION, sex)[code])} for sex in SEXES}
    births = sent(world.birth_rates(folder, _REVISION)[code])
    lives = {"kind": "mortality-forecast", "populations": {sex: {"sex": sex} | own for sex, own in deaths.items()}}
    implied = {"kind": "implied-migration", "population": people, "fertility": {"rates": births}, "mortality": deaths}
    ahead = {"horizon": _END - _BASE}
    return {
        "kind": "scenario",
        "base_year": _BASE,
        "simulations": 500,
        "population": people,
        "fertility": {"m": {"spec": {"kind": "fertility-forecast", "rates": {"all": births}} | ahead}},
        "mortality": {"m": {sex: {"spec": lives | ahead} for sex in SEXES}},
        "migration": {"m": {"spec": {"kind": "migration-forecast", "spec": implied} | ahead}},
        "measures": {
            f"group{n}": {"from_age": first, "to_age": end - 1 if end < 100 else None}
            for n, (first, end) in enumerate(_GROUPS.values())
        },
        "bands_by_age": [],
    } | ahead


def _sizes(folder: Path, code: int, revision: int, suffix: str, year: int) -> Floats:
    tables = [world.tables(folder, revision, f"pop{sex}{suffix}")[code].cut_times((year, year)) for sex in "FM"]
    sizes = [sum(t.values[(t.ages >= first) & (t.ages < end)].sum() for t in tables) for first, end in _GROUPS.values()]
    return np.multiply(1000.0, sizes)


@contextmanager
def _constants_by_then(unseen: Unseen) -> Iterator[None]:
    """No spec can choose the constants, so they are put in where each kind sets up its model."""

    def using(module: object, name: str, constants: object) -> Any:
        return patch.object(module, name, partial(getattr(module, name), constants=constants))

    of_deaths, of_births, of_migration = unseen.by_then(_BASE - 1)
    with (
        using(mortality_forecast, "ForecastOptions", of_deaths),
        using(fertility_forecast, "ForecastOptions", of_births),
        using(migration_forecast, "MigrationForecast", of_migration),
    ):
        yield
