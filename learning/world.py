"""Reads the United Nations' World Population Prospects, in the layout of the R packages `wpp2012` to `wpp2024`."""

import csv
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from compute.tables import Series, Surface

LATEST = 2024
FIRST_PROJECTED = {2012: 2010, 2015: 2015, 2019: 2020, LATEST: 2020}
"""By revision, the first five-year period that is not all estimates."""
COUNTRIES = {
    **{"AUT": 40, "BEL": 56, "BGR": 100, "BLR": 112, "CAN": 124, "CHE": 756, "CHL": 152, "CZE": 203, "DEU": 276},
    **{"DNK": 208, "ESP": 724, "EST": 233, "FIN": 246, "FRA": 250, "GBR": 826, "HRV": 191, "HUN": 348, "IRL": 372},
    **{"ISL": 352, "JPN": 392, "KOR": 410, "LTU": 440, "NLD": 528, "NZL": 554, "POL": 616, "PRT": 620, "RUS": 643},
    **{"SVK": 703, "SVN": 705, "SWE": 752, "USA": 840},
}
"""The UN's codes of the two databases' populations, so that a country that is left out is left out of all sources."""


def country_of(population: str) -> str:
    return str(COUNTRIES.get(population[:3], population[:3]))


@cache
def tables(folder: Path, revision: int, name: str) -> dict[int, Surface]:
    """By the country's code. A table without ages has the one age 0."""
    with (folder / f"wpp{revision}" / f"{name}.txt").open(encoding="latin-1", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    columns = [column for column in rows[0] if re.fullmatch(r"\d{4}(-\d{4})?", column)]
    found: dict[int, dict[int, list[float]]] = defaultdict(dict)
    for row in rows:
        cells = [float(row[column].strip().replace("NA", "") or "nan") for column in columns]
        if not np.isnan(cells).all():
            found[int(row["country_code"])][int(re.findall(r"\d+", row.get("age", "0"))[0])] = cells
    years, period = np.array([int(column[:4]) for column in columns]), 5 if "-" in columns[0] else 1
    return {
        code: Surface(np.array(list(by_age)), years, np.array(list(by_age.values())), period=period)
        for code, by_age in found.items()
    }


@cache
def series(folder: Path, revision: int, name: str) -> dict[int, Series]:
    return {code: Series(t.times, t.values[0], period=t.period) for code, t in tables(folder, revision, name).items()}


def is_large(folder: Path, code: int) -> bool:
    """The revisions before the latest leave out the smallest territories, whose figures are mostly chance or models."""
    return code in tables(folder, min(FIRST_PROJECTED), "tfr")


@cache
def death_rates(folder: Path, revision: int, sex: str) -> dict[int, Surface]:
    """The revision's estimates."""
    name = f"mx{sex[0].upper()}{'5' * (revision == LATEST)}"
    return {code: t.cut_times((0, FIRST_PROJECTED[revision] - 1)) for code, t in tables(folder, revision, name).items()}


@cache
def birth_rates(folder: Path, revision: int) -> dict[int, Surface]:
    """The revision's estimates."""
    found, totals = {}, series(folder, revision, "tfr")
    for code, shares in tables(folder, revision, f"percentASFR{'55' * (revision == LATEST)}").items():
        if code in totals:
            past = shares.cut_times((0, FIRST_PROJECTED[revision] - 1))
            tfr = np.mean([totals[code].by_year().at(past.times + n) for n in range(5)], axis=0)
            found[code] = Surface(past.ages, past.times, past.values / 500 * tfr, period=5)
    return found
