"""python -m benchmarks.alarms DATA: how often the screens object to real populations' data, as they were published.

DATA is as for `benchmarks.accuracy`.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.report import print_table
from compute.population.step import SEXES
from compute.problems import DataError
from compute.tables import Surface, ignore_progress, widths
from learning import fertility_data, world
from service.files.reading.reader import read
from service.kinds import KINDS
from service.kinds.convert import matrix

SCREENS = {
    *("unlikely_rates", "rates_suspected", "partly_registered", "counts_scaled", "cells_suppressed", "sexes_swapped"),
    *("unlikely_sizes", "unlikely_migration", "unlikely_sex_ratio", "unlikely_interest", "pattern_stretched"),
    *("jump_at_start", "implausible_life_expectancy", "implausible_tfr", "implausible_growth", "bands_unusable"),
}
LEE_MILLER = {"kind": "lee-carter", "adjust": "e0", "jump_off": "observed", "repair": "half-death"}

_LAST_YEARS, _FEW_PATHS = (1989, 2019, 9999), {"simulations": 100, "horizon": 30}
_REVISION, _BASE_YEAR = 2019, 2015


class Run(NamedTuple):
    source: str
    population: str
    spec: dict[str, Any]


def clean_runs(folder: Path) -> Iterator[Run]:
    for path in sorted((folder / "hmd").glob("*/Deaths_1x1.txt")):
        yield from (Run("HMD", path.parent.name, spec) for spec in _of_deaths(path))
    for name, rates in fertility_data.database(folder / "hfd").items():
        for last in (year for year in _LAST_YEARS if year > rates.times[0] + 25):
            data = {"rates": {"all": matrix(rates.cut_times((0, last)))}}
            yield Run("HFD", name, {"kind": "fertility-forecast", **data, **_FEW_PATHS})
            yield from (Run("HFD", name, {"kind": kind, **data}) for kind in ("cohort-fertility", "tempo"))
    for code in world.birth_rates(folder / "un", _REVISION):
        yield from (Run("UN", str(code), spec) for spec in _of_country(folder / "un", code))


def objections(spec: dict[str, Any]) -> dict[str, str]:
    """The screens' messages by code. Any refusal counts."""
    kind = KINDS[spec["kind"]]
    try:
        found = kind.run(kind.spec.model_validate(spec), ignore_progress)[1].warnings
    except DataError as error:
        return {f"refused: {error.code}": error.message}
    return {each.code: each.message for each in found if each.code in SCREENS}


def _of_deaths(path: Path) -> Iterator[dict[str, Any]]:
    deaths, exposures = (read(each.read_bytes())[0] for each in (path, path.with_name("Exposures_1x1.txt")))
    whole = {sex: {"sex": sex, "deaths": deaths[sex], "exposures": exposures[sex]} for sex in SEXES}
    yield from ({"kind": "life-table", **own, "open_age": 100} for own in whole.values())
    for last in _LAST_YEARS:
        sexes = {sex: own | {"select": {"years": [1950, last]}} for sex, own in whole.items()}
        yield {"kind": "mortality-forecast", "populations": sexes, **_FEW_PATHS}
        for own in sexes.values():
            yield LEE_MILLER | own
            old = {"select": {"years": [1950, last], "ages": [55, 89]}, "jump_off": "observed"}
            yield {"kind": "gapc", "model": "cbd", **own, **old, "report_ages": [65], **_FEW_PATHS}


def _of_country(folder: Path, code: int) -> Iterator[dict[str, Any]]:
    births = world.birth_rates(folder, _REVISION)[code]
    deaths = {sex: world.death_rates(folder, _REVISION, sex)[code] for sex in SEXES}
    sexes = {sex: {"sex": sex, "rates": matrix(table)} for sex, table in deaths.items()}
    yield {"kind": "life-table", **sexes["male"]}
    yield {"kind": "mortality-forecast", "populations": sexes, **_FEW_PATHS}
    yield {"kind": "fertility-forecast", "rates": {"all": matrix(births)}, **_FEW_PATHS}

    def held(table: Surface) -> dict[str, Any]:
        return {"rates": matrix(_by_single_ages(table, 1)), "hold_last_year": True}

    people = {sex: _by_single_ages(world.tables(folder, _REVISION, f"pop{sex[0].upper()}")[code], 5) for sex in SEXES}
    young = {"ages": list(range(18, 40)), "values": [1 / 44] * 22}
    migrants = world.series(folder, _REVISION, "migration")[code].at(np.array([_BASE_YEAR]))[0] / 5
    yield {
        "kind": "scenario",
        "base_year": _BASE_YEAR,
        "horizon": 30,
        "population": {sex: matrix(table) for sex, table in people.items()},
        "fertility": {"medium": held(births) | {"rates": matrix(_by_single_ages(births, 1, is_open=False))}},
        "mortality": {"medium": {sex: held(table) for sex, table in deaths.items()}},
        "migration": {"medium": {"total": float(migrants), "pattern": dict.fromkeys(SEXES, young)}},
    }


def _by_single_ages(table: Surface, shared_among: int, is_open: bool = True) -> Surface:
    """The base year's column, in steps."""
    repeats = widths(table.ages).astype(int)
    repeats[-1] = 1 if is_open else repeats[-1]
    values = np.repeat(
        table.values[:, table.times == _BASE_YEAR] / np.minimum(repeats, shared_among)[:, None], repeats, 0
    )
    return Surface(table.ages[0] + np.arange(len(values)), np.array([_BASE_YEAR]), values)


if __name__ == "__main__":
    found: dict[tuple[str, str], list[dict[str, str]]] = defaultdict(list)
    for run in clean_runs(Path(sys.argv[1])):
        found[run.source, run.spec["kind"]].append(told := objections(run.spec))
        for message in told.values():
            print(run.population, run.spec["kind"], message, file=sys.stderr)
    found["All", ""] = [each for runs in found.values() for each in runs]
    rows = [
        [*key, len(runs), sum(map(bool, runs)), dict(Counter(code for each in runs for code in each))]
        for key, runs in found.items()
    ]
    print_table(["Data", "Kind", "Runs", "With an objection", "Codes"], rows)
