import numpy as np
import pytest
from numpy.testing import assert_allclose

from compute.fertility.forecast.learned import CONSTANTS as OF_BIRTHS
from compute.mortality.forecast.learned import CONSTANTS as OF_DEATHS
from learning import fertility, fertility_data, mortality, mortality_data, world
from service.kinds.convert import matrix
from tests.support import real
from tests.support.specs import band, by_code, compute, result, values

SEXES = ("female", "male")
NIGER, KENYA, ISRAEL = 562, 404, 376


def on_the_wire(surface):
    return matrix(surface).model_dump() | {"values": surface.values.tolist()}


def test_learning_from_an_eighth_of_the_countries_comes_near_the_shipped_mortality_constants():
    populations = mortality_data.load(real.path("data"))
    pattern = mortality.usual_pattern(populations)
    assert_allclose([*pattern.male, *pattern.paces], [*OF_DEATHS.pattern.male, *OF_DEATHS.pattern.paces], rtol=1e-4)
    some = sorted({each.country for each in populations})[::8]
    found = mortality.learn([each for each in populations if each.country in some])
    assert np.corrcoef(found.weights, OF_DEATHS.weights)[0, 1] > 0.8
    assert found.slope == pytest.approx(OF_DEATHS.slope, rel=0.4)


def test_learning_from_an_eighth_of_the_countries_comes_near_the_shipped_fertility_constants():
    populations = fertility_data.load(real.path("data"))
    assert_allclose(fertility.usual_paces(populations), OF_BIRTHS.paces, rtol=1e-4)
    some = sorted({each.country for each in populations})[::8]
    found = fertility.learn([each for each in populations if each.country in some])
    assert np.corrcoef(found.weights, OF_BIRTHS.weights)[0, 1] > 0.5
    assert found.errors[0] == pytest.approx(OF_BIRTHS.errors[0], rel=0.4)


def test_what_was_known_by_a_year_has_nothing_of_later_ones():
    deaths, births = (
        [each.until(1992) for each in part.load(real.path("data"), 2012) if each.began <= 1980]
        for part in (mortality_data, fertility_data)
    )
    assert max(data.last_observed_year for each in deaths for data in (*each.saw.values(), *each.now.values())) == 1992
    assert max(each.tfr.by_year().labels[-1] for each in births) == 1992
    assert max(table.by_year().times[-1] for each in births for table in (each.saw, each.rates)) == 1992


def test_iceland_whose_counts_it_never_saw_is_forecast_better_than_by_lee_miller():
    sexes = {sex: real.mortality("ISL", sex, 1950, 2019) for sex in SEXES}
    got = result({"kind": "backtest", "populations": sexes, "methods": {"ours": {"kind": "mortality-forecast"}}})
    assert got["ranking"][0]["method"] == "ours"
    held = [each["coverage"] for each in got["bands"] if each["method"] == "ours" and each["level"] == 95]
    assert min(held) > 0.85


@pytest.mark.parametrize(("population", "shocks"), [("USA", [2020, 2021, 2022]), ("ISL", [2022]), ("JPN", [2022])])
def test_a_century_of_mortality_is_plausible(population, shocks):
    sexes = {sex: real.mortality(population, sex, 1950, 2022) for sex in SEXES}
    got, diagnostics = compute({"kind": "mortality-forecast", "populations": sexes, "horizon": 100, "simulations": 20})
    women, men = (np.log(values(got["populations"][sex]["rates"])) for sex in sexes)
    assert [year for year in diagnostics["populations"]["male"]["shock_years"] if year > 2015] == shocks
    assert (np.diff([women[45:], men[45:]], axis=1) > 0).all()
    assert (men[15:95] >= women[15:95]).all()
    assert np.exp(women[0, -1]) > 1e-4
    assert 90 < values(got["populations"]["female"]["life_expectancy"])[0, -1] < 100


@pytest.mark.parametrize(("population", "sex"), [("JPN", "female"), ("POL", "male")])
def test_the_open_age_hardly_moves_fifty_years_gain(population, sex):
    spec = {"kind": "mortality-forecast", **real.mortality(population, sex, 1985, 2019), "simulations": 20}
    gains = [
        np.ptp(values(result(spec | {"open_age": age})["populations"][sex]["life_expectancy"])[0])
        for age in (100, 85, 80)
    ]
    assert_allclose(gains, gains[0], atol=0.6)


@pytest.mark.parametrize("country", [NIGER, KENYA, ISRAEL])
def test_from_the_uns_tables_it_comes_near_its_estimates_of_2023(country):
    folder = real.path("data/un")
    sexes = {sex: {"sex": sex, "rates": on_the_wire(world.death_rates(folder, 2024, sex)[country])} for sex in SEXES}
    lives = result({"kind": "mortality-forecast", "populations": sexes, "horizon": 4})["populations"]["female"]
    births = {"all": on_the_wire(world.birth_rates(folder, 2024)[country])}
    tfr = result({"kind": "fertility-forecast", "rates": births, "horizon": 4})["tfr"]
    for name, (lower, upper) in {
        "e0F": band(lives["life_expectancy"], 95)[:, 0, -1],
        "tfr": band(tfr, 95)[:, -1],
    }.items():
        assert lower < world.series(folder, 2024, name)[country].values[-1] < upper


def test_korea_is_not_told_that_it_will_rebound():
    got, diagnostics = compute({"kind": "fertility-forecast", "rates": real.period_rates("KOR"), "horizon": 100})
    assert_allclose(values(got["tfr"]), values(got["observed_tfr"])[-1], rtol=0.1)
    assert band(got["tfr"], 80)[0, 20] < 0.6
    assert "outside_experience" in by_code(diagnostics)
