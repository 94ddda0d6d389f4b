"""Writes the example specs beside this file.

Mortality is the US Social Security Administration's, from the Society of Actuaries' tables 1501 and 1502 as the
`pymort` package ships them. Fertility is synthetic: log-gamma schedules from the parameters in tables 12.1 to 12.3
of Ogura (2001), cut off in 1994 as his data were.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from pymort import MortXML
from scipy.special import gammaincc

Json = dict[str, Any]

_SSA_TABLES = {"male": 1501, "female": 1502}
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
}


def social_security(sex: str, years: Iterable[int]) -> Json:
    years = list(years)
    q = MortXML.from_id(_SSA_TABLES[sex]).Tables[0].Values["vals"].unstack().loc[:109, years]
    return {
        "label": f"US {sex}s, {years[0]}-{years[-1]}. Source: Social Security Administration, table {_SSA_TABLES[sex]}",
        "sex": sex,
        "probabilities": {"ages": q.index.tolist(), "years": years, "values": q.to_numpy().tolist()},
    }


def ogura_schedules() -> Json:
    edges, rates = np.arange(15, 51), {}
    for order, cohorts in _OGURA.items():
        alpha, beta, mu, u, level = np.array(list(cohorts.values())).T
        births = level * np.diff(gammaincc(alpha, np.exp(mu * (edges[:, None] - u)) / beta), axis=0)
        seen = edges[:-1, None] + list(cohorts) <= _OGURA_LAST_YEAR
        values = np.where(seen, births.round(5).astype(object), np.array(None)).tolist()
        rates[order] = {"ages": edges[:-1].tolist(), "cohorts": list(cohorts), "values": values}
    return {"label": "Synthetic schedules from the parameters that Ogura (2001) fitted to Japan", "rates": rates}


def examples() -> list[Json]:
    return [
        {"kind": "life-table", **social_security("female", (1900, 1950, 2007))},
        {"kind": "lee-carter", "horizon": 30, "adjust": "e0", **social_security("male", range(1970, 2008))},
        {"kind": "age-shift", "horizon": 30, **social_security("female", range(1950, 1981))},
        {"kind": "log-gamma", **ogura_schedules()},
    ]


def as_text(spec: Json) -> str:
    """Indented, with each row of numbers on one line."""
    return re.sub(r'\[[^][{}"]*\]', lambda row: json.dumps(json.loads(row[0])), json.dumps(spec, indent=2)) + "\n"


if __name__ == "__main__":
    for example in examples():
        Path(__file__).with_name(f"{example['kind']}.json").write_text(as_text(example))
