"""Writes the examples' data as the small CSV files in `data`, which the manual's specs name."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from examples.build import Json, social_security

FOLDER = Path(__file__).with_name("data")

_SEXES = ("female", "male")
_SSA = "United States: Social Security Administration (Society of Actuaries tables 1501 and 1502)"


def files() -> dict[str, str]:
    specs = {path.stem: json.loads(path.read_text()) for path in FOLDER.parent.glob("*.json")}
    counts, scheme, marital = specs["gapc"], specs["experience"], specs["marital-fertility"]
    q = {sex: social_security(sex, range(1970, 2008))["probabilities"] for sex in _SEXES}
    people = {sex: own | {"last_age": "open"} for sex, own in specs["implied-migration"]["population"].items()}
    towns = [_long(own).assign(town=name) for name, own in specs["regional"]["areas"].items()]
    pensions = specs["liability"]["groups"]["men"]["amounts"]
    found = {
        "us_probabilities": (_SSA, _long(q)),
        "counts": (counts["label"], _long({name: counts[name] for name in ("deaths", "exposures")})),
        "scheme": ("A synthetic scheme's men", _long({name: scheme[name] for name in ("deaths", "exposures")})),
        "pensions": ("Synthetic pensions", _long({"pensions": pensions}).assign(pensions=lambda f: f.pensions * 1e5)),
        "fertility": ("Synthetic rates by birth order", _long(_named_orders(specs["tempo"]["rates"]))),
        "first_marriages": ("Synthetic first marriages", _long({"marriages": marital["first_marriages"]})),
        "population": ("A synthetic population", _long(people)),
        "groups": ("Synthetic women in age groups", _long({"women": specs["split-ages"]["counts"]})),
        "towns": ("Twelve synthetic towns", pd.concat(towns)[["town", "year", "age", *_SEXES]]),
        "migration": ("Synthetic net migration", _long({"rate": specs["migration-forecast"]["rate"]})),
    }
    found["migration"][1]["rate"] /= 1000
    return {
        f"{name}.csv": f"{title.replace(',', ':')}\n{frame.to_csv(index=False, float_format='%.10g')}"
        for name, (title, frame) in found.items()
    }


def _named_orders(rates: Json) -> Json:
    every = sum(np.array(table["values"]) for table in rates.values())
    return dict(
        zip(("first", "second", "later", "all"), [*rates.values(), rates["1"] | {"values": every}], strict=True)
    )


def _long(tables: Mapping[str, Json]) -> pd.DataFrame:
    """A column for each of some tables that share their labels."""
    first = next(iter(tables.values()))
    labels = {axis[:-1]: list(first[axis]) for axis in ("years", "cohorts", "ages") if axis in first}
    if first.get("last_age") == "open":
        labels["age"][-1] = f"{labels['age'][-1]}+"
    cells = {name: np.array(table["values"], dtype=float).T.ravel() for name, table in tables.items()}
    return pd.DataFrame(cells, pd.MultiIndex.from_product(labels.values(), names=labels)).dropna().reset_index()


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in files().items():
        (FOLDER / name).write_text(text)
