import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from tests.support.specs import by_code, compute, matrix, refusal, result, values
from tests.support.synthetic import FERTILE_AGES, log_gamma_cdf, log_gamma_spec, schedule

NAMES = ("C", "u", "b", "lambda")
TRUTH = (0.85, 26.0, 3.8, -0.6)
NOISY = schedule() * np.random.default_rng(0).lognormal(0, 0.08, 35)


def fits(*schedules, **options):
    return result(log_gamma_spec(*schedules, **options))["fits"]


def parameters(fit, suffix=""):
    return [fit[name + suffix] for name in NAMES]


def cut(rates, last_age):
    return np.where(last_age >= FERTILE_AGES, rates, np.nan)


@settings(max_examples=15)
@given(st.floats(0.1, 0.98), st.floats(22, 31), st.floats(2.5, 5), st.floats(-1.3, -0.05), st.integers(35, 49))
def test_the_parameters_of_a_censored_schedule_come_back(level, u, b, shape, last_age):
    (fit,) = fits(schedule(level, u, b, shape, last_age))
    assert fit["converged"]
    assert_allclose(parameters(fit), [level, u, b, shape], atol=2e-4)


@pytest.mark.parametrize(("rates", "capped"), [(cut(NOISY, 36), False), (cut(schedule(1.04), 30), True)])
def test_the_fit_is_the_maximum_of_the_likelihood_as_ogura_writes_it(rates, capped):
    m = rates[~np.isnan(rates)]

    def loss(theta):
        p = theta[0] * np.diff(log_gamma_cdf(np.arange(15, 16 + len(m)), *theta[1:]))
        return -(m @ np.log(p) + (1 - m.sum()) * np.log(1 - p.sum()))

    bounds = [(0.1, 1), (20, 35), (2, 8), (-2, -0.1)]
    want = minimize(loss, [0.95, 25, 3.5, -0.5], method="SLSQP", bounds=bounds, tol=1e-15)
    (fit,) = fits(rates)
    assert fit["log_likelihood"] == pytest.approx(-want.fun, abs=1e-8)
    assert_allclose(parameters(fit), want.x, atol=1e-3)
    assert (fit["C"] == 1) == capped


@pytest.mark.parametrize("order", ["all", "4+"])
def test_orders_that_repeat_may_pass_one(order):
    (fit,) = fits(schedule(2.4, last_age=38), order=order)
    assert fit["C"] == pytest.approx(2.4, abs=1e-4)


def test_unobserved_ages_are_not_zeros():
    rates = np.where((FERTILE_AGES < 24) | (FERTILE_AGES == 30), np.nan, schedule())
    (fit,) = fits(rates)
    assert_allclose(parameters(fit), TRUTH, atol=1e-3)
    assert fit["share_unobserved"] == pytest.approx(1 - np.nansum(rates) / 0.85, abs=1e-4)
    assert not fit["reliable"]


def test_years_are_turned_into_cohorts():
    levels = {cohort: 0.9 - 0.002 * (cohort - 1930) for cohort in range(1921, 1996)}
    years = range(1970, 2011)
    period = [[levels[year - age] * schedule(1.0)[age - 15] for year in years] for age in FERTILE_AGES]
    spec = {"kind": "log-gamma", "rates": {"1": matrix(FERTILE_AGES, period, years=years)}}
    got = result(spec | {"select": {"cohorts": [1950, 1975]}})["fits"]
    assert [(fit["cohort"], fit["last_observed_age"]) for fit in got[::25]] == [(1950, 49), (1975, 35)]
    assert_allclose([fit["C"] for fit in got], [levels[cohort] for cohort in range(1950, 1976)], atol=1e-4)


def test_selecting_years_censors_a_table_by_cohorts():
    got = fits(schedule(), schedule(), select={"years": [1900, 1985]})
    assert [fit["last_observed_age"] for fit in got] == [35, 34]


def test_rates_per_thousand_in_five_year_groups_need_their_unit():
    table = matrix([20, 25, 30, 35], [20, 90, 95, 40], cohorts=[1970])
    assert '"per": 1000' in refusal({"kind": "log-gamma", "rates": {"all": table}}).detail
    got = result({"kind": "log-gamma", "rates": {"all": table | {"per": 1000}}})
    assert got["fits"][0]["observed"] == pytest.approx(1.225)
    assert_allclose(values(got["rates"]["all"])[:4, 0], [0.02, 0.09, 0.095, 0.04], atol=1e-5)


def test_fixed_parameters_are_held_by_order_and_by_cohort():
    fixed = {"lambda": -1.287, "C": {"cohorts": [1951], "values": [0.9]}}
    free, held = fits(NOISY, NOISY, fixed=fixed, fixed_by_order={"1": {"lambda": -0.5}})
    assert (free["lambda"], held["lambda"], held["C"]) == (-0.5, -0.5, 0.9)
    assert held["log_likelihood"] < free["log_likelihood"] < fits(NOISY)[0]["log_likelihood"]


def test_fixing_the_shape_leaves_a_level_in_closed_form():
    (fit,) = fits(cut(NOISY, 25), fixed={"u": 26, "b": 3.8, "lambda": -0.6})
    assert fit["C"] == pytest.approx(NOISY[:11].sum() / schedule(1.0)[:11].sum())


