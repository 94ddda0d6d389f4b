"""Writes the example specs beside this file.

Mortality is the US Social Security Administration's, from the Society of Actuaries' tables 1501 and 1502 as the
`pymort` package ships them. Fertility is synthetic: log-gamma schedules from the parameters in tables 12.1 to 12.3
and 12.10 of Ogura (2001), cut off in 1994 as his data were.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from pymort import MortXML
from scipy.special import gammaincc

from service.specs.execution import accept, execute

Json = dict[str, Any]

_SSA_TABLES = {"male": 1501, "female": 1502}
_SYNTHETIC = "Synthetic schedules from the parameters that Ogura (2001) fitted to Japan"
_SCHEME = "A synthetic scheme, with the US Social Security Administration's mortality"
_AGES = np.arange(15, 50)
_OGURA_LAST_YEAR = 1994
# order -> cohort -> alpha, beta, mu, u, C
_OGURA = {
    "1": {
        1950: (1.4698, 0.2384, -0.2832, 20.7266, 0.8991),
        1955: (2.2380, 0.3474, -0.2037, 23.8383, 0.8750),
        1960: (3.4161, 0.2718, -0.1577, 25.2534, 0.8143),
        1965: (3.5082, 0.3504, -0.1199, 28.7668, 0.8345),
    },
    "2": {
        1950: (3.3370, 0.3010, -0.1721, 27.4225, 0.7770),
        1955: (3.9881, 0.2848, -0.1488, 28.7419, 0.7605),
        1960: (3.4645, 0.2894, -0.1523, 28.2974, 0.6932),
        1965: (2.9690, 0.2805, -0.1191, 28.6731, 0.7658),
    },
    "3": {
        1950: (3.2266, 0.2672, -0.1609, 28.9391, 0.2569),
        1955: (3.8397, 0.2678, -0.1448, 30.6122, 0.2881),
        1960: (3.4810, 0.2839, -0.1365, 30.9929, 0.2793),
        1965: (2.5283, 0.2671, -0.1155, 30.0219, 0.3221),
    },
    "marriage": {
        1950: (1.0740, 0.4990, -0.3746, 21.4220, 0.8771),
        1955: (1.6386, 0.4648, -0.2687, 22.6289, 0.8623),
        1960: (2.5796, 0.2774, -0.2085, 22.6800, 0.8352),
        1965: (5.8053, 0.4461, -0.1233, 32.8875, 0.7796),
    },
}


def social_security(sex: str, years: Iterable[int]) -> Json:
    years = list(years)
    q = MortXML.from_id(_SSA_TABLES[sex]).Tables[0].Values["vals"].unstack().loc[:109, years]
    return {
        "label": f"US {sex}s, {years[0]}-{years[-1]}. Source: Social Security Administration, table {_SSA_TABLES[sex]}",
        "sex": sex,
        "probabilities": {"ages": q.index.tolist(), "years": years, "values": q.to_numpy().tolist()},
    }


def _counts(sex: str, years: Iterable[int]) -> Json:
    """Deaths as these probabilities would give them to an invented 50,000 person-years at each age."""
    table = social_security(sex, years)["probabilities"]
    q, grid = np.array(table["values"])[55:90], {"ages": list(range(55, 90)), "years": table["years"]}
    counts = {"deaths": (5e4 * q / (1 - q / 2)).round(), "exposures": np.full_like(q, 5e4)}
    label = f"Synthetic counts, from the US Social Security Administration's probabilities for {sex}s"
    tables = {name: grid | {"last_age": "closed", "values": x.astype(int).tolist()} for name, x in counts.items()}
    return {"label": label, "sex": sex, "report_ages": [65], **tables}


def _both_sexes(years: range) -> Json:
    populations = {
        sex: {"sex": sex, "probabilities": social_security(sex, years)["probabilities"]} for sex in _SSA_TABLES
    }
    return {"label": f"US, {years[0]}-{years[-1]}. Source: Social Security Administration", "populations": populations}


def _annuity() -> Json:
    projection = {"kind": "lee-carter", "simulations": 500, **social_security("male", range(1988, 2008))}
    terms = {"ages": [60, 65, 70, 75], "interest": 0.03, "indexation": 0.01, "payments_per_year": 12}
    return {"label": projection["label"], "sex": "male", **terms, "mortality": {"spec": projection}}


def _standard(sex: str) -> Json:
    table = social_security(sex, [2007])["probabilities"]
    return {"probabilities": table, "improvement": {"ages": [0, 85, 100], "values": [0.015, 0.008, 0]}}


def _experience(sex: str) -> Json:
    """A synthetic scheme, whose members die at 85% of the standard's rates."""
    ages, years = np.arange(60, 100), np.arange(2008, 2013)
    q = np.array(_standard(sex)["probabilities"]["values"])[ages] * 0.985 ** (years - 2007)
    exposures = np.round(200 * np.cumprod(1 - q, axis=0))
    grid = {"ages": ages.tolist(), "years": years.tolist(), "last_age": "closed"}
    deaths = grid | {"values": np.random.default_rng(1).poisson(0.85 * exposures * q / (1 - q / 2)).tolist()}
    tables = {"deaths": deaths, "exposures": grid | {"values": exposures.tolist()}, "standard": _standard(sex)}
    return {"kind": "experience", "label": _SCHEME, "sex": sex, **tables}


