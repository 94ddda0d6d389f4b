import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from tests.support.specs import band, compute, matrix, refusal, result, values
from tests.support.synthetic import AGES, YEARS, counts, from_counts, from_rates, rank_one, walk

MODELS = ["horizontal_shift", "horizontal_lee_carter", "linear_difference"]
ADULTS, AHEAD = np.arange(40, 105), np.arange(2020, 2040)


def moving(years, stretch=0.0, ages=ADULTS + 0.5):
    """The point that is at age x in 2019 moves by 0.2 + `stretch` (x - 75) years of age a year."""
    t = np.asarray(years) - 2019
    return expit(0.11 * ((ages[:, None] - 75 - 0.2 * t) / (1 + stretch * t) - 27))


def spec(rates, ages=ADULTS, **options):
    table = matrix(ages, rates, years=YEARS, last_age="closed")
    return {"kind": "horizontal", "sex": "male", "rates": table, "open_age": None, "horizon": 20, **options}


@pytest.mark.parametrize("model", MODELS)
def test_a_pure_shift_goes_on(model):
    got, diagnostics = compute(spec(moving(YEARS), model=model, report_ages=[65]))
    assert_allclose(values(got["rates"])[15:60], moving(AHEAD)[15:60], rtol=0.01)
    assert_allclose(values(got["shift_forecast"]), 0.2 * (AHEAD - 2019), rtol=0.005)
    assert diagnostics["warnings"] == []


@pytest.mark.parametrize("model", MODELS)
def test_only_the_two_richer_models_follow_a_curve_that_narrows(model):
    got = values(result(spec(moving(YEARS, -0.003), model=model))["rates"])
    # Below 65, the curve is at levels that the first years did not reach.
    error = np.abs(np.log(got[25:55] / moving(AHEAD, -0.003)[25:55])).max()
    assert error > 0.08 if model == "horizontal_shift" else error < 0.005


def test_five_year_groups_give_the_same_shift():
    groups = np.arange(40, 101, 5)
    got = result(spec(moving(YEARS, ages=groups + 2.5), groups))
    assert_allclose(values(got["rates"])[3:11], moving(AHEAD, ages=groups + 2.5)[3:11], rtol=0.02)


def test_children_go_on_declining():
    got = values(result(from_rates("horizontal", rank_one(), horizon=20))["rates"])
    assert_allclose(got[1:20, -1], rank_one(np.array([-34.5]))[1:20, 0], rtol=0.03)


def test_it_has_what_the_other_projections_have():
    target = {"years": [2069], "values": [88]}
    options = {"bootstrap": 20, "simulations": 100, "cohorts": [1950, 1951], "target_life_expectancy": target}
    got = result(from_counts("horizontal", *counts(2000), **options))
    lives = values(got["life_expectancy"])[0]
    assert lives[-1] == pytest.approx(88)
    assert values(got["variants"]["high"]["life_expectancy"])[0, -1] < 88 < band(got["life_expectancy"], 80)[1, 0, -1]
    assert "bands" in got["shift"]
    assert "bands" in got["cohorts"]["life_expectancy"]


def test_it_is_a_source_and_a_method_of_a_back_test():
    nested = spec(moving(YEARS), horizon=60)
    annuity = {"kind": "annuity", "sex": "male", "mortality": {"spec": nested}, "interest": 0, "basis": "period"}
    lives = values(result(nested | {"report_ages": [65]})["life_expectancy"])[0, 0]
    assert values(result(annuity)["factors"])[0, 0] - 0.5 == pytest.approx(lives, abs=0.01)
    data = {"p": {name: nested[name] for name in ("sex", "rates", "open_age")}}
    test = {"kind": "backtest", "populations": data, "methods": {"m": {"kind": "horizontal"}}, "report_ages": [65]}
    assert result(test)["ranking"][0]["method"] == "m"


def test_it_needs_old_ages():
    assert refusal(from_rates("horizontal", rank_one(walk())[:70], AGES[:70])).code == "too_few_ages"
