"""Real statistics and other tools' results. They are not part of the project, and lie in ../shared beside it."""

import csv
import io
import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.specs import matrix

_FOLDER = Path(__file__).resolve().parents[3] / "shared"


def path(name):
    if not (found := _FOLDER / name).exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the real data in ../shared/{name}")
    return found


def reference(name):
    return json.loads(path(f"reference/{name}").read_text())


def records(name):
    return list(csv.DictReader(path(name).read_text().splitlines()))


@cache
def _frame(name):
    text = path(f"data/{name}").read_text().replace("\n\n", "\n")  # some files end their lines in CR CR LF
    header = next(i for i, line in enumerate(text.splitlines()) if "Age" in line.split())
    frame = pd.read_csv(io.StringIO(text), sep=r"\s+", skiprows=header, na_values=".", dtype={"Age": str})
    return frame.assign(Age=frame["Age"].str.extract(r"(\d+)")[0].astype(int))


def table(name, column, code=None):
    """One column of an HMD or HFD file, as a data frame of ages by years or cohorts."""
    frame = _frame(name)
    frame = frame[frame["Code"] == code] if code else frame
    return frame.pivot(index="Age", columns="Cohort" if "Cohort" in frame else "Year", values=column)


def as_matrix(frame, axis="years"):
    return matrix(frame.index, frame.to_numpy(), **{axis: frame.columns})


def mortality(population, sex, first, last, grouping="1x1"):
    files = {
        name: table(f"hmd/{population}/{name.title()}_{grouping}.txt", sex.title()) for name in ("deaths", "exposures")
    }
    return {"sex": sex} | {name: as_matrix(frame.loc[:, first:last]) for name, frame in files.items()}


def fertility_by_order(code, by="cohorts"):
    """Rates at ages 15-49 for the orders 1, 2, 3 and 4+, differenced from HFD's cumulated files."""
    name, prefix = ("hfd/ccfrVHbo.txt", "CCFR") if by == "cohorts" else ("hfd/cpfrRRbo.txt", "CPFR")
    rates = {n: -table(name, prefix + n, code).diff(-1).loc[15:49] for n in ("1", "2", "3", "4", "5p")}
    rates["4+"] = rates.pop("4") + rates.pop("5p")
    return {order: frame.round(6).abs() for order, frame in rates.items()}


def korea():
    columns = {"1": "ASFR1", "2": "ASFR2", "3": "ASFR3", "4": "ASFR4", "5+": "ASFR5p"}
    return {order: table("hfd/KORasfrRRbo.txt", column) for order, column in columns.items()}


def period_rates(code, last_year=9999):
    """As a spec's `rates`: by order where HFD's files have orders, and otherwise all together."""
    if code == "KOR":
        tables = korea()
    elif code in ("CAN", "CZE", "HUN", "JPN", "NLD", "PRT", "SWE", "USA"):
        tables = fertility_by_order(code, "years")
    else:
        tables = {"all": table("hfd/asfrRR.txt", "ASFR", code).loc[:, 1950:]}
    return {order: as_matrix(frame.loc[:, :last_year]) for order, frame in tables.items()}


def all_values(node):
    """Every cell of every table in a result."""
    if "values" in node:
        return np.array(node["values"], dtype=float).ravel()
    return np.concatenate([[], *(all_values(child) for child in node.values() if isinstance(child, dict))])
