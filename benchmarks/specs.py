"""The data of the speed benchmarks, and the specs that are made of them."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.areas import counts_of
from service.files.reading.reader import read

Json = dict[str, Any]

_YEARS = np.arange(1969, 2020)
_COHORTS = np.arange(1940, 1975)


def gather(data: Path, folder: Path) -> dict[str, Any]:
    """Japan's mortality, people and towns, and 105 schedules of American cohorts, which are saved for the sides."""

    def tables(name: str) -> dict[str, Any]:
        return read((data / name).read_bytes())[0]

    def by_sex(name: str, years: Any) -> Any:
        found = tables(f"hmd/JPN/{name}.txt")
        values = np.array([found[sex]["values"][:, np.isin(found[sex]["years"], years)] for sex in ("female", "male")])
        return np.concatenate([values[:, :100], values[:, 100:].sum(axis=1, keepdims=True)], axis=1)

    deaths, exposures, cohorts = (
        by_sex("Deaths_1x1", _YEARS),
        by_sex("Exposures_1x1", _YEARS),
        tables("hfd/ccfrVHbo.txt"),
    )
    schedules = [cohorts[f"USA.{n}"]["values"][3:38, np.isin(cohorts["USA.1"]["cohorts"], _COHORTS)].T for n in "123"]
    arrays = {"ages": np.arange(101), "years": _YEARS, "deaths": deaths[1], "exposures": exposures[1]}
    arrays |= {
        "rates": deaths / exposures,
        "people": by_sex("Population", [2020])[..., 0],
        "schedules": np.vstack(schedules),
    }
    arrays["fertility"] = tables("hfd/JPNasfrRR.txt")["all"]["values"][3:38, -1]
    arrays["areas"] = counts_of(data / "japan/regions/register_municipalities.csv", "code").counts
    np.savez(folder / "data.npz", **arrays)
    cells = [*np.meshgrid(arrays["ages"], _YEARS, indexing="ij"), deaths[1], exposures[1]]
    np.savetxt(
        folder / "cells.csv",
        np.reshape(cells, (4, -1)).T,
        "%.10g",
        ",",
        header="age,year,deaths,exposures",
        comments="",
    )
    return arrays


def _matrix(ages: Any, values: Any, **axis: Any) -> Json:
    labels = {name: np.asarray(each).tolist() for name, each in {"ages": ages, **axis}.items()}
    return labels | {"values": np.where(np.isnan(values), np.array(None), values.round(10)).tolist()}


def lee_carter(data: Any, **options: Any) -> Json:
    counts = {name: _matrix(data["ages"], data[name], years=data["years"]) for name in ("deaths", "exposures")}
    return {"kind": "lee-carter", "sex": "male", "estimator": "poisson", **counts, **options}


def log_gamma(data: Any, times: int = 1) -> Json:
    """More cohorts are the real ones again, each with a little noise of its own."""
    rates, rng = {}, np.random.default_rng(1)
    for order, schedules in zip("123", np.split(data["schedules"], 3), strict=True):
        copies = np.vstack([schedules, *(schedules * rng.uniform(0.99, 1, schedules.shape) for _ in range(times - 1))])
        rates[order] = _matrix(range(15, 50), copies.T, cohorts=_COHORTS[0] + np.arange(len(copies)))
    return {"kind": "log-gamma", "rates": rates}


def scenario(data: Any, paths: int = 1000, variants: int = 1) -> Json:
    sexes, pattern = ("female", "male"), {"ages": list(range(15, 50)), "values": data["fertility"].tolist()}
    deaths = {
        sex: {"spec": {"kind": "lee-carter", "sex": sex, "rates": _matrix(data["ages"], rates, years=data["years"])}}
        for sex, rates in zip(sexes, data["rates"], strict=True)
    }
    return {
        "kind": "scenario",
        "base_year": 2020,
        "population": {
            sex: {"ages": list(range(101)), "values": own.tolist()}
            for sex, own in zip(sexes, data["people"], strict=True)
        },
        "fertility": {
            f"f{n}": {"tfr": float(data["fertility"].sum()) + n / 100, "pattern": pattern} for n in range(variants)
        },
        "mortality": {"medium": deaths},
        "simulations": paths,
        "bands_by_age": [],  # as the plain loop has none
    }


def regional(data: Any, times: int = 1, **options: Any) -> Json:
    """More areas are the real ones again."""
    grid = {"ages": list(range(0, 85, 5)), "years": list(range(1995, 2025, 5)), "last_age": "open"}
    each = [
        {sex: grid | {"values": own.tolist()} for sex, own in zip(("female", "male"), area, strict=True)}
        for area in data["areas"].transpose(1, 2, 3, 0)
    ]
    return {"kind": "regional", "areas": {f"a{n}": area for n, area in enumerate(each * times)}, **options}