def _liability() -> Json:
    amounts = {"ages": list(range(60, 100, 5)), "values": [90, 140, 120, 90, 60, 30, 10, 2], "per": 1e-5}
    lives = {sex: {"sex": sex, "mortality": {"spec": _experience(sex)}} for sex in _SSA_TABLES}
    terms = {"amounts": amounts, "payments_per_year": 12, "indexation": 0.02, "age_basis": "last-birthday"}
    widow = lives["female"] | {"age_difference": -3, "share": 0.5, "married": 0.8}
    groups = {"men": lives["male"] | terms | {"spouse": widow}, "women": lives["female"] | terms}
    return {"label": _SCHEME, "year": 2013, "interest": 0.04, "groups": groups}


def _scale() -> Json:
    past = social_security("male", range(1993, 2008))
    return {
        "label": past["label"],
        "sex": "male",
        "mortality": {"probabilities": past["probabilities"]},
        "long_term": 0.01,
    }


def _ogura_rates(order: str, cohorts: Any) -> Any:
    """Rates at `_AGES` by cohorts. Between Ogura's cohorts the schedules are mixed, and beyond them they stay."""
    alpha, beta, mu, u, level = np.array(list(_OGURA[order].values())).T
    edges = np.append(_AGES, _AGES[-1] + 1)[:, None]
    births = level * np.diff(gammaincc(alpha, np.exp(mu * (edges - u)) / beta), axis=0)
    cohorts = np.broadcast_to(cohorts, (len(_AGES), np.shape(cohorts)[-1]))
    return np.array([np.interp(born, list(_OGURA[order]), row) for born, row in zip(cohorts, births, strict=True)])


def _by_cohorts(order: str, cohorts: list[int]) -> Json:
    seen = _AGES[:, None] + cohorts <= _OGURA_LAST_YEAR
    values = np.where(seen, _ogura_rates(order, cohorts).round(5).astype(object), np.array(None))
    return {"ages": _AGES.tolist(), "cohorts": cohorts, "values": values.tolist()}


def _by_years(dip: float = 0) -> Json:
    """Orders 1, 2 and 3+ up to 1994, with Ogura's third births standing for the last. `dip` is lost in 1985."""
    years = np.arange(1965, _OGURA_LAST_YEAR + 1)
    rates = {}
    for order, name in {"1": "1", "2": "2", "3": "3+"}.items():
        values = _ogura_rates(order, years - _AGES[:, None]) * (1 - dip * (years == 1985))
        rates[name] = {"ages": _AGES.tolist(), "years": years.tolist(), "values": values.round(5).tolist()}
    return {"label": _SYNTHETIC + (f", with {dip:.0%} taken off 1985" if dip else ""), "rates": rates}


