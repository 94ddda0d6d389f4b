import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from tests.support.specs import by_code, compute, matrix, refusal, result, values
from tests.support.synthetic import AGES, YEARS, from_rates, rank_one

X = np.arange(131) + 0.5


def example_2(years):
    """Ishii's stylized log rates: they fall below age 25, and shift by 3/5 years a year above age 50."""
    columns = []
    for t in years:
        ages = [0, 25, 50 + 0.6 * t, 75 + 0.6 * t, 150 + 0.6 * t]
        columns.append(np.interp(X, ages, [-2 - 0.12 * t, -8 - 0.06 * t, -6, -3, 3]))
    return np.column_stack(columns)


def test_lee_carter_misfits_ishiis_example_2_and_the_transformed_model_fits():
    past, future = np.arange(31), np.arange(31, 51)
    data = matrix(range(100), np.exp(example_2(past)[:100]), years=past, last_age="closed")
    common = {"sex": "female", "rates": data, "trend": "drift", "baseline_years": None, "horizon": 20}
    # Ages as they stand at t = 30, so that the transformation reads within the data.
    age_map = matrix([0, 25, 68], [[0, 0], [25, 25], [50, 80]], years=[0, 50])
    plain, plain_fit = compute({"kind": "lee-carter", **common})
    shifted, shifted_fit = compute({"kind": "age-shift", **common, "age_map": age_map})

    # Above age 80 the first years map into Kannisto's extension, which these straight lines do not follow.
    misfits = [np.abs(values(fit["residuals"])[:81]).max() for fit in (plain_fit, shifted_fit)]
    assert misfits[0] > 0.09
    assert misfits[1] < 0.025  # what is left is interpolation across the kinks
    assert 1 - shifted_fit["explained_variance"] < (1 - plain_fit["explained_variance"]) / 1000
    errors = [np.abs(np.log(values(got["rates"])[:100]) - example_2(future)[:100]).max() for got in (plain, shifted)]
    assert errors[0] > 0.4
    assert errors[1] < 0.01
    assert shifted["shift_forecast"] is None


def logistic(shift, slope):
    """Senescence by the logistic, and childhood mortality that falls at a steady pace."""
    t = np.arange(len(shift))
    return expit(slope * (X[:101, None] - shift)) + np.where(X[:101, None] < 20, 1e-3 * np.exp(-0.03 * t), 0)


def spec(rates, **options):
    return from_rates("age-shift", rates, **{"horizon": 20, "trend": "drift"} | options)


SHIFTS = 98 + 0.2 * np.arange(50)


@pytest.mark.parametrize("form", ["four-piece", "three-piece"])
def test_a_steadily_shifting_curve_goes_on_shifting(form):
    got, diagnostics = compute(spec(logistic(SHIFTS[:30], 0.11), transformation=form))
    assert_allclose(values(got["shift"]), SHIFTS[:30], atol=1e-4)
    assert_allclose(values(got["shift_forecast"]), SHIFTS[30:], atol=0.01)
    assert_allclose(values(got["rates"])[56:110], expit(0.11 * (X[56:110, None] - SHIFTS[30:])), rtol=0.003)
    assert (got["rates"]["ages"][-1], got["rates"]["last_age"]) == (110, "open")
    assert diagnostics["steadiness"]["steady"]

    age_map = values(got["age_map"])
    assert_allclose(age_map[80], 80 + SHIFTS - SHIFTS[29], atol=0.01)
    assert_allclose(age_map[:26], np.tile(np.arange(26.0)[:, None], 50), atol=1e-9)


def test_the_age_map_of_a_run_reproduces_it_as_a_custom_transformation():
    first = result(spec(logistic(SHIFTS[:30], 0.11)))
    second = result(spec(logistic(SHIFTS[:30], 0.11), age_map=first["age_map"]))
    assert_allclose(values(second["rates"]), values(first["rates"]), rtol=1e-6)


def test_a_steepening_curve_is_warned_of_and_can_be_followed():
    slopes = 0.1 + 0.0005 * np.arange(50)
    rates = logistic(np.full(30, 102.0), slopes[:30])
    diagnostics = compute(spec(rates))[1]
    assert not diagnostics["steadiness"]["steady"]
    assert "`tvf`" in by_code(diagnostics)["slope_not_steady"]
    assert_allclose(values(result(spec(rates, slope_trend="regression"))["slope_forecast"]), slopes[30:], atol=5e-4)


@pytest.mark.parametrize("trend", ["drift", "komatsu"])
def test_an_observed_jump_off_sets_out_from_a_shocked_year(trend):
    rates = logistic(np.append(SHIFTS[:29], SHIFTS[29] - 3), 0.11)
    got = result(spec(rates, trend=trend, jump_off="observed", exclude_years=[2019], jump_off_year=2019))
    assert_allclose(values(got["rates"])[56:100, 0], expit(0.11 * (X[56:100] - SHIFTS[30] + 3)), rtol=0.003)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"rates": matrix(AGES[::5], rank_one()[::5], years=YEARS)}, "single_ages_needed"),
        ({"select": {"ages": [60, 100]}}, "too_few_ages"),
        ({"age_map": matrix([0, 50], [[0, 0], [50, 60]], years=[1990, 2019])}, "year_not_found"),
        ({"age_map": matrix([0, 50], [[0, 0], [50, -1]], years=[1990, 2100])}, "transformation_not_increasing"),
        ({"adjust": "e0"}, "invalid_value"),
        ({"transformation": "custom"}, "invalid_value"),
    ],
)
def test_what_the_model_cannot_take_is_refused_at_submission(options, code):
    assert refusal(spec(rank_one()) | options).code == code
