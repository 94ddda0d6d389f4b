import numpy as np
import pytest
from numpy.testing import assert_allclose

from compute.population.forecast.movers import rogers_castro
from tests.support import synthetic
from tests.support.specs import band, compute, matrix, refusal, result, told, values
from tests.support.synthetic import AGES, PEOPLE

YEARS = list(range(1990, 2020))
RATES = np.random.default_rng(4).normal(0.003, 0.002, len(YEARS))


def by_years(cells, **labels):
    return {"years": YEARS, "values": list(cells)} | labels


def spec(**fields):
    return {"kind": "migration-forecast", "horizon": 20, **(fields or {"rate": by_years(RATES)})}


def test_the_labour_peak_of_the_model_schedule_is_where_its_closed_form_says():
    ages = np.arange(10, 40, 0.001)
    peak = ages[rogers_castro(ages, 0, 0.1, 0.06, 0.1, 20, 0.4, 0.003).argmax()]
    assert peak == pytest.approx(20 - np.log(0.1 / 0.4) / 0.4, abs=0.002)


def test_rates_counts_and_flows_give_one_forecast():
    wanted = values(result(spec())["rate"])
    counts = {"migrants": {"total": by_years(1e6 * RATES)}}
    flows = {"inflows": {"total": by_years(1e6 * RATES + 9000)}, "outflows": {"total": by_years([9000] * len(YEARS))}}
    assert_allclose(values(result(spec(rate=by_years(1000 * RATES, per=1000)))["rate"]), wanted)
    for given in (counts, flows):
        found = result(spec(population=1e6, **given))
        assert_allclose(values(found["rate"]), wanted)
        assert_allclose(values(found["migrants"]), 1e6 * wanted)


def test_a_sudden_wave_fades_and_widens_the_bands():
    calm, wave = result(spec()), result(spec(rate=by_years([*RATES[:-1], 0.04])))
    assert values(wave["rate"])[0] > 0.01
    assert abs(values(wave["rate"])[-1] - values(calm["rate"])[-1]) < 0.003
    assert (np.ptp(band(wave["rate"], 95), axis=0) > np.ptp(band(calm["rate"], 95), axis=0)).all()


def test_good_and_bad_years_offset_each_other_in_the_mean():
    found = result(spec())
    assert_allclose(values(found["mean_rate"])[-1], values(found["rate"]).mean())
    assert np.ptp(band(found["mean_rate"], 95)[:, -1]) < 0.8 * np.ptp(band(found["rate"], 95)[:, -1])


def test_rates_per_thousand_are_refused_until_their_unit_is_given():
    assert "`per`" in refusal(spec(rate=by_years(1000 * RATES))).detail


def test_gaps_and_short_histories_are_named():
    found = told(spec(rate={"years": [2012, 2013, 2016, 2017], "values": [0.001, 0.002, 0.003, 0.001]}))
    assert "2014-2015" in found["years_bridged"]
    assert "short_history" in found


def students():
    net = 30 * np.exp(-(((AGES - 19) / 1.5) ** 2)) - 25 * np.exp(-(((AGES - 24) / 2) ** 2))
    table = matrix(AGES, np.outer(net, 1 + 0.1 * np.sin(YEARS)), years=YEARS)
    return spec(migrants={"female": table, "male": table}, population=2 * PEOPLE.sum())


def test_the_callers_own_ages_take_the_place_of_the_standard():
    found = result(students())
    assert [values(found[flow]["female"]).argmax() for flow in ("arriving", "leaving")] == [19, 24]
    assert "standard_ages" in told(spec())
    assert "standard_ages" not in told(students())


def test_a_scenario_applies_the_forecast_rate_to_its_own_people():
    (found,) = result(synthetic.scenario(migration={"m": {"spec": spec()}}))["projections"].values()
    assert_allclose(values(found["net_migration"]) / values(found["total"])[:-1], values(result(spec())["rate"]))


def test_students_still_arrive_in_a_town_that_loses_people():
    closed, town = result(
        synthetic.scenario(migration={"m": {"spec": students()}}, combinations=["m-m-none", "m-m-m"])
    )["projections"].values()
    assert values(town["net_migration"])[0] < 0
    assert values(town["population"]["female"])[20, 1] > values(closed["population"]["female"])[20, 1] + 10


def test_it_goes_on_from_the_migration_that_counts_imply():
    base = synthetic.scenario(migration={"m": {"spec": spec()}})
    (past,) = result(base)["projections"].values()
    sources = {name: base[name]["m"] for name in ("fertility", "mortality")}
    found = result(spec(spec={"kind": "implied-migration", "population": past["population"], **sources}))
    assert_allclose(values(found["observed_rate"]), values(result(spec())["rate"]), rtol=0.02)
    assert found["rate"]["years"][0] == 2040


def test_a_back_test_scores_it_on_what_was_known_at_the_origin():
    test = {"kind": "backtest", "migration": {"rate": by_years(RATES)}, "origins": [2009], "horizon": 10}
    found, _ = compute(test | {"methods": {"ours": {"kind": "migration-forecast"}}})
    errors = {each["method"]: each["mean_absolute_error"] for each in found["scores"] if each["measure"] == "rate"}
    own = values(result(spec(rate=by_years(RATES), select={"years": [1990, 2009]}))["rate"])[:10]
    assert errors["ours"] == pytest.approx(np.abs(own - RATES[20:]).mean())
    assert errors["no_migration"] == pytest.approx(np.abs(RATES[20:]).mean())


def test_a_slump_sends_the_young_away_though_only_the_middle_aged_have_left_so_far():
    usual = np.select([(AGES >= 20) & (AGES < 30), (AGES >= 50) & (AGES < 60)], [12.0, -10.0])
    swings = np.outer((AGES >= 20) & (AGES < 30), np.tile([40.0, -40.0], len(YEARS) // 2))
    migrants = dict.fromkeys(("female", "male"), matrix(AGES, usual[:, None] + swings, years=YEARS))
    forecast = spec(migrants=migrants, population=2 * float(np.sum(PEOPLE)))
    run = synthetic.scenario(migration={"m": {"spec": forecast}}, simulations=400)
    (found,) = result(run)["projections"].values()
    centre, (lower, upper) = values(found["support_ratio"])[-1], (end[-1] for end in band(found["support_ratio"], 80))
    assert 0.3 < (centre - lower) / (upper - lower) < 0.7
