import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma

from compute.fertility.log_gamma import distribution
from tests.support import real
from tests.support.specs import matrix, result, values


def fit(tables, axis="cohorts", **options):
    return result({"kind": "log-gamma", "rates": {o: real.as_matrix(t, axis) for o, t in tables.items()}, **options})


def test_the_distribution_agrees_with_the_r_package_flexsurv():
    for case in real.reference("log_gamma_cdf.json")["cases"]:
        got = distribution.cdf(np.array(case["x"]), case["u"], case["b"], np.array(float(case["lambda"])))
        assert_allclose(got, case["cdf"], rtol=1e-8)


def test_oguras_32_censored_fits_come_back():
    for row in real.records("reference/ogura_log_gamma.csv"):
        alpha, beta, mu, u, level = (float(row[name]) for name in ("alpha", "beta", "mu", "u", "C"))
        edges = 14 + np.arange(int(row["intervals"]) + 1)
        rates = level * np.diff(gamma.sf(np.exp(mu * (edges - u)), alpha, scale=beta))
        (got,) = result({"kind": "log-gamma", "rates": {row["event"]: matrix(edges[:-1], rates, cohorts=[1950])}})[
            "fits"
        ]
        assert_allclose(
            [got["C"], got["lambda"], got["u"]], [level, -(alpha**-0.5), u + np.log(alpha * beta) / mu], atol=1e-3
        )
        assert got["log_likelihood"] == pytest.approx(float(row["log_likelihood"]), abs=0.003)


def test_japans_fits_agree_with_nelder_mead():
    got = {
        (f["order"], f["cohort"]): f
        for f in fit(real.fertility_by_order("JPN"), select={"cohorts": [1955, 1975]})["fits"]
    }
    for want in real.reference("log_gamma_JPN.json")["fits"]:
        found = got[want["order"], want["cohort"]]
        assert found["log_likelihood"] == pytest.approx(want["log_likelihood"], abs=2e-6)
        assert found["C"] == pytest.approx(want["C"], abs=0.002)


def test_the_truncation_path_shows_the_mistake_of_1992():
    path = fit({"1": real.fertility_by_order("JPN")["1"][[1965]]})["truncation_path"]["1"]
    assert_allclose(values(path)[np.array([26, 28, 30, 35]) - 15, 0], [1.0, 0.90, 0.73, 0.76], atol=0.006)


@pytest.mark.parametrize("code", ["JPN", "USA", "SWE", "PRT"])
def test_fits_that_are_called_reliable_end_near_the_truth(code):
    finished = {o: t.loc[:, t.loc[:44].notna().all()].iloc[:, -8:] for o, t in real.fertility_by_order(code).items()}
    errors = []
    for last_age in (25, 30, 35, 40):
        fits = fit(finished, select={"ages": [15, last_age]})["fits"]
        errors += [abs(f["C"] - finished[f["order"]][f["cohort"]].sum()) for f in fits if f["reliable"]]
    assert len(errors) >= 20
    assert np.mean(np.array(errors) <= 0.04) >= 0.95


def test_the_error_pattern_halves_the_misfit_of_american_first_births():
    table = {"1": real.fertility_by_order("USA")["1"].loc[:, 1955:1965]}
    plain, corrected = (
        [f["root_mean_square_error"] for f in fit(table, error_pattern=on)["fits"]] for on in (False, True)
    )
    assert np.mean(corrected) < np.mean(plain) / 2
