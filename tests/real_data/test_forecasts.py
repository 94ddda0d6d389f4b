import numpy as np
import pytest
from numpy.testing import assert_allclose

from compute.fertility.forecast.learned import CONSTANTS as OF_BIRTHS
from compute.mortality.forecast.learned import CONSTANTS as OF_DEATHS
from learning import fertility, mortality
from tests.support import real
from tests.support.specs import band, compute, result, values


def test_the_shipped_constants_are_what_the_scripts_learn():
    deaths = mortality.learn(mortality.cases(mortality.load(real.path("data/hmd"))))
    births = fertility.learn(fertility.cases(fertility.load(real.path("data/hfd/asfrRR.txt"))))
    assert_allclose([*deaths.weights, deaths.slope], [*OF_DEATHS.weights, OF_DEATHS.slope], rtol=1e-3)
    assert_allclose([*births.weights, *births.errors], [*OF_BIRTHS.weights, *OF_BIRTHS.errors], atol=0.02)


def test_iceland_which_it_never_saw_is_forecast_better_than_by_lee_miller():
    sexes = {sex: real.mortality("ISL", sex, 1950, 2019) for sex in ("female", "male")}
    got = result({"kind": "backtest", "populations": sexes, "methods": {"ours": {"kind": "mortality-forecast"}}})
    assert got["ranking"][0]["method"] == "ours"
    held = [each["coverage"] for each in got["bands"] if each["method"] == "ours" and each["level"] == 95]
    assert min(held) > 0.85


@pytest.mark.parametrize(("population", "shocks"), [("USA", [2020, 2021, 2022]), ("ISL", []), ("JPN", [2022])])
def test_a_century_of_mortality_is_plausible(population, shocks):
    sexes = {sex: real.mortality(population, sex, 1950, 2022) for sex in ("female", "male")}
    got, diagnostics = compute({"kind": "mortality-forecast", "populations": sexes, "horizon": 100, "simulations": 20})
    women, men = (np.log(values(got["populations"][sex]["rates"])) for sex in sexes)
    assert diagnostics["populations"]["male"]["shock_years"] == shocks
    assert (np.diff([women[45:], men[45:]], axis=1) > 0).all()
    assert (men[15:95] >= women[15:95]).all()
    assert 90 < values(got["populations"]["female"]["life_expectancy"])[0, -1] < 100


def test_koreas_band_leaves_room_for_hardly_any_recovery():
    tfr = result({"kind": "fertility-forecast", "rates": real.period_rates("KOR"), "horizon": 100})["tfr"]
    assert ((values(tfr) > 0.65) & (values(tfr) < 1.4)).all()
    assert band(tfr, 95)[0].max() < 0.8
