import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from learning import world
from tests.support import real
from tests.support.specs import matrix, result, values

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


@pytest.mark.parametrize("population", ["FRATNP", "USA", "JPN"])
def test_deaths_grouped_to_85_are_split_with_few_misplaced(population):
    deaths = real.table(f"hmd/{population}/Deaths_1x1.txt", "Female").loc[:, 2000:2019]
    starts = np.array([0, 1, *range(5, 90, 5)])
    grouped = matrix(starts, np.add.reduceat(deaths.to_numpy(), starts), years=deaths.columns, last_age="open")
    off = np.abs(values(result({"kind": "split-ages", "counts": grouped, "open_age": 110})["counts"]) - deaths) / 2
    assert off[:85].sum().sum() / deaths[:85].sum().sum() < 0.022
    assert off[85:].sum().sum() / deaths[85:].sum().sum() < 0.16


def test_the_uns_five_year_projections_of_2012_come_back():
    folder = real.path("data/un")
    timings = pd.read_csv(folder / "wpp2012/vwBaseYear.txt", sep="\t", encoding="latin-1", index_col="country_code")
    errors = []
    for code in sorted(world.tables(folder, 2012, "tfrprojMed"))[::8]:

        def table(name, code=code):
            return world.tables(folder, 2012, name)[code]

        def ahead(name, scale=1.0):
            own = table(name).cut_times((2010, 2055))
            cells = (own.values * scale)[own.ages <= 100]
            return matrix(own.ages[own.ages <= 100], cells, years=own.times, period=5)

        boys = table("sexRatio").cut_times((2010, 2055))
        spec = {
            "kind": "scenario",
            "step": 5,
            "base_year": 2010,
            "migration_timing": "end" if timings.loc[code, "MigCode"] == 9 else "even",
            "population": {
                sex: {
                    "ages": (own := table(f"pop{sex[0].upper()}")).ages.tolist(),
                    "values": list(1000 * own.values[:, -1]),
                }
                for sex in SEXES
            },
            "sex_ratio_at_birth": {"years": boys.times.tolist(), "values": list(boys.values[0]), "period": 5},
            "fertility": {"m": {"rates": ahead("percentASFR", table("tfrprojMed").values[:, :10] / 500)}},
            "mortality": {"m": {sex: {"rates": ahead(f"mx{sex[0].upper()}")} for sex in SEXES}},
            "migration": {"m": {sex: ahead(f"migration{sex[0].upper()}", 200) for sex in SEXES}},
        }
        theirs = 1000 * sum(table(f"pop{sex}projMed").cut_times((2060, 2060)).values.sum() for sex in "FM")
        errors.append(abs(values(result(spec)["projections"]["m-m-m"]["total"])[-1] / theirs - 1))
    assert np.median(errors) < 0.0005
    assert max(errors) < 0.003