def test_standard_errors_match_the_scatter_of_simulated_cohorts():
    women, p = 20_000, schedule(last_age=36)[:22]
    draws = np.random.default_rng(1).multinomial(women, np.append(p, 1 - p.sum()), 200)[:, :-1] / women
    simulated = fits(*np.hstack([draws, np.full((200, 13), np.nan)]))
    (fit,) = fits(schedule(last_age=36), cohort_sizes={"cohorts": [1950], "values": [women]})
    assert_allclose(parameters(fit, "_standard_error"), np.std([parameters(f) for f in simulated], axis=0), rtol=0.12)
    assert simulated[0]["C_standard_error"] is None


def test_exposures_stand_in_for_cohort_sizes():
    births, exposures = (matrix(FERTILE_AGES, 400 * cells, cohorts=[1950]) for cells in (schedule(), np.ones(35)))
    (fit,) = result({"kind": "log-gamma", "births": {"1": births}, "exposures": exposures})["fits"]
    assert fit["C_standard_error"] == pytest.approx(np.sqrt(0.85 * 0.15 / 400), rel=0.01)


def test_the_truncation_path_and_the_instability_come_from_the_shorter_fits():
    got = result(log_gamma_spec(cut(NOISY, 33), cut(NOISY, 32)))
    longer, shorter = got["fits"]
    assert_allclose(values(got["truncation_path"]["1"])[[17, 18], 0], [shorter["C"], longer["C"]], atol=1e-5)
    foreseen = values(got["rates"]["1"])[18, 1]
    assert longer["instability"] == pytest.approx(NOISY[18] / foreseen - 1, abs=1e-4)
    assert longer["C_instability"] == pytest.approx((NOISY[18] - foreseen) / shorter["C"], abs=1e-5)


def test_a_young_cohort_is_not_identified_however_well_it_fits():
    got, diagnostics = compute(log_gamma_spec(schedule(last_age=22), schedule()))
    assert [fit["reliable"] for fit in got["fits"]] == [False, True]
    assert got["fits"][0]["reason"].startswith("not identified")
    assert "order 1 (1950)" in by_code(diagnostics)["cohorts_not_identified"]


def test_data_that_begin_at_the_peak_are_never_reliable():
    (fit,) = fits(np.where(FERTILE_AGES < 25, np.nan, schedule()), fixed={"u": 28, "b": 1.5})
    assert fit["share_unobserved"] < 0.05
    assert "past the peak" in fit["reason"]


def test_a_fixed_level_below_what_was_observed_is_not_reliable():
    assert fits(schedule(), fixed={"C": 0.5})[0]["reason"].startswith("contradicted")


HOPELESS = [np.full(35, np.nan), np.zeros(35), cut(schedule(), 16), schedule(1.2)]


def test_cohorts_that_cannot_be_fitted_do_not_fail_the_others():
    got, diagnostics = compute(log_gamma_spec(*HOPELESS, schedule()))
    assert [fit["C"] for fit in got["fits"]] == [None] * 4 + [pytest.approx(0.85, abs=1e-5)]
    assert "sum to 1.2," in got["fits"][3]["reason"]
    assert "1950-1953" in by_code(diagnostics)["cohorts_not_fitted"]


def test_a_batch_in_which_nothing_can_be_fitted_is_still_reported():
    assert compute(log_gamma_spec(*HOPELESS, error_pattern=True))[1]["fitted"] == 0


def test_the_error_pattern_of_completed_cohorts_improves_a_cohort_that_it_has_not_seen():
    def bumpy(u):
        return schedule(u=u) * (1 + 0.12 * np.sin(2.5 * (FERTILE_AGES + 0.5 - u) / 3.8))

    cohorts = [bumpy(25), bumpy(25.3), bumpy(25.7), cut(bumpy(27), 40)]
    plain, corrected = (result(log_gamma_spec(*cohorts, error_pattern=on)) for on in (False, True))
    assert corrected["fits"][3]["root_mean_square_error"] < plain["fits"][3]["root_mean_square_error"] / 3
    assert (values(corrected["rates"]["1"]) >= 0).all()
    assert_allclose(values(corrected["rates"]["1"]).sum(axis=0), values(plain["rates"]["1"]).sum(axis=0))
    assert sum(point["value"] for point in corrected["error_pattern"]) == pytest.approx(0, abs=1e-12)


ONE = matrix(FERTILE_AGES, schedule(), cohorts=[1950])


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"rates": ONE}, "invalid_value", '{"all": MATRIX}'),
        ({"rates": {"first": ONE}}, "invalid_value", "`4+`"),
        ({"rates": {"1": ONE, "2": ONE | {"cohorts": [1951]}}}, "grids_differ", "1951"),
        ({"rates": {"1": matrix([15, 16, 20], [0.1] * 3, years=[2000])}}, "unequal_age_groups", "15-16, 20"),
        (
            {"births": {"1": ONE}, "exposures": matrix(FERTILE_AGES, np.zeros(35), cohorts=[1950])},
            "births_without_exposure",
            "age 15 of cohort 1950",
        ),
        ({"rates": {"1": ONE}, "cohort_sizes": {"cohorts": [50], "values": [9]}}, "grids_differ", "1950"),
        ({"rates": {"1": ONE}, "fixed": {"C": 1.2}}, "out_of_range", "order 1"),
        ({"rates": {"1": ONE}, "fixed_by_order": {"2": {"C": 0.5}}}, "order_not_found", "2"),
    ],
)
def test_bad_data_are_refused_with_their_cause(fields, code, words):
    fault = refusal({"kind": "log-gamma", **fields})
    assert fault.code == code
    assert words in fault.detail
