"""What every mortality projection gives, through the same code."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.kinds import KINDS
from tests.support.specs import band, by_label, compute, matrix, refusal, result, values, warnings
from tests.support.synthetic import AGES, AX, BX, YEARS, both_sexes, counts, from_counts, from_rates, rank_one, walk

SPEC = from_rates("lee-carter", rank_one(walk()), horizon=40)
EVERY_KIND = pytest.mark.parametrize("kind", ["lee-carter", "age-shift", "tvf", "gapc", "li-lee"])


def projected(kind, **options):
    if "populations" in KINDS[kind].spec.model_fields:
        data = {
            sex: from_counts(None, *counts(1e6, seed)) | {"sex": sex} for seed, sex in enumerate(("female", "male"))
        }
        populations = {sex: {key: value for key, value in d.items() if key != "kind"} for sex, d in data.items()}
        return result({"kind": kind, "populations": populations, **options})["populations"]["female"]
    return result(from_counts(kind, *counts(1e6), **options))


@EVERY_KIND
def test_each_kind_has_all_outputs_in_each_variant(kind):
    options = {"closing_age": 120, "improvement_base_year": 2019, "cohorts": [1930, 1935], "keep_paths": 3}
    got = projected(kind, horizon=36, simulations=60, **options)
    high, low = got["variants"]["high"], got["variants"]["low"]
    for future in (got, high, low):
        assert future["probabilities"]["ages"] == future["cohorts"]["qx"]["ages"] == list(range(121))
        assert (values(future["probabilities"])[-1] == 1).all()
        assert np.isfinite(values(future["improvement_rates"])).all()
        assert np.isfinite([values(each) for each in future["rectangularization"].values()]).all()
    for table in (lambda each: each["life_expectancy"], lambda each: each["cohorts"]["life_expectancy"]):
        lower, upper = band(table(got), 95)[:, 1]
        assert (values(table(high))[1] < values(table(got))[1]).all()
        assert (values(table(got))[1] < values(table(low))[1]).all()
        assert ((lower < values(table(got))[1]) & (values(table(got))[1] < upper)).all()
    assert got["paths"]["rates"] == {"paths": 3, "ages": got["rates"]["ages"], "years": got["rates"]["years"]}


@EVERY_KIND
def test_paths_follow_their_seed_and_not_the_horizon(kind):
    first, short, other = (projected(kind, simulations=30, seed=s, horizon=h) for s, h in [(1, 9), (1, 1), (2, 9)])
    assert_allclose(band(short["rates"], 80), band(first["rates"], 80)[..., :1], rtol=1e-6)
    assert not np.allclose(band(other["rates"], 80), band(first["rates"], 80))


@pytest.mark.parametrize("trend", ["drift", "arima", "komatsu"])
def test_simulated_bands_approach_the_exact_ones(trend):
    spec = SPEC | {"trend": trend, "horizon": 12} | ({"arima_order": [1, 1, 1]} if trend == "arima" else {})
    exact, simulated = (band(result(spec | {"simulations": n})["life_expectancy"], 80) for n in (0, 4000))
    assert (np.abs(simulated - exact) < 0.04 * (exact[1] - exact[0])).all()


def test_one_path_has_the_shapes_of_many():
    got = result(SPEC | {"simulations": 1})["rates"]
    assert band(got, 95).shape == (2, *values(got).shape)


def test_the_bootstraps_band_of_a_is_that_of_poisson_counts():
    deaths, exposures = counts()
    got, diagnostics = compute(
        from_counts("lee-carter", deaths, exposures, estimator="poisson", bootstrap=150, horizon=2)
    )
    width = np.diff(band(got["ax"], 80), axis=0)[0] * np.sqrt(deaths.sum(axis=1))
    assert width.mean() == pytest.approx(2 * 1.2816, rel=0.05)
    assert diagnostics["paths"] == diagnostics["refits"] == 150


@pytest.mark.parametrize("kind", ["lee-carter", "age-shift", "tvf", "gapc"])
def test_a_bootstrap_widens_the_bands_of_the_young(kind):
    plain, refitted = (projected(kind, simulations=100, bootstrap=n, horizon=1) for n in (0, 12))
    assert_allclose(values(refitted["rates"]), values(plain["rates"]))
    assert (
        np.diff(band(refitted["rates"], 95), axis=0)[0, 5:20].mean()
        > np.diff(band(plain["rates"], 95), axis=0)[0, 5:20].mean()
    )


def test_refits_that_fail_are_counted():
    deaths, exposures = counts()
    deaths[10] = np.where(YEARS % 10 == 4, 1, 0)
    spec = from_counts("lee-carter", deaths, exposures, estimator="poisson", bootstrap=30, horizon=1)
    assert "of 30 refits failed" in warnings(spec)["refits_failed"]


def test_improvement_rates_lead_from_the_base_year_to_each_q():
    got = result(SPEC | {"improvement_base_year": 2010})
    base = values(result(from_rates("life-table", rank_one(walk())))["qx"])[:, YEARS == 2010]
    span = np.array(got["rates"]["years"]) - 2010
    assert_allclose(base * (1 - values(got["improvement_rates"])) ** span, values(got["probabilities"]))


def test_a_cohort_joins_past_and_future_on_the_diagonal():
    got = result(SPEC | {"cohorts": [1945, 1954], "closing_age": 100})
    diagonal = np.hstack([rank_one(walk()), values(got["rates"])])[AGES[40:], 1950 + AGES[40:] - 1990]
    table = result(from_rates("life-table", diagonal, ages=AGES[40:], years=[1950]))
    for name, unit in {"mx": 1, "qx": 1, "ex": 1, "lx": 1e5}.items():
        assert_allclose(values(got["cohorts"][name])[40:, 5] * unit, values(table[name])[:, 0])
        assert np.isnan(values(got["cohorts"][name])[:40, 5]).all()


def test_a_cohorts_band_closes_on_its_life_expectancy_when_nothing_is_random():
    spec = from_rates("lee-carter", rank_one(), horizon=80, cohorts=[1995, 1999], simulations=3)
    lives = result(spec)["cohorts"]["life_expectancy"]
    assert_allclose(band(lives, 95), [values(lives)] * 2, atol=1e-6)


def test_a_short_horizon_names_the_year_that_a_cohort_needs():
    fault = refusal(SPEC | {"horizon": 10, "cohorts": [1954, 1954]})
    assert (fault.pointer, "in 2054" in fault.detail, "`horizon` to 35" in fault.detail) == ("/horizon", True, True)


@pytest.mark.parametrize(
    "options", [{"keep_paths": 5}, {"improvement_base_year": 1900}, {"keep_paths": 9000, "simulations": 9000}]
)
def test_outputs_that_cannot_be_given_are_refused(options):
    assert refusal(SPEC | options).pointer == "/" + next(iter(options))


@pytest.mark.parametrize("kind", ["lee-carter", "age-shift", "tvf"])
def test_life_expectancy_runs_straight_through_its_targets(kind):
    target = {"years": [2030, 2059], "values": [84.0, 89.8]}
    lives = values(result(SPEC | {"kind": kind, "target_life_expectancy": target})["life_expectancy"])[0]
    assert_allclose(lives[10:], 84 + 0.2 * np.arange(30), atol=1e-6)
    assert_allclose(np.diff(lives[:11], 2), 0, atol=1e-6)


def test_a_target_that_stops_short_is_refused():
    assert refusal(SPEC | {"target_life_expectancy": {"years": [2030], "values": [84]}}).code == "year_not_found"


def test_rotation_keeps_life_expectancy_and_levels_the_decline_below_65():
    spec = from_rates("lee-carter", np.exp(AX[:, None] + np.outer(BX, 3 * walk())), horizon=150)
    plain, rotated = result(spec), result(spec | {"rotation": True})
    assert_allclose(values(rotated["life_expectancy"])[0], values(plain["life_expectancy"])[0], atol=0.01)
    assert values(plain["life_expectancy"])[0, -1] > 102
    decline = np.diff(np.log(values(rotated["rates"])))[:, -1]
    assert_allclose(decline[:65], decline[65:70].mean(), rtol=1e-6)
    assert_allclose(values(rotated["rates"])[:, 0], values(plain["rates"])[:, 0], rtol=0.02)


def test_the_measures_of_a_gompertz_curve_are_its_closed_forms():
    a, b = 2e-5, 0.1
    x = np.arange(121)
    q = -np.expm1(-a / b * np.diff(np.exp(b * np.arange(122))))
    got = result({"kind": "life-table", "sex": "male", "probabilities": matrix(x, q, years=[2000])})
    fine = np.arange(0, 130, 0.001) + 0.0005
    alive = np.exp(-a / b * np.expm1(b * fine))
    density, e0 = -np.gradient(alive, fine), alive.sum() / 1000
    bend = -np.gradient(density, fine)
    wanted = {
        "fixed_rectangle": alive[fine < 100].mean(),
        "fastest_decline": b / np.e * np.exp(a / b),
        "sharpest_corner": -bend.min(),
        "quickest_plateau": bend.max(),
        "interquartile_range": np.log((np.log(4) + a / b) / (np.log(4 / 3) + a / b)) / b,
        "standard_deviation": np.sqrt((density * (fine - e0) ** 2).sum() / 1000),
        "gini": 1 - (alive**2).sum() / 1000 / e0,
        "keyfitz_h": -(alive * np.log(alive)).sum() / 1000 / e0,
    }
    ours = {name: by_label(got["rectangularization"][name])[2000] for name in wanted}
    assert ours == pytest.approx(wanted, rel=0.006)
    assert {row["correlation"] for row in got["correlations"]} == {None}


def test_graduation_takes_the_noise_out_of_the_curvature():
    true, raw, smooth = (
        values(result(spec)["rectangularization"]["sharpest_corner"])
        for spec in (
            from_rates("life-table", rank_one(walk())),
            from_counts("life-table", *counts()),
            from_counts("life-table", *counts(), graduate=True),
        )
    )
    assert (raw / true).mean() > 1.3
    assert_allclose(smooth, true, rtol=0.08)


def test_li_lee_keeps_apart_sexes_that_lee_carter_lets_cross():
    t = YEARS - YEARS[-1]
    female, male = (np.exp(AX[:, None] + level + pace * t) for level, pace in [(0, -0.01), (np.log(1.6), -0.02)])
    got, diagnostics = compute(both_sexes("li-lee", male, female, horizon=150, simulations=20))
    gap = np.log(values(got["populations"]["male"]["rates"]) / values(got["populations"]["female"]["rates"]))
    assert (gap > 0).all()
    assert np.abs(np.diff(gap)[:, -1]).max() < 2e-4
    assert values(got["common"]["kt"])[-1] - values(got["common"]["kt"])[-2] == pytest.approx(-0.015 * 101)
    assert "coherence_imposed" in {warning["code"] for warning in diagnostics["warnings"]}


def test_li_lee_is_lee_carter_where_populations_are_proportional():
    got = result(both_sexes("li-lee", horizon=40, simulations=2000))["populations"]["female"]
    alone = result(SPEC)
    assert_allclose(values(got["rates"]), values(alone["rates"]), rtol=1e-8)
    assert_allclose(values(got["variants"]["high"]["rates"]), values(alone["variants"]["high"]["rates"]), rtol=0.02)


def test_a_fault_in_one_population_is_pointed_at():
    male = 1.3 * rank_one()
    male[7, 3] = 0
    fault = refusal(both_sexes("li-lee", male))
    assert (fault.pointer, "age 7 in 1993" in fault.detail) == ("/populations/male/rates", True)
    spec = both_sexes("li-lee")
    spec["populations"]["male"]["select"] = {"years": [1995, 2019]}
    assert refusal(spec).code == "grids_differ"


def test_a_bootstrap_sets_out_from_the_observed_jump_off_too():
    rates = rank_one(walk()) * np.random.default_rng(1).lognormal(0, 0.1, (101, 30))
    got = result(from_rates("lee-carter", rates, jump_off="observed", bootstrap=20, simulations=200, horizon=1))[
        "rates"
    ]
    assert ((band(got, 80)[0] < values(got)) & (values(got) < band(got, 80)[1])).all()
