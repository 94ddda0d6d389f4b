"""Base tables with scales, their stresses, and a scheme's experience."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from tests.support.specs import band, compute, matrix, refusal, result, told, values
from tests.support.synthetic import AGES, YEARS, from_rates, rank_one, scenario, walk

X = np.arange(50, 121)
Q = np.append(-np.expm1(-0.0005 - 1.5e-5 * 1.1 ** X[:-1].clip(max=108)), 1)
BASE = {"probabilities": matrix(X, Q, years=[2020]), "hold_last_year": True}
FORECAST = from_rates("lee-carter", rank_one(walk()), horizon=60, closing_age=120)


def annuity(mortality, **terms):
    return {"kind": "annuity", "sex": "female", "mortality": mortality, "interest": 0.03, "ages": [65, 80]} | terms


def factors(mortality, **terms):
    return values(result(annuity(mortality, **terms))["factors"])


def written_out(q):
    return {"probabilities": matrix(X, np.vstack([q[:-1], np.ones(q.shape[1])]), years=2020 + np.arange(q.shape[1]))}


def test_a_scale_by_age_and_year_is_the_table_written_out_and_may_be_negative():
    r = np.random.default_rng(0).uniform(-0.02, 0.03, (len(X), 10))
    held = np.hstack([0 * r[:, :1], r, np.tile(r[:, -1:], 60)])
    given = BASE | {"improvement": matrix(X, r, years=range(2021, 2031))}
    assert_allclose(factors(given), factors(written_out(np.minimum(Q[:, None] * np.cumprod(1 - held, axis=1), 1))))
    assert "hold_last_year" in refusal(annuity(given | {"hold_last_year": False})).detail


def test_a_scale_by_age_groups_goes_on_for_ever_and_its_history_leads_back():
    by_age = {"probabilities": BASE["probabilities"], "improvement": {"ages": [0, 90], "values": [2, 0], "per": 100}}
    assert_allclose(
        factors(by_age), factors(written_out(Q[:, None] * np.where(X < 90, 0.98, 1)[:, None] ** np.arange(60)))
    )
    by_year = BASE | {"improvement": {"years": [2019, 2020, 2021], "values": [0.01, 0.02, 0.03]}}
    earlier = factors(by_year, years=[2018], basis="period")
    assert_allclose(earlier, factors(BASE | {"scale": 1 / 0.99 / 0.98}))


def test_a_scale_in_percent_is_noticed():
    assert "`per`" in refusal(annuity(BASE | {"improvement": {"ages": [0], "values": [1.5]}})).detail
    assert "`per`" in refusal(annuity(BASE | {"improvement": {"ages": [0], "values": [0.8]}})).detail


def test_a_stress_and_a_rating_are_the_tables_written_out():
    assert_allclose(factors(BASE | {"scale": 0.8}), factors(written_out(0.8 * Q[:, None]), basis="period"))
    assert_allclose(factors(BASE | {"age_rating": 3}), factors(BASE, ages=[68, 83]))
    assert_allclose(factors(BASE | {"age_rating": -3}), factors(BASE, ages=[62, 77]), rtol=1e-5)
    assert "age 50" in refusal(annuity(BASE | {"age_rating": -3}, ages=[50])).detail


def test_a_stress_moves_the_paths_too():
    plain, stressed = (result(annuity({"spec": FORECAST, "scale": s}, simulations=50))["factors"] for s in (1, 0.8))
    assert (band(stressed, 95) > band(plain, 95)).all()


def test_a_scenario_takes_a_scale_and_refuses_what_is_for_pensions():
    def total(**more):
        own = scenario()["mortality"]["m"]["female"] | more
        return scenario(mortality={"m": {"female": own, "male": own}})

    plain, better = (
        result(total(**more))["projections"]["m-m-none"]
        for more in ({}, {"improvement": {"ages": [0], "values": [0.02]}})
    )
    assert values(better["deaths"])[:2] / values(plain["deaths"])[:2] == pytest.approx([1, 0.98], abs=0.003)
    assert refusal(total(by_last_birthday=True)).pointer == "/mortality/m/female/by_last_birthday"


def scale(mortality, **options):
    return {"kind": "improvement-scale", "sex": "female", "mortality": mortality, **options}


def test_a_forecast_as_a_base_table_and_a_scale_gives_its_own_factors():
    assert_allclose(factors(result(scale({"spec": FORECAST}))), factors({"spec": FORECAST}), rtol=1e-5)


def test_a_built_scale_passes_from_recent_improvement_to_the_long_term_rate_despite_a_pandemic():
    q = Q[:-10, None] * 0.97 ** (YEARS - 2019) * np.where(YEARS == 2019, 1.15, 1)
    found = result(scale({"probabilities": matrix(X[:-10], q.clip(max=0.9), years=YEARS)}, long_term=0.01))
    r = values(found["improvement"])
    assert_allclose(r[65 - 50, [0, 9, -1]], [0.03, 0.02, 0.01], atol=2e-4)
    assert_allclose(r[[95 - 50, 110 - 50], -1], [0.006, 0], atol=1e-9)
    assert values(found["probabilities"])[65 - 50, 0] == pytest.approx(Q[65 - 50], rel=0.01)


def scheme(share=0.8, size=2000.0, seed=1, tilt=0.0, **options):
    exposures = np.full((40, 5), size)
    rates = share * (Q / (1 - Q / 2) * np.exp(tilt * (X - 85)))[10:50, None]
    deaths = exposures * rates if seed is None else np.random.default_rng(seed).poisson(exposures * rates)
    tables = {
        k: matrix(X[10:50], v, years=range(2020, 2025)) for k, v in {"deaths": deaths, "exposures": exposures}.items()
    }
    return {"kind": "experience", "sex": "female", **tables, "standard": BASE} | options


def test_the_interval_of_a_count_is_exact():
    found = result(scheme(size=0.5))
    lower, upper = np.multiply(found["ratio"]["bands"]["95"], found["expected"])
    assert (poisson.sf(found["actual"] - 1, lower), poisson.cdf(found["actual"], upper)) == pytest.approx(
        (0.025, 0.025)
    )
    assert found["credibility"] == pytest.approx(np.sqrt(found["actual"] / 1082))
    assert found["factor"] == pytest.approx(1 + found["credibility"] * (found["ratio"]["value"] - 1))


def test_a_scheme_without_deaths_keeps_the_standard():
    found = result(scheme(share=0, size=0.05))
    assert (found["ratio"]["value"], found["ratio"]["bands"]["95"][0], found["factor"]) == (0, 0, 1)


def test_the_ratio_is_found_in_every_band_and_year_and_from_groups():
    found = result(single := scheme(seed=None))
    assert_allclose([*values(found["by_age"]), *values(found["by_year"])], 0.8)
    grouped = {
        name: matrix(X[10:50:5], values(single[name]).reshape(8, 5, 5).sum(axis=1).mean(axis=1), years=[2020], period=5)
        for name in ("deaths", "exposures")
    }
    assert result(single | grouped)["expected"] == pytest.approx(found["expected"], rel=1e-3)
    assert "between ages" in told(scheme(tilt=0.02))["ratio_not_level"]
    assert not told(scheme())


def test_amounts_weigh_the_rich_and_widen_the_interval():
    spec = scheme(seed=None)
    amounts = {
        name: spec[name] | {"values": (values(spec[name]) * each).tolist()}
        for name, each in (("deaths", 900), ("exposures", 1000))
    }
    found = result(spec | {"amounts": amounts})
    by_amounts, by_lives = (found[name] for name in ("ratio", "ratio_by_lives"))
    assert (by_amounts["value"], by_lives["value"]) == pytest.approx((0.72, 0.8))
    assert np.ptp(by_amounts["bands"]["80"]) / np.ptp(by_lives["bands"]["80"]) == pytest.approx(
        np.sqrt(2 * 0.9), rel=0.01
    )


def test_exposures_in_thousands_are_refused():
    spec = scheme()
    assert refusal(spec | {"exposures": spec["exposures"] | {"per": 1000}}).code == "implausible_rates"


def test_the_adjusted_table_is_a_source_whose_band_narrows_as_the_scheme_grows():
    small, large = (result(annuity({"spec": scheme(size=size)}))["factors"] for size in (10, 2000))
    adjusted = {"probabilities": result(scheme())["probabilities"], "hold_last_year": True}
    assert_allclose(values(large), factors(adjusted))
    assert (np.ptp(band(large, 95), axis=0) < np.ptp(band(small, 95), axis=0) / 4).all()


def test_a_forecast_as_the_standard_keeps_its_paths():
    rates = rank_one(walk())[60:100, -5:]
    tables = {"deaths": 9e6 * rates, "exposures": 1e7 + 0 * rates}
    spec = scheme(standard={"spec": FORECAST}) | {
        k: matrix(AGES[60:100], v, years=YEARS[-5:]) for k, v in tables.items()
    }
    assert compute(spec)[0]["factor"] == pytest.approx(0.9)
    own, plain = (
        band(result(annuity(m, simulations=200))["factors"], 80) for m in ({"spec": spec}, {"spec": FORECAST})
    )
    assert_allclose(np.ptp(own, axis=0), np.ptp(plain, axis=0), rtol=0.3)
