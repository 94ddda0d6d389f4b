import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.kinds.backtest import rolling
from tests.support.specs import band, by_code, compute, matrix, refusal, result, values
from tests.support.synthetic import (
    FERTILE_AGES,
    FERTILE_YEARS,
    YEARS,
    both_sexes,
    from_rates,
    rank_one,
    shifting_fertility,
    walk,
)

RATES, BIRTHS = rank_one(walk()), sum(shifting_fertility(0.1, -0.004).values())
DEATH_KINDS = ("lee-carter", "age-shift", "tvf", "li-lee", "mortality-forecast")


def methods(*kinds):
    return {kind.replace("-", "_"): {"kind": kind} for kind in kinds}


def of_births(table=None, **options):
    rates = {"all": table or matrix(FERTILE_AGES, BIRTHS, years=FERTILE_YEARS)}
    return {
        "kind": "backtest",
        "fertility": {"rates": rates},
        "methods": methods("cohort-fertility", "fertility-forecast"),
        **options,
    }


def row(rows, **labels):
    (found,) = (each for each in rows if labels.items() <= each.items())
    return found


def test_scores_are_those_of_the_method_run_by_itself():
    got = result(both_sexes("backtest", RATES, RATES, methods=methods("lee-carter"), origins=[2009], horizon=12))
    alone = result(from_rates("lee-carter", RATES[:, :20], years=YEARS[:20], horizon=10))["rates"]
    actual = np.log(RATES[:100, 20:])
    errors, frozen = np.log(values(alone)[:100]) - actual, np.log(RATES[:100, 19:20]) - actual
    ours = {"method": "lee_carter", "measure": "log_rates"}
    wanted = {"cells": 2000, "mean_absolute_error": np.abs(errors).mean(), "bias": errors.mean()}
    assert row(got["scores"], **ours) == pytest.approx(
        ours | wanted | {"relative_error": np.abs(errors).sum() / np.abs(frozen).sum()}
    )
    assert row(got["by_horizon"], **ours, horizon=3)["bias"] == pytest.approx(errors[:, 2].mean())
    assert row(got["by_age"], **ours, age=40)["bias"] == pytest.approx(errors[40].mean())

    lower, upper = np.log(band(alone, 80)[:, :100])
    score = upper - lower + 10 * (np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0))
    held = (lower <= actual) & (actual <= upper)
    assert row(got["bands"], **ours, level=80) == pytest.approx(
        ours | {"level": 80, "coverage": held.mean(), "interval_score": score.mean()}
    )
    assert got["ranking"][-1] == {"rank": 3, "method": "frozen_rates", "score": 1, "failures": 0}


def test_completed_fertility_is_scored_on_the_diagonal():
    got, diagnostics = compute(of_births(origins=[1990], horizon=20))
    past = BIRTHS[:, np.minimum(np.arange(51), 30)]
    diagonal = (FERTILE_AGES - 15, 1960 + FERTILE_AGES - 1960)
    ours = row(got["by_age"], method="frozen_rates", measure="completed", age=30)
    assert ours["bias"] == pytest.approx(past[diagonal].sum() / BIRTHS[diagonal].sum() - 1)
    assert {each["method"] for each in got["bands"]} == {"fertility_forecast", "cohort_fertility"}
    assert "`fertility_forecast`" in by_code(diagnostics)["constants_saw_the_future"]


def forecasts_made(monkeypatch, spec):
    made = []
    for name in ("mortality_outcomes", "fertility_outcomes"):
        scoring = getattr(rolling, name)

        def recording(actual, origin, forecast, *more, scoring=scoring):
            made.append(getattr(forecast, "rates", forecast))
            return scoring(actual, origin, forecast, *more)

        monkeypatch.setattr(rolling, name, recording)
    scores = result(spec)["scores"]
    monkeypatch.undo()
    return [
        np.array([each.values, *np.reshape(list(each.bands.values()), (-1, *each.values.shape))]) for each in made
    ], scores


def by_cohorts(rates):
    cohorts = np.arange(1911, 1996)
    columns = cohorts + FERTILE_AGES[:, None] - 1960
    cells = np.take_along_axis(rates, columns.clip(0, 50), axis=1)
    return matrix(FERTILE_AGES, np.where((columns >= 0) & (columns <= 50), cells, np.nan), cohorts=cohorts)


@pytest.mark.parametrize(
    "spec",
    [
        lambda k: both_sexes(
            "backtest", None, RATES * np.where(YEARS > 2009, k, 1), methods=methods(*DEATH_KINDS), origins=[2009]
        ),
        lambda k: of_births(
            matrix(FERTILE_AGES, BIRTHS * np.where(FERTILE_YEARS > 1995, k, 1), years=FERTILE_YEARS), origins=[1995]
        ),
        lambda k: of_births(by_cohorts(BIRTHS * np.where(FERTILE_YEARS > 1995, k, 1)), origins=[1995]),
    ],
    ids=["mortality", "fertility", "fertility by cohorts"],
)
def test_changing_the_future_changes_the_scores_and_no_forecast(monkeypatch, spec):
    (forecasts, scores), (again, other_scores) = (forecasts_made(monkeypatch, spec(factor)) for factor in (1, 0.6))
    assert len(forecasts) >= 2
    assert all(np.array_equal(*pair) for pair in zip(forecasts, again, strict=True))
    assert scores != other_scores


def test_a_method_that_fails_at_one_origin_is_reported_and_still_ranked():
    arima = {"late": {"kind": "lee-carter", "trend": "arima", "arima_order": [0, 1, 0]}}
    got, diagnostics = compute(
        both_sexes("backtest", methods=arima | methods("lee-carter"), origins=[1996, 2009], horizon=10)
    )
    assert {(each["method"], each["origin"], each["code"]) for each in diagnostics["failures"]} == {
        ("late", 1996, "too_few_years")
    }
    late, plain = (row(got["ranking"], method=name) for name in ("late", "lee_carter"))
    assert (late["failures"], plain["score"] < late["score"] < 1) == (2, True)
    assert "methods_failed" in by_code(diagnostics)


def test_methods_on_different_ages_are_judged_on_the_same_cells():
    old = {"old": {"kind": "lee-carter", "select": {"ages": [60, 89]}}}
    got = result(both_sexes("backtest", methods=old | methods("lee-carter"), horizon=5, report_ages=[65]))
    assert_allclose([each["cells"] for each in got["scores"] if each["measure"] == "log_rates"], 2 * 3 * 5 * 30)


@pytest.mark.parametrize(
    ("method", "pointer"),
    [
        ({"kind": "lee-carter", "trnd": 1}, "trnd"),
        ({"kind": "tempo"}, "kind"),
        ({"kind": "cohort-fertility"}, "kind"),
        ({"kind": "tvf", "horizon": 3}, "horizon"),
    ],
)
def test_a_fault_in_a_method_is_pointed_at(method, pointer):
    assert refusal(both_sexes("backtest", methods={"m": method})).pointer == f"/methods/m/{pointer}"
