import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from service.problems import ProblemError
from tests.support import real
from tests.support.specs import by_label, compute, result, values

SEXES = pytest.mark.parametrize("sex", ["male", "female"])
MEASURES = ["fixed_rectangle", "fastest_decline", "sharpest_corner", "quickest_plateau", "prolate_index"]
MEASURES += ["interquartile_range"]


def ishiis(tables, sex):
    rows = pd.read_csv(real.path("reference/ishii_rectangularization.csv"))
    return rows[(rows["tables"] == tables) & (rows["sex"] == sex)].set_index("year")[MEASURES]


def measures(future, years):
    return pd.DataFrame({name: by_label(future["rectangularization"][name]) for name in MEASURES}).loc[years]


def official_tables(sex, years):
    q = pd.read_csv(real.path("data/japan/life_tables_qx.csv"))[[f"qx{y}{sex[0].upper()}" for y in years]]
    return result({"kind": "life-table", "sex": sex, "probabilities": real.as_matrix(q.set_axis(years, axis=1))})


def test_both_sexes_together_have_the_correlations_of_ishiis_table_1():
    years = {sex: ishiis("official", sex).index for sex in ("female", "male")}
    ours = pd.concat(measures(official_tables(sex, own), own) for sex, own in years.items()).corr().to_numpy()
    printed = [0.9891, 0.9425, 0.9704, 0.9854, -0.9615, 0.9592, 0.9824, 0.9958, -0.9528]
    printed += [0.9409, 0.9488, -0.9186, 0.9780, -0.8925, -0.9492]
    print("table 1", np.abs(ours[np.triu_indices(6, 1)] - printed).max())
    assert_allclose(ours[np.triu_indices(6, 1)], printed, atol=0.02)


@SEXES
def test_the_official_tables_have_ishiis_measures_and_correlations(sex):
    wanted = ishiis("official", sex)
    got = official_tables(sex, wanted.index)
    gaps = (measures(got, wanted.index) - wanted).abs()
    correlations = [
        abs(r["correlation"] - wanted.corr().at[r["first"], r["second"]])
        for r in got["correlations"]
        if r["second"] in MEASURES
    ]
    print(gaps.max().round(4).tolist(), (gaps / wanted).loc[1975:].max().round(3).tolist(), max(correlations))
    assert (gaps.max()[["fixed_rectangle", "fastest_decline", "interquartile_range"]] < [0.0015, 0.0003, 0.11]).all()
    assert (gaps / wanted).loc[1975:].max(axis=None) < 0.05
    assert max(correlations) < 0.06


@SEXES
def test_three_projected_measures_are_within_2_percent_of_ishiis_and_the_curvatures_within_8(sex):
    got = result({"kind": "age-shift", **real.mortality("JPN", sex, 1970, 2005), "graduate": True})
    for name, future in {"medium": got, **got["variants"]}.items():
        wanted = ishiis(name, sex)
        ours = measures(future, wanted.index)
        print(
            sex,
            name,
            ours.loc[2055].round(5).tolist(),
            wanted.loc[2055].tolist(),
            (ours / wanted - 1).abs().max().round(3).tolist(),
        )
        assert_allclose(ours[MEASURES[:2] + MEASURES[-1:]], wanted[MEASURES[:2] + MEASURES[-1:]], rtol=0.02)
        assert_allclose(ours[MEASURES[2:-1]], wanted[MEASURES[2:-1]], rtol=0.08)


def test_as_in_ishiis_table_4_lee_carter_compresses_deaths_ever_more():
    target = {"years": [2030, 2040, 2055], "values": [90, 94, 97]}
    spec = {**real.mortality("JPN", "female", 1970, 2005), "baseline_years": 5, "target_life_expectancy": target}
    ranges = [
        measures(result({"kind": kind, **spec, "closing_age": 130}), target["years"])["interquartile_range"]
        for kind in ("age-shift", "lee-carter")
    ]
    print(np.round(ranges, 2))
    # Only his first column comes back within 0.3. The docs give the rest of ours beside his.
    assert_allclose(np.array(ranges)[:, 0], [12.5, 12.1], atol=0.3)
    assert (np.diff(ranges) < 0).all()
    assert (np.diff(ranges[0] - ranges[1], prepend=0) > 0).all()


@pytest.mark.parametrize(
    ("last", "year", "official"),
    [(2010, 2060, (84.19, 90.93)), (2015, 2065, (84.95, 91.35)), (2019, 2070, (85.89, 91.94))],
)
def test_tvf_is_within_a_year_of_the_official_projections(last, year, official):
    specs = (
        {"kind": "tvf", **real.mortality("JPN", sex, 1970, last), "horizon": year - last} for sex in ("male", "female")
    )
    ours = [values(result(spec)["life_expectancy"])[0, -1] for spec in specs]
    print(np.round(ours, 2))
    assert_allclose(ours, official, atol=1)


def test_gapc_fits_as_stmomo_does_and_converges_where_that_does_not():
    data = real.mortality("JPN", "male", 1970, 2019) | {"select": {"ages": [55, 89]}, "horizon": 1, "simulations": 20}
    for want in real.reference("gapc_JPN.json")["fits"]:
        got = compute({"kind": "gapc", **data, **{key: want[key] for key in ("model", "link", "clip")}})[1]
        assert (got["converged"], got["parameters"]) == (True, want["parameters"])
        ours, theirs = ([fit["deviance"], -fit["log_likelihood"]] for fit in (got, want))
        assert ours == pytest.approx(theirs, rel=1e-8) if want["converged"] else ours <= theirs


@pytest.mark.parametrize(
    ("population", "refused"),
    [
        (("ISL", 1970, 2019), {}),
        (("BEL", 1900, 1960), {}),
        (("GBRTENW", 1950, 2006, "5x1"), dict.fromkeys(("tvf", "apc"), "single_ages_needed")),
    ],
    ids=["zero-cells", "missing-years", "abridged"],
)
def test_awkward_data_work_or_are_refused_with_a_way_out(population, refused):
    both = {sex: real.mortality(population[0], sex, *population[1:]) for sex in ("female", "male")}
    women, poisson = both["female"], {"estimator": "poisson", "horizon": 10}
    nested = {"spec": {"kind": "lee-carter", **women, **poisson}, "hold_last_year": True}
    specs = {
        "tvf": {"kind": "tvf", **women, **poisson, "baseline_years": None},
        "lc": {"kind": "gapc", **women, "horizon": 10},
        "apc": {"kind": "gapc", "model": "apc", **women, "horizon": 10},
        "li-lee": {"kind": "li-lee", "populations": both, **poisson},
        "decline-or-shift": {"kind": "decline-or-shift", **women},
        "annuity": {"kind": "annuity", "sex": "female", "interest": 0.02, "mortality": nested},
    }
    codes = {}
    for name, spec in specs.items():
        try:
            got = result(spec)
        except ProblemError as error:
            codes[name] = error.problem.code
        else:
            got = got.get("populations", {}).get("female", got)
            assert np.isfinite(values(got.get("life_expectancy") or got.get("factors") or got["log_rates"])).all()
    assert codes == refused


def test_renshaw_haberman_finds_a_maximum_that_lies_beyond_infinite_trends():
    """From its usual start the fit runs off, to a deviance of 5664.82. R's gnm gives 5664.23706."""
    spec = {"kind": "gapc", "model": "rh", "clip": 3, "select": {"ages": [55, 89]}, "horizon": 1}
    found = compute(spec | real.mortality("JPN", "male", 1969, 2019))[1]
    assert found["converged"]
    assert found["deviance"] == pytest.approx(5664.23706, abs=1e-5)
