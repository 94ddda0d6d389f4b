import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.areas import counts_of, scores
from tests.support import real
from tests.support.specs import by_label, matrix, result

SEXES = {"female": "F", "male": "M"}


def test_ipsss_totals_for_tottori_city_come_back():
    given = json.loads(real.path("data/japan/regions/ipss2023_tottori_city.json").read_text())
    steps, ages, years = given["assumptions"], np.arange(0, 100, 5), list(range(2020, 2050, 5))

    def by_sex(name):
        return {
            sex: matrix(ages[:-1], np.transpose([s[name][k] for s in steps]), years=years) for sex, k in SEXES.items()
        }

    assumed = {
        "survival": by_sex("surv"),
        "migration": by_sex("mig"),
        "child_woman_ratio": {"years": years, "values": [each["cwr"] for each in steps]},
        "sex_ratio": {"years": years, "values": [each["sexRatio"] for each in steps], "per": 100},
    }
    base = {sex: matrix(ages, given["base"][key], years=[2020], last_age="open") for sex, key in SEXES.items()}
    spec = {
        "kind": "regional",
        "method": "ipss",
        "horizon": 30,
        "areas": {"鳥取市": base},
        "assumptions": {"鳥取市": assumed},
    }
    totals = by_label(result(spec)["total"])
    assert {year: totals[int(year)] for year in given["official"]} == pytest.approx(given["official"], rel=1e-4)


@pytest.mark.parametrize(
    ("file", "key", "origins"),
    [
        ("japan/regions/register_municipalities.csv", "code", [(2005, 15), (2010, 10)]),
        ("nz/territorial_authorities.csv", "region", [(2001, 10), (2005, 10), (2010, 5)]),
    ],
)
def test_our_method_beats_hamilton_perry_and_its_bands_hold(file, key, origins):
    counts = counts_of(real.path(f"data/{file}"), key)
    ours, plain = np.mean([list(scores(counts, *each)) for each in origins], axis=0)
    assert (ours[:2] / plain[:2] < [0.95, 0.93]).all()
    assert 0.7 < ours[2] < 0.9


def test_the_swiss_offices_projection_of_aargau_comes_back():
    rows = pd.read_csv(real.path("data/switzerland/aargau_fso_parameters.csv")).query("scen == 'reference'")
    start = pd.read_csv(real.path("data/switzerland/aargau_population_2024.csv"))
    cells = rows.pivot(index=["nat", "sex", "age"], columns="year").sort_index()

    def of(name, group, sex):
        return cells[name].loc[group, sex[0]].to_numpy(float)

    def table(values, **labels):
        return matrix(range(101), values, years=range(2025, 2056), **labels)

    def a_year_on(values):
        """The office counts by the age reached in the year."""
        return values[np.minimum(np.arange(1, 102), 100)]

    def group(name):
        births = of("birthrate", name, "female")
        hazards = {s: -np.log1p(-np.vstack([of("mor", name, s)[:95], of("mor", "ch", s)[95:]])) for s in SEXES}
        leaving = {s: of("emi_int", name, s) * of("start_n", name, s) for s in SEXES}
        return {
            "population": {
                s: {"ages": list(range(101)), "values": start[(start.nat == name) & (start.sex == s[0])].n.tolist()}
                for s in SEXES
            },
            "fertility": {
                "rates": matrix(range(12, 56), (births + a_year_on(births))[12:56] / 2, years=range(2025, 2056))
            },
            "mortality": {s: {"rates": table((own + a_year_on(own)) / 2)} for s, own in hazards.items()},
            "migration": {s: table(of("imm_int_n", name, s) + of("mig_nat_n", name, s) - leaving[s]) for s in SEXES},
        }

    groups = {"ch": group("ch"), "int": group("int") | {"children": {"ch": 0.25, "int": 0.75}}}
    moves = [{"from": "int", "to": "ch", "shares": {s: table(a_year_on(of("acq", "int", s))) for s in SEXES}}]
    spec = {"kind": "multistate", "base_year": 2025, "horizon": 31, "migration_timing": "end"}
    found = {
        name: own["total"]["values"][-1]
        for name, own in result(spec | {"groups": groups, "moves": moves})["groups"].items()
    }
    theirs = rows.query("year == 2055").groupby("nat")["fso_projection_n"].sum().to_dict()
    assert found == pytest.approx(theirs, rel=0.008)
