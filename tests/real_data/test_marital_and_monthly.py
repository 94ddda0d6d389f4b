import calendar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma

from service import x11
from tests.support import real
from tests.support.specs import by_label, matrix, result, values


def test_oguras_tables_12_11_and_12_12_come_back():
    fits = pd.read_csv(real.path("reference/ogura_log_gamma.csv")).query("event == 'marriage' and cohort < 1965")
    alpha, beta, mu, u, level = fits[["alpha", "beta", "mu", "u", "C"]].to_numpy().T
    marriages = level * np.diff(gamma.sf(np.exp(mu * (np.arange(17, 51)[:, None] - u)), alpha, scale=beta), axis=0)
    tables = pd.read_csv(real.path("reference/ogura_marital_fertility.csv")).groupby("order")
    pivot = {"index": "age_at_marriage", "columns": "cohort", "values": "completed_marital_fertility"}
    got = result(
        {
            "kind": "marital-fertility",
            "first_marriages": matrix(range(18, 51), marriages, cohorts=fits["cohort"]),
            "marital_fertility": {str(order): real.as_matrix(rows.pivot(**pivot), "cohorts") for order, rows in tables},
            "marriage_factor": 1.25,
            "base_cohort": 1955,
        }
    )["orders"]
    printed = [
        row
        for row in real.records("reference/ogura_completed_fertility.csv")
        if int(row["cohort"]) in set(fits["cohort"])
    ]
    assert len(printed) == 21
    for row in printed:
        ours = [by_label(got[row["order"]][name])[int(row["cohort"])] for name in ("completed", "with_base_marriages")]
        assert_allclose(ours, [float(row["completed_fertility"]), float(row["with_1955_marriages"])], atol=0.001)


def test_a_noisy_survey_gives_sensible_cohorts():
    marriages = pd.read_csv(real.path("data/us/first_marriages.csv"))
    marriages = marriages.pivot(index="age", columns="cohort", values="first_marriage_rate").reindex(range(15, 50))
    wide = pd.read_csv(real.path("data/us/marital_births.csv"))
    rows = wide.melt(["cohort", "age_at_marriage", "duration", "marriages"], var_name="order", value_name="births")
    rows["order"] = rows["order"].str[-1]
    got = result(
        {
            "kind": "marital-fertility",
            "first_marriages": real.as_matrix(marriages, "cohorts"),
            "births": rows.to_dict("records"),
        }
    )

    married = wide.query("duration == 0").groupby("cohort")["marriages"].sum()
    so_far = (rows.groupby("cohort")["births"].sum() / married * marriages.sum()).to_numpy()
    completed, rates = values(got["completed"]), values(got["rates"])
    assert_allclose(completed[:3], so_far[:3], atol=0.08)  # those aged 40 and over at the survey
    assert (completed > so_far - 0.02).all()
    assert np.ptp(completed) < 0.4
    assert (np.diff([values(got["orders"][order]["completed"]) for order in "123"], axis=0) < 0).all()
    assert (rates[30:].sum(axis=0) < 0.015 * completed).all()


@pytest.mark.parametrize("method", ["x11", "stl"])
def test_japans_trough_is_may_2005(method):
    if method == "x11" and not x11.available():
        pytest.skip("no X-11 for this system")
    rows = [row for row in real.records("data/hfd/stff.csv") if row["CountryCode"] == "JPN" and int(row["Year"]) < 2010]
    months = [
        {"year": int(row["Year"]), "month": month, "tfr": float(row[f"TFR{calendar.month_name[month]}"])}
        for row in rows
        for month in range(1, 13)
    ]
    turns = result({"kind": "monthly-tfr", "months": months, "method": method})["turning_points"]
    assert [(turn["turn"], turn["year"], turn["month"]) for turn in turns] == [("trough", 2005, 5)]