def _marital() -> Json:
    """Ogura's marriage schedules, with invented births: a gamma-shaped wait, and fewer after a late marriage."""
    cohorts, rows = list(_OGURA["marriage"]), []
    for order, (level, wait) in {"1": (0.95, 2.0), "2": (0.8, 4.5)}.items():
        for cohort, age in ((cohort, age) for cohort in cohorts for age in range(19, 33)):
            lifetime = level * (1 - 0.004 * (cohort - 1950)) / (1 + np.exp((age + wait - 40) / 2.5))
            births = 1000 * lifetime * -np.diff(gammaincc(wait, np.arange(16)))
            group = {"order": order, "cohort": cohort, "age_at_marriage": age, "marriages": 1000}
            durations = range(min(15, _OGURA_LAST_YEAR - cohort - age))
            rows += [group | {"duration": d, "births": round(float(births[d]), 1)} for d in durations]
    label = "Synthetic: first marriages from Ogura's (2001) parameters for Japan, and invented births"
    return {"label": label, "base_cohort": 1955, "first_marriages": _by_cohorts("marriage", cohorts), "births": rows}


def _months() -> Json:
    t = np.arange(96)
    course = 1.26 + 0.002 * np.abs(t - 52)
    tfr = course * (1 + 0.035 * np.sin(2 * np.pi * (t - 4) / 12) + 0.003 * np.sin(t**2))
    ages = 29.7 + t / 100 + 0.04 * np.sin(2 * np.pi * t / 12)
    months = [
        {"year": 2001 + i // 12, "month": i % 12 + 1, "tfr": round(x, 4), "mean_age": round(age, 3)}
        for i, (x, age) in enumerate(zip(tfr.tolist(), ages.tolist(), strict=True))
    ]
    return {"label": "Synthetic monthly fertility, with a trough in May 2005", "months": months}


def _people(sex: str) -> Any:
    """A synthetic population to 100+: the survivors of the table of 2007, from 50,000 births a year with a wave."""
    q, ages = np.array(social_security(sex, [2007])["probabilities"]["values"])[:, 0], np.arange(110)
    counts = 5e4 * np.cumprod(1 - q) * (1 + 0.2 * np.exp(-(((ages - 50) / 9) ** 2))) * (1 - 0.004 * ages)
    return np.append(counts[:100], counts[100:].sum()).round().astype(int)


def _scenario() -> Json:
    pattern = {
        "ages": _AGES.tolist(),
        "values": np.round(sum(_ogura_rates(n, [1960])[:, 0] for n in "123"), 5).tolist(),
    }
    paths = {"low": 1.4, "medium": 1.7, "high": 2.0}
    movers = {"ages": list(range(101)), "values": np.exp(-(((np.arange(101) - 27) / 10) ** 2)).round(3).tolist()}
    forecast = {"kind": "mortality-forecast", "simulations": 200, **_both_sexes(range(1989, 2008, 2))}
    deaths = {sex: {"spec": forecast} for sex in _SSA_TABLES}
    return {
        "label": "A synthetic population, with the US Social Security Administration's mortality",
        "base_year": 2008,
        "horizon": 40,
        "population": {sex: {"ages": list(range(101)), "values": _people(sex).tolist()} for sex in _SSA_TABLES},
        "fertility": {
            name: {"tfr": {"years": [2008, 2025], "values": [1.7, tfr]}, "pattern": pattern, "hold_last_year": True}
            for name, tfr in paths.items()
        },
        "mortality": {"medium": deaths},
        "migration": {"medium": {"total": 10000, "pattern": dict.fromkeys(_SSA_TABLES, movers)}},
        "pension_age": {"years": [2008, 2020, 2032], "values": [65, 65, 67]},
        "simulations": 200,
    }


def _two_counts() -> Json:
    """The second is the first a year on, with the scenario's migrants, which the run finds again."""
    scenario = _scenario()
    fertility = {"tfr": 1.7, "pattern": scenario["fertility"]["medium"]["pattern"]}
    mortality = {sex: {"probabilities": social_security(sex, [2006])["probabilities"]} for sex in _SSA_TABLES}
    year = {name: scenario[name] for name in ("population", "migration")} | {"base_year": 2006, "horizon": 1}
    year |= {"fertility": {"medium": fertility}, "mortality": {"medium": mortality}, "migration_timing": "end"}
    (projected,) = json.loads(execute(accept({"kind": "scenario", **year}).spec).result)["projections"].values()
    grid = {"ages": list(range(101)), "years": [2006, 2007]}
    counts = {sex: np.round(projected["population"][sex]["values"]).tolist() for sex in _SSA_TABLES}
    return {
        "label": "Two synthetic counts, with the US Social Security Administration's mortality",
        "population": {sex: grid | {"values": values} for sex, values in counts.items()},
        "fertility": fertility,
        "mortality": mortality,
    }


def _migrants() -> Json:
    years = np.arange(1990, 2024)
    rate = 3 + 2 * np.sin(years / 2.5) + 4 * np.exp(-(((years - 2022) / 1.5) ** 2))
    history = {"years": years.tolist(), "values": rate.round(2).tolist(), "per": 1000}
    return {"label": "Synthetic net migration, with a wave in 2022", "rate": history, "population": 5e6, "horizon": 30}


def _groups() -> Json:
    ages = list(range(0, 90, 5))
    counts = {"ages": ages, "values": np.add.reduceat(_people("female"), ages).tolist(), "last_age": "open"}
    return {"label": "A synthetic population in five-year groups", "counts": counts, "open_age": 100}


def _towns() -> Json:
    """Twelve, from a city that draws the young to a village that loses them. Each has three counts."""
    ages, draws, areas = np.arange(0, 90, 5), np.random.default_rng(1), {}
    young = np.exp(-(((ages[1:] - 22) / 7) ** 2))
    for n, (size, pull) in enumerate(zip(np.geomspace(0.05, 5e-4, 12), np.linspace(0.12, -0.3, 12), strict=True), 1):
        counts = [size * np.array([np.add.reduceat(_people(sex), ages) for sex in ("female", "male")])]
        for _ in range(6):
            survival = np.exp(-5 * (4e-4 + np.array([[2e-5], [3.3e-5]]) * np.exp(0.098 * ages[1:])))
            older = np.add.reduceat(counts[-1], np.arange(17), axis=1) * survival * (1 + pull * young)
            children = 0.17 * older[0, 3:7].sum() * np.array([[1], [1.05]])
            counts.append(np.hstack([children, older]) * draws.lognormal(0, 0.3 / np.sqrt(counts[-1] + 1)))
        grid = {"ages": ages.tolist(), "years": [2010, 2015, 2020], "last_age": "open"}
        tables = np.transpose(counts[-3:], (1, 2, 0)).round().astype(int).tolist()
        areas[f"town_{n}"] = {sex: grid | {"values": own} for sex, own in zip(("female", "male"), tables, strict=True)}
    return {"label": "Twelve synthetic towns", "areas": areas, "horizon": 25}


def _nationals_and_foreigners() -> Json:
    scenario, ages = _scenario(), np.arange(101)
    pattern, movers = scenario["fertility"]["medium"]["pattern"], scenario["migration"]["medium"]
    deaths = {sex: {"probabilities": social_security(sex, [2007])["probabilities"]} for sex in _SSA_TABLES}
    foreign = 0.02 + 0.1 * np.exp(-(((ages - 32) / 14) ** 2))
    shares = {"ages": [0, 20, 40, 60, 80], "years": [2008], "values": [[0.02], [0.03], [0.02], [0.005], [0.001]]}

    def group(part: Any, tfr: float) -> Json:
        people = {sex: (part * _people(sex)).round().astype(int).tolist() for sex in _SSA_TABLES}
        return {
            "population": {sex: {"ages": ages.tolist(), "values": own} for sex, own in people.items()},
            "fertility": {"tfr": tfr, "pattern": pattern},
            "mortality": {sex: own | {"hold_last_year": True} for sex, own in deaths.items()},
        }

    foreigners = group(foreign, 1.9) | {"migration": movers, "children": {"nationals": 0.4, "foreigners": 0.6}}
    move = {
        "from": "foreigners",
        "to": "nationals",
        "shares": dict.fromkeys(_SSA_TABLES, shares | {"last_age": "open"}),
    }
    return {
        "label": "Synthetic nationals and foreigners, with the US Social Security Administration's mortality",
        "base_year": 2008,
        "horizon": 40,
        "groups": {"nationals": group(1 - foreign, 1.6), "foreigners": foreigners},
        "moves": [move | {"hold_last_year": True}],
    }


def examples() -> list[Json]:
    schedules = {order: _by_cohorts(order, list(_OGURA[order])) for order in "123"}
    factors = {"never_married": 0.2, "expected_births": 2.1, "marital_coefficient": 1, "dissolution_coefficient": 0.96}
    variants = {"low": {"completed": 1.4}, "medium": factors, "late": {"completed": 1.6, "mean_age": 31.5}, "trend": {}}
    base = sum(_ogura_rates(order, [1955])[:, 0] for order in "123")
    methods = {name.replace("-", "_"): {"kind": name} for name in ("mortality-forecast", "lee-carter", "li-lee")}
    change = {"model": "independent-effects", "tempo_change": 0.1, "quantum_change": -0.01, "origin": 1955}
    schedule = {"ages": _AGES.tolist(), "values": np.round(base, 5).tolist()}
    return [
        {"kind": "mortality-forecast", **_both_sexes(range(1983, 2008))},
        {"kind": "fertility-forecast", **_by_years()},
        {
            "kind": "backtest",
            "horizon": 10,
            "origins": [1992, 1997],
            "methods": methods,
            **_both_sexes(range(1978, 2008)),
        },
        {"kind": "life-table", **social_security("female", (1900, 1950, 2007))},
        {"kind": "lee-carter", "horizon": 30, "adjust": "e0", **social_security("male", range(1970, 2008))},
        {"kind": "age-shift", "horizon": 30, **social_security("female", range(1950, 1981))},
        {"kind": "tvf", "horizon": 30, **social_security("male", range(1975, 2008))},
        {"kind": "horizontal", "horizon": 30, **social_security("male", range(1975, 2008))},
        {"kind": "decline-or-shift", **social_security("male", range(1970, 2008, 2))},
        {"kind": "gapc", "model": "plat", "horizon": 20, **_counts("male", range(1970, 2008))},
        {"kind": "li-lee", "horizon": 30, **_both_sexes(range(1988, 2008))},
        {"kind": "annuity", **_annuity()},
        {"kind": "liability", **_liability()},
        _experience("male"),
        {"kind": "improvement-scale", **_scale()},
        {"kind": "log-gamma", "label": _SYNTHETIC, "rates": schedules},
        {"kind": "cohort-fertility", "horizon": 30, "variants": variants, **_by_years()},
        {"kind": "tempo", **_by_years()},
        {"kind": "period-effects", **_by_years(dip=0.05)},
        {"kind": "translation", "label": _SYNTHETIC, **change, "schedule": schedule},
        {"kind": "marital-fertility", **_marital()},
        {"kind": "monthly-tfr", **_months()},
        {"kind": "scenario", **_scenario()},
        {"kind": "implied-migration", **_two_counts()},
        {"kind": "migration-forecast", **_migrants()},
        {"kind": "regional", **_towns()},
        {"kind": "multistate", **_nationals_and_foreigners()},
        {"kind": "split-ages", **_groups()},
    ]


def as_text(spec: Json) -> str:
    """Indented, with each row of numbers, and each flat record, on one line."""
    return (
        re.sub(r'\[[^][{}"]*\]|\{[^][{}]*\}', lambda row: json.dumps(json.loads(row[0])), json.dumps(spec, indent=2))
        + "\n"
    )


if __name__ == "__main__":
    for example in examples():
        Path(__file__).with_name(f"{example['kind']}.json").write_text(as_text(example))
