import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import real
from tests.support.specs import band, by_code, compute, matrix, refusal, result, values


@pytest.mark.parametrize(("sex", "name"), [("female", "fltper"), ("male", "mltper")])
def test_japans_life_tables_agree_with_hmds_to_their_two_decimals(sex, name):
    rates, want = (real.table(f"hmd/JPN/{name}_1x1.txt", column) for column in ("mx", "ex"))
    got = result({"kind": "life-table", "sex": sex, "rates": real.as_matrix(rates)})
    assert_allclose(values(got["ex"]), want, atol=0.011)


def test_counts_closed_by_kannisto_agree_with_hmds_tables():
    want = real.table("hmd/JPN/fltper_1x1.txt", "ex").loc[:, 1950:2010]
    got = result({"kind": "life-table", **real.mortality("JPN", "female", 1950, 2010), "old_age": "kannisto"})
    assert_allclose(values(got["ex"])[[0, 65]], want.loc[[0, 65]], atol=0.02)


def test_abridged_tables_agree_with_those_that_hmd_built_from_single_ages():
    rates, want = (real.table("hmd/GBRTENW/fltper_5x1.txt", column).loc[:, 1950:] for column in ("mx", "ex"))
    got = result({"kind": "life-table", "sex": "female", "rates": real.as_matrix(rates), "a0": "coale-demeny"})
    assert_allclose(values(got["ex"])[:15], want[:15], atol=0.03)


def test_japans_official_probabilities_give_its_official_life_expectancies():
    """The values are those that Ishii quotes. The columns end at different ages."""
    rows = real.records("data/japan/life_tables_qx.csv")
    for sex, want in {"male": [63.60, 78.56], "female": [67.75, 85.52]}.items():
        q = [[row[f"qx{year}{sex[0].upper()}"] or "nan" for year in (1955, 2005)] for row in rows]
        spec = {"kind": "life-table", "sex": sex, "probabilities": matrix(range(len(q)), q, years=[1955, 2005])}
        assert_allclose(values(result(spec)["ex"])[0], want, atol=0.015)


@pytest.mark.parametrize("adjust", ["none", "deaths", "deaths-by-age", "e0"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_lee_carter_agrees_with_the_r_package_demography(adjust, jump_off):
    want = real.reference("lee_carter_JPN.json")["fits"][adjust]
    got = result(
        {"kind": "lee-carter", **real.mortality("JPN", "female", 1970, 2005), "adjust": adjust, "jump_off": jump_off}
    )
    assert_allclose([values(got["ax"]), values(got["bx"])], [want["ax"], want["bx"]], atol=1e-8)
    slack = 0.02 if adjust == "e0" else 0.002  # its a0 differs, and its root finder stops early
    assert_allclose(values(got["kt"]), want["kt"], atol=slack)
    assert_allclose(band(got["kt_forecast"], 95), [want["kt_lower95"], want["kt_upper95"]], atol=5 * slack)
    assert_allclose(values(got["life_expectancy"])[0], want["e0"][jump_off], atol=0.01)


def test_poisson_lee_carter_agrees_with_the_r_package_stmomo():
    for want in real.reference("poisson_lee_carter.json")["fits"]:
        data = real.mortality(want["population"], want["sex"], *want["years"])
        got = compute({"kind": "lee-carter", **data, "estimator": "poisson"})[1]
        assert_allclose([got["deviance"], got["log_likelihood"]], [want["deviance"], want["log_likelihood"]], rtol=1e-9)


@pytest.mark.parametrize(("sex", "official"), [("male", 83.67), ("female", 90.34)])
def test_age_shift_comes_near_the_official_projection_for_2055(sex, official):
    got, diagnostics = compute({"kind": "age-shift", **real.mortality("JPN", sex, 1970, 2005)})
    assert values(got["life_expectancy"])[0, -1] == pytest.approx(official, abs=0.6)
    assert list(by_code(diagnostics)) == ["bands_not_probabilities"]


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("last_year", [2015, 2019])
def test_age_shift_warns_once_japans_shift_has_stalled(sex, last_year):
    found = by_code(compute({"kind": "age-shift", **real.mortality("JPN", sex, 1970, last_year)})[1])
    assert "gains_stall" in found
    assert "slope_not_steady" in found or (sex, last_year) == ("female", 2019)


@pytest.mark.parametrize(
    ("population", "year", "outlying"),
    [("JPN", 2011, True), ("USA", 2020, True), ("USA", 2021, True), ("ESP", 2020, True), ("JPN", 2019, False)],
)
def test_disasters_are_outlying_last_years(population, year, outlying):
    diagnostics = compute({"kind": "lee-carter", **real.mortality(population, "female", 1970, year), "horizon": 1})[1]
    assert diagnostics["last_year"]["outlying"] == outlying


def test_belgiums_war_years_are_left_out_and_named():
    got, diagnostics = compute({"kind": "lee-carter", **real.mortality("BEL", "total", 1900, 2019), "open_age": 95})
    assert "1914-1918" in by_code(diagnostics)["years_without_data"]
    assert np.isfinite(real.all_values(got)).all()


def test_iceland_needs_poisson_and_gets_a_table_for_every_year():
    data = real.mortality("ISL", "male", 1900, 2019)
    assert refusal({"kind": "lee-carter", **data, "estimator": "svd"}).code == "zero_deaths"
    assert np.isfinite(real.all_values(result({"kind": "lee-carter", **data}))).all()
    assert np.isfinite(values(result({"kind": "life-table", **data})["ex"])[0]).all()
