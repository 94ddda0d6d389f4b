"""A column with a `period` is the mean of several years. Steady change gives the same answer from either grid."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from compute.splitting import members, split_means
from compute.tables import Series
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import Origin, in_single_years
from service.files.reading.reader import read
from service.kinds import KINDS
from tests.support.specs import by_code, by_label, compute, matrix, refusal, result, values
from tests.support.synthetic import AGES, AX, BX, FERTILE_AGES, schedule, shifting_fertility

YEARS = np.arange(1960, 2020)


def deaths_data(period, sex="female", factor=1.0):
    """Log rates that fall in a straight line, taken in the middle of each period."""
    labels = YEARS[::period]
    rates = factor * np.exp(AX[:, None] - np.outer(BX, labels + (period - 1) / 2 - 1990))
    tables = {"deaths": 1e6 * rates, "exposures": np.full(rates.shape, 1e6)}
    return {"sex": sex} | {name: matrix(AGES, cells, years=labels, period=period) for name, cells in tables.items()}


def mortality_spec(kind, period, **options):
    if kind in ("li-lee", "mortality-forecast"):
        data = {"populations": {"f": deaths_data(period), "m": deaths_data(period, "male", 1.4)}}
    else:
        data = deaths_data(period)
    return {"kind": kind, **data, **options}


def tables_in(node, path=""):
    if isinstance(node, dict) and "values" in node:
        yield path, node
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from tables_in(child, f"{path}.{key}")


def in_fives(rates, years):
    means = rates.reshape(len(rates), -1, 5).mean(axis=2)
    return matrix(FERTILE_AGES, means, years=years[::5], period=5)


@pytest.mark.parametrize("period", [2, 5])
@pytest.mark.parametrize(
    ("kind", "options", "slack"),
    [
        ("lee-carter", {}, 1e-4),
        ("lee-carter", {"trend": "komatsu", "jump_off": "observed"}, 1e-3),
        ("lee-carter", {"trend": "arima"}, 1e-4),
        ("gapc", {"model": "lc", "simulations": 20}, 1e-4),
        ("li-lee", {"simulations": 20}, 1e-3),
        ("tvf", {}, 0.03),
    ],
)
def test_a_projection_from_periods_is_that_from_their_years(kind, options, slack, period):
    def lives(each):
        got = result(mortality_spec(kind, each, horizon=10, **options))
        return got.get("populations", {"f": got})["f"]["life_expectancy"]

    assert lives(period)["years"] == list(range(2020, 2030))
    assert_allclose(values(lives(period)), values(lives(1)), atol=slack)


@pytest.mark.parametrize("kind", ["life-table", "lee-carter", "age-shift", "tvf", "decline-or-shift", "gapc", "li-lee"])
def test_tables_of_the_past_keep_their_period_and_those_of_the_future_have_none(kind):
    got, diagnostics = compute(mortality_spec(kind, 5, **({"model": "lc"} if kind == "gapc" else {})))
    found = [(name, table) for name, table in tables_in(got | diagnostics) if table.get("years")]
    assert found
    assert [name for name, t in found if t.get("period") != (5 if t["years"][-1] < 2020 else None)] == []


def test_a_random_walk_seen_in_periods_has_honest_errors():
    walks = np.random.default_rng(1).normal(-1, 2, (1500, 61)).cumsum(axis=1)
    labels, forecasts = np.arange(0, 60, 5), []
    for means in walks[:, :60].reshape(-1, 12, 5).mean(axis=2):
        index = Series(labels, means, period=5)
        forecasts.append(in_single_years(Drift(), index, Origin(55, means[-1]), np.array([60])))
    misses = walks[:, 60] - [each.central[0] for each in forecasts]
    assert np.mean([each.parameters["sigma"] ** 2 for each in forecasts]) == pytest.approx(4, rel=0.06)
    assert np.mean([each.covariance[0, 0] for each in forecasts]) == pytest.approx(np.mean(misses**2), rel=0.1)


def test_a_target_by_periods_is_met_in_their_middles():
    target = {"years": [2020, 2025], "values": [90, 91], "period": 5}
    lives = result(mortality_spec("lee-carter", 5, horizon=10, target_life_expectancy=target))["life_expectancy"]
    assert_allclose(values(lives)[0], 89.6 + 0.2 * np.arange(10), atol=1e-4)


def test_an_annuity_takes_each_years_rates_from_its_period():
    rates = np.exp(AX[60:, None]) * [1, 0.5]
    tables = (
        matrix(AGES[60:], rates, years=[2020, 2025], period=5),
        matrix(AGES[60:], np.repeat(rates, 5, axis=1), years=range(2020, 2030)),
    )
    spec = {"kind": "annuity", "sex": "male", "ages": [65], "interest": 0.02}
    by_periods, by_years = (result(spec | {"mortality": {"rates": each, "hold_last_year": True}}) for each in tables)
    assert by_periods == by_years


def test_cohort_fertility_from_periods_is_near_that_from_years():
    rates = shifting_fertility(0.05, -0.002, years=YEARS)
    by_years, by_periods = (
        compute({"kind": "cohort-fertility", "rates": {order: table(each) for order, each in rates.items()}})
        for table in (lambda each: matrix(FERTILE_AGES, each, years=YEARS), lambda each: in_fives(each, YEARS))
    )
    fine, coarse = (by_label(got["variants"]["medium"]["completed"]) for got, _ in (by_years, by_periods))
    assert_allclose([coarse[c] for c in (1960, 1975, 1990)], [fine[c] for c in (1960, 1975, 1990)], atol=0.01)
    assert "periods_split" in by_code(by_periods[1])


def test_tempo_is_per_calendar_year():
    rates = {order: in_fives(each, YEARS) for order, each in shifting_fertility(0.05, years=YEARS).items()}
    adjusted = result({"kind": "tempo", "rates": rates})["adjusted_tfr"]
    assert (adjusted["period"], adjusted["years"][0]) == (5, 1960)
    assert_allclose(values(adjusted)[1:-1], 1.8, atol=0.01)


def test_a_back_test_sees_no_year_of_a_later_period_and_scores_whole_periods():
    spec = {"kind": "backtest", "populations": {"f": deaths_data(5)}, "horizon": 12}
    got, diagnostics = compute(spec | {"methods": {"lc": {"kind": "lee-carter"}}})
    assert diagnostics["origins"] == [1984, 1989, 1994, 1999, 2004]
    own = [each for each in got["by_horizon"] if (each["method"], each["measure"]) == ("lc", "e0")]
    assert [each["horizon"] for each in own] == [5, 10]
    assert max(each["mean_absolute_error"] for each in own) < 0.005


def test_what_cannot_have_a_period_refuses_it_by_name():
    scenario = json.loads(KINDS["scenario"].example())
    count = matrix(AGES, np.ones(101), years=[scenario["base_year"]], period=5)
    cohorts = {"1": matrix(FERTILE_AGES, schedule(), cohorts=[1950], period=5)}
    overlapping = {"sex": "male", "rates": matrix([80], [0.1, 0.1], years=[2000, 2001], period=3)}
    mixed = deaths_data(5) | {"exposures": deaths_data(5)["exposures"] | {"period": 1}}
    for spec, pointer in (
        (scenario | {"population": {"female": count, "male": count}}, "/population/female/period"),
        (mortality_spec("gapc", 5, model="apc"), "/deaths/period"),
        ({"kind": "log-gamma", "rates": cohorts}, "/rates/1/period"),
        ({"kind": "life-table", **overlapping}, "/rates/years/1"),
        ({"kind": "life-table", **mixed}, "/exposures"),
    ):
        fault = refusal(spec)
        assert (fault.pointer, "`period`" in fault.detail) == (pointer, True)


@pytest.mark.parametrize(
    ("labels", "period", "warned"),
    [
        ("1950-1955,1955-1960", 5, False),
        ("1950-1954,1955-1959", 5, False),
        ("1995-99,2000-04,2010-14", 5, False),
        ("2015-2020", 5, False),
        ("2018-2020", 3, False),
        ("2018/19,2019/20", None, False),
        ("1950,1955", None, False),
        ("2005-10,2010-10", None, False),
        ("2017-2019,2018-2020", None, True),
        ("1947-1949,1950-1954", None, True),
    ],
)
def test_readers_tell_a_period_from_its_labels(labels, period, warned):
    row = ",0.5" * len(labels.split(","))
    tables, report = read(f"age,{labels}\n0{row}\n1{row}\n".encode())
    assert [table.get("period") for table in tables.values()] == [period]
    assert ("periods_uneven" in [note.code for note in report.notes]) == warned


def test_split_means_keep_each_group_and_follow_steady_growth():
    years, starts = np.arange(20), np.array([0, 5, 15])
    belongs, growth = members(starts, np.full(3, 5.0), years), np.exp(0.1 * years)
    means = np.column_stack([belongs @ growth / 5, [1, 0, 2], [0, 0, 0]])
    split = split_means(means, belongs)
    assert_allclose(belongs @ split / 5, means)
    assert_allclose(split[:, 0], growth, rtol=1e-3)
    assert (split >= 0).all()
