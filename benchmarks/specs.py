"""The data of the speed benchmarks, and the specs that are made of them."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.areas import counts_of
from service.files.reading.reader import read

Json = dict[str, Any]

_SEXES = ("female", "male")
_YEARS = np.arange(1969, 2020)
_COHORTS = np.arange(1940, 1975)


def gather(data: Path, folder: Path) -> dict[str, Any]:
    """Japan's mortality, people and towns, and 105 schedules of American cohorts, which are saved for the sides."""

    def tables(name: str) -> dict[str, Any]:
        return read((data / name).read_bytes())[0]

    def by_sex(name: str, years: Any) -> Any:
        found = tables(f"hmd/JPN/{name}.txt")
        values = np.array([found[sex]["values"][:, np.isin(found[sex]["years"], years)] for sex in _SEXES])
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
    arrays["births"] = tables("hfd/JPNasfrRR.txt")["all"]["values"][3:38, -len(_YEARS) :]
    arrays["fertility"] = arrays["births"][:, -1]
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


def mortality_forecast(data: Any, paths: int = 1000) -> Json:
    counts = {name: own for name, own in lee_carter(data).items() if name in ("sex", "deaths", "exposures")}
    return {"kind": "mortality-forecast", "populations": {"male": counts}, "horizon": 50, "simulations": paths}


def fertility_forecast(data: Any, paths: int = 1000) -> Json:
    rates = {"all": _matrix(range(15, 50), data["births"], years=data["years"])}
    return {"kind": "fertility-forecast", "rates": rates, "horizon": 50, "simulations": paths}


def split_ages(data: Any, times: int = 1) -> Json:
    """Deaths in groups up to 85+. More years are the real ones again."""
    starts = np.arange(0, 90, 5)
    grouped = np.tile(np.add.reduceat(data["deaths"], starts), times)
    counts = _matrix(starts, grouped, years=1500 + np.arange(grouped.shape[1])) | {"last_age": "open"}
    return {"kind": "split-ages", "counts": counts, "open_age": 100}


def life_tables(data: Any, count: int = 47) -> list[Json]:
    """Small runs: each is one year's table."""
    columns = np.arange(count)[:, None] % len(data["years"])
    rates = (_matrix(data["ages"], data["rates"][1][:, n], years=data["years"][n]) for n in columns)
    return [{"kind": "life-table", "sex": "male", "rates": each} for each in rates]


def _mortality(data: Any) -> Json:
    return {
        sex: {"spec": {"kind": "lee-carter", "sex": sex, "rates": _matrix(data["ages"], rates, years=data["years"])}}
        for sex, rates in zip(_SEXES, data["rates"], strict=True)
    }


def _people(data: Any, share: float = 1) -> Json:
    by_sex = zip(_SEXES, share * data["people"], strict=True)
    return {sex: {"ages": list(range(101)), "values": own.tolist()} for sex, own in by_sex}


def _fertility(data: Any, more: float) -> Json:
    pattern = {"ages": list(range(15, 50)), "values": data["fertility"].tolist()}
    return {"tfr": float(data["fertility"].sum()) + more, "pattern": pattern}


def scenario(data: Any, paths: int = 1000, variants: int = 1) -> Json:
    return {
        "kind": "scenario",
        "base_year": 2020,
        "population": _people(data),
        "fertility": {f"f{n}": _fertility(data, n / 100) for n in range(variants)},
        "mortality": {"medium": _mortality(data)},
        "simulations": paths,
        "bands_by_age": [],  # as the plain loop has none
    }


def multistate(data: Any, groups: int = 2) -> Json:
    """Equal parts of Japan in a ring. Each has 0.1 more children than the last, and sends 1% a year to the next."""
    shared = {"population": _people(data, 1 / groups), "mortality": _mortality(data)}
    shares = _matrix(data["ages"], np.full((101, 1), 0.01), years=[2020])
    move = {"shares": dict.fromkeys(_SEXES, shares), "hold_last_year": True}
    return {
        "kind": "multistate",
        "base_year": 2020,
        "horizon": 50,
        "groups": {f"g{n}": shared | {"fertility": _fertility(data, n / 10)} for n in range(groups)},
        "moves": [move | {"from": f"g{n}", "to": f"g{(n + 1) % groups}"} for n in range(groups)],
        "simulations": 1000,
    }


def liability(data: Any, members: int | None = None) -> Json:
    """A pension of 1 for each of Japan's men from 60 to 95, or for so many synthetic members with ages in months."""
    rng, group = np.random.default_rng(1), {"sex": "male", "mortality": _mortality(data)["male"]}
    if members:
        ages = rng.integers(60 * 12, 96 * 12, members).tolist()
        group["members"] = [{"age": age // 12, "months": age % 12, "amount": 1} for age in ages]
    else:
        group["amounts"] = {"ages": list(range(60, 96)), "values": data["people"][1, 60:96].tolist()}
    group["mortality"]["spec"]["horizon"] = 70
    return {"kind": "liability", "year": 2020, "interest": 0.03, "groups": {"men": group}, "simulations": 1000}


def regional(data: Any, times: int = 1, **options: Any) -> Json:
    """More areas are the real ones again."""
    grid = {"ages": list(range(0, 85, 5)), "years": list(range(1995, 2025, 5)), "last_age": "open"}
    each = [
        {sex: grid | {"values": own.tolist()} for sex, own in zip(_SEXES, area, strict=True)}
        for area in data["areas"].transpose(1, 2, 3, 0)
    ]
    return {"kind": "regional", "areas": {f"a{n}": area for n, area in enumerate(each * times)}, **options}
