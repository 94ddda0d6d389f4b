import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tests.support import real
from tests.support.specs import result, values

SEXES = {"female": 2, "male": 1}
VARIANTS = {"medium": 1, "high": 2, "low": 3}


def official(name, **options):
    return pd.read_csv(real.path(f"data/japan/ipss2023/{name}.csv"), encoding="cp932", **options)


def official_population(sex, fertility="medium", mortality="medium"):
    table = official(f"pop{SEXES[sex]}-{VARIANTS[fertility]}{VARIANTS[mortality]}0", index_col=0).iloc[:, 2:]
    return table.loc[:2070].T.rename(index=int)


def test_japans_official_variants_of_2023_come_back():
    """The base is 1 October, so a step mostly lies in the next calendar year, and takes the rates of that year."""
    q = official("qx").pivot(index=["mortality_variant", "sex", "age"], columns="year", values="qx")
    q.loc[("low", "female"), 2021] = q.loc[("medium", "female"), 2021].to_numpy()  # the file lacks that one table
    q.columns -= 1
    mortality = {v: {s: {"probabilities": real.as_matrix(q.loc[v, s])} for s in SEXES} for v in VARIANTS}
    births = {
        v: official(f"birth_ratio_{n - 1}", skiprows=1, index_col=0).rename(columns=int) for v, n in VARIANTS.items()
    }
    fertility = {
        v: {"rates": real.as_matrix(table.rename(columns=lambda year: year - 1))} for v, table in births.items()
    }
    common = {"population": {s: real.as_matrix(official_population(s)) for s in SEXES}, "sex_ratio_at_birth": 1.052}
    medium = {"fertility": fertility["medium"], "mortality": mortality["medium"]}
    migrants = result({"kind": "implied-migration", **common, **medium})["migrants"]
    assert values(migrants["male"])[0, 10:].max() < 0  # the rates overstate the births of all resident women

    others = [("high", "medium"), ("low", "medium"), ("medium", "high"), ("medium", "low")]
    spec = {"kind": "scenario", "base_year": 2020, "migration_timing": "end", **common}
    got = result(spec | {"fertility": fertility, "mortality": mortality, "migration": {"medium": migrants}})[
        "projections"
    ]
    ours = np.array([values(got[f"{f}-{m}-medium"]["total"])[-1] for f, m in others])
    theirs = np.array([sum(official_population(s, f, m)[2070].sum() for s in SEXES) for f, m in others])
    print(ours / theirs - 1)
    assert_allclose(ours, theirs, rtol=0.001)


def test_seventy_steps_agree_with_the_uns_program():
    rows = pd.read_csv(real.path("data/un/ccmpp_canada.csv"))

    def table(column, sex, ages=slice(None)):
        return real.as_matrix(rows[rows["sex"] == sex].pivot(index="age", columns="year", values=column).loc[ages])

    ratios = rows.query("sex == 'male' and age == 0 and year < 2020")
    spec = {
        "kind": "scenario",
        "base_year": 1950,
        "horizon": 70,
        "population": {sex: table("population", sex) for sex in SEXES},
        "sex_ratio_at_birth": {"years": ratios["year"].tolist(), "values": ratios["sex_ratio_at_birth"].tolist()},
        "migration_timing": "end",
        "fertility": {"un": {"rates": table("fertility_rate", "female", slice(10, 55))}},
        "mortality": {"un": {sex: {"rates": table("death_rate", sex)} for sex in SEXES}},
        "migration": {"un": {sex: table("net_migrants", sex) for sex in SEXES}},
    }
    got = result(spec)["projections"]["un-un-un"]["population"]
    for sex in SEXES:
        assert_allclose(values(got[sex]), values(spec["population"][sex]), rtol=0.002, atol=1)
