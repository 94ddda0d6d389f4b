import numpy as np
import pytest
from numpy.testing import assert_allclose

from service import x11
from tests.support.specs import by_code, compute, refusal, result

T = np.arange(132)
COURSE = np.interp(T, [0, 40, 90, 131], [1.45, 1.3, 1.42, 1.3])
SEASONS = 1 + 0.04 * np.sin(2 * np.pi * T / 12)
METHODS = ["stl", pytest.param("x11", marks=pytest.mark.skipif(not x11.available(), reason="no X-11 for this system"))]


def months(tfr=COURSE * SEASONS, order="all"):
    """From April 2000."""
    return [
        {"order": order, "year": 2000 + (t + 3) // 12, "month": (t + 3) % 12 + 1, "tfr": x} for t, x in enumerate(tfr)
    ]


def spec(rows=None, **options):
    return {"kind": "monthly-tfr", "months": rows or months(), **options}


@pytest.mark.parametrize("method", METHODS)
def test_the_seasons_go_and_the_turns_are_dated(method):
    got, diagnostics = compute(spec(months()[::-1], method=method))
    assert_allclose([month["adjusted_tfr"] for month in got["months"]], COURSE, rtol=0.003)
    assert [(p["turn"], p["year"], p["month"]) for p in got["turning_points"]] == [
        ("trough", 2003, 8),
        ("peak", 2007, 10),
    ]
    assert diagnostics["method"] == method


def test_the_last_six_months_are_provisional():
    got, diagnostics = compute(spec())
    assert [month["provisional"] for month in got["months"]] == [False] * 126 + [True] * 6
    assert "2010-10" in by_code(diagnostics)["provisional_months"]


def test_stl_follows_a_fall_in_the_last_months_and_a_stray_month_is_named():
    falling = result(spec(months(COURSE * SEASONS * np.where(T < 128, 1, 0.85)), method="stl"))["months"]
    assert falling[-1]["trend"] < 0.88 * COURSE[-1]
    assert "2004-06" in by_code(compute(spec(months(COURSE * np.where(T == 50, 8, 1))))[1])["outlying_months"]


def test_a_swing_below_the_threshold_is_no_turn():
    assert result(spec(least_swing=0.2))["turning_points"] == []


def test_orders_are_adjusted_each_and_summed_if_they_are_all_births():
    got = result(spec(months(0.4 * COURSE * SEASONS, "1") + months(0.6 * COURSE / SEASONS, "2+")))["months"]
    for order, share in {"all": 1, "1": 0.4, "2+": 0.6}.items():
        assert_allclose([month["adjusted_tfr"] for month in got if month["order"] == order], share * COURSE, rtol=0.004)


def test_without_the_program_stl_runs_and_says_so(monkeypatch):
    monkeypatch.setattr(x11, "available", lambda: False)
    diagnostics = compute(spec())[1]
    assert diagnostics["method"] == "stl"
    assert "x11_unavailable" in by_code(diagnostics)


@pytest.mark.parametrize(
    ("rows", "code", "words"),
    [
        (months()[:30], "too_few_years", "has 30"),
        (months()[:50] + months()[51:], "missing_cells", "2004-06"),
        (months() + months()[:1], "row_repeated", "2000-04"),
        (months(1000 * COURSE), "implausible_rates", "2000-04"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_months_are_named(rows, code, words):
    fault = refusal(spec(rows))
    assert fault.code == code
    assert words in fault.detail


def aging(order, level, pace):
    rows = months(level * (1 - pace) * SEASONS, order)
    return [row | {"mean_age": 28 + pace * t / 12 + 0.08 * np.cos(np.pi * t / 6)} for t, row in enumerate(rows)]


@pytest.mark.parametrize("method", METHODS)
def test_a_rising_mean_age_is_adjusted_away_order_by_order(method):
    got, diagnostics = compute(spec(aging("1", 0.8, 0.2) + aging("2+", 0.9, -0.05), method=method))
    for order, level in {"1": 0.8, "2+": 0.9, "all": 1.7}.items():
        own = [month for month in got["months"] if month["order"] == order]
        assert_allclose([month["tempo_adjusted_tfr"] for month in own[12:-12]], level, rtol=0.005)
        assert_allclose([month["tempo_adjusted_tfr"] for month in own], level, rtol=0.04)
    assert_allclose(np.diff([month["adjusted_mean_age"] for month in own], 2), 0, atol=0.01)
    assert "orders_not_separated" not in by_code(diagnostics)


def test_mean_ages_may_begin_later_but_have_no_gap():
    rows = aging("all", 1.4, 0.1)
    late = [row | {"mean_age": None} for row in rows[:20]] + rows[20:]
    got, diagnostics = compute(spec(late))
    assert [month["tempo_adjusted_tfr"] is None for month in got["months"]] == [True] * 20 + [False] * 112
    assert "orders_not_separated" in by_code(diagnostics)
    assert "lacks 2004-06" in refusal(spec([*rows[:50], rows[50] | {"mean_age": None}, *rows[51:]])).detail
    assert "tempo_too_fast" in by_code(compute(spec(aging("1", 0.8, 0.9)))[1])
