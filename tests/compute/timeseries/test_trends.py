import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import curve_fit
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from compute.tables import Series
from compute.timeseries.arima import Arima
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import Origin
from compute.timeseries.komatsu import Komatsu
from compute.timeseries.outliers import last_departure
from compute.timeseries.reversion import Reversion
from tests.support.synthetic import YEARS, walk

T = np.arange(30.0)
BENDING = 60 * np.exp(-T / 20) + np.random.default_rng(0).normal(0, 0.5, 30)


def forecast(trend, years, k, horizon=10):
    years, k = np.asarray(years), np.asarray(k, dtype=float)
    return trend.forecast(Series(years, k), Origin(years[-1], k[-1]), years[-1] + np.arange(1, horizon + 1))


def test_drift_is_per_calendar_year():
    got = forecast(Drift(), [1990, 1995, 2010], [10, 5, -10])
    assert got.parameters == {"drift": -1, "sigma": 0}
    assert_allclose(got.central[:2], [-11, -12])


def test_drift_bands_hold_their_share_of_simulated_walks_with_gaps():
    rng, years = np.random.default_rng(4), np.delete(np.arange(120), [7, 8, 9, 40, 77])
    held = 0
    for k in np.cumsum(rng.normal(-1, 2, (2000, 150)), axis=1):
        lower, upper = forecast(Drift(), years, k[years], 30).series([80]).bands[80]
        held += lower[-1] <= k[-1] <= upper[-1]
    assert held / 2000 == pytest.approx(0.8, abs=0.025)


def test_arima_without_terms_is_the_random_walk_with_drift():
    years, k = np.delete(YEARS, [4, 5]), np.delete(walk(), [4, 5])
    got, want = forecast(Arima((0, 1, 0)), years, k), forecast(Drift(), years, k)
    assert_allclose([got.central, *got.covariance], [want.central, *want.covariance], rtol=1e-9)


def test_arima_finds_a_moving_average_and_forecasts_as_the_standard_form_does():
    noise = np.random.default_rng(5).normal(0, 1, 301)
    k = np.cumsum(-1 + noise[1:] - 0.6 * noise[:-1])
    got = forecast(Arima((0, 1, 1)), np.arange(300), k)
    assert got.parameters["ma1"] == pytest.approx(-0.6, abs=0.08)
    assert_allclose(got.central, ARIMA(k, order=(0, 1, 1), trend="t").fit().forecast(10), atol=0.02)
    orders = [(p, 1, q) for p in range(3) for q in range(3 - p)]
    best = min(orders, key=lambda order: ARIMA(k, order=order, trend="t").fit().aicc)
    assert forecast(Arima(), np.arange(300), k).description == "ARIMA({},{},{}) with drift".format(*best)


def test_arima_continues_a_straight_line_and_says_so():
    got = forecast(Arima(), YEARS, -T)
    assert_allclose(got.central, -np.arange(30, 40))
    assert got.notes[0].code == "arima_not_needed"


def test_komatsus_curve_is_the_mean_of_two_least_squares_fits():
    def exponential(t, p, q, r):
        return p + q * np.exp(-t / r)

    def logarithm(t, p, q, r):
        return p + q * np.log(t + r)

    ahead = np.arange(30, 80)
    want = [
        f(ahead, *curve_fit(f, T, BENDING, start)[0])
        for f, start in ((exponential, (0, 60, 20)), (logarithm, (99, -20, 9)))
    ]
    assert_allclose(forecast(Komatsu(), YEARS, BENDING, 50).central, np.mean(want, axis=0), atol=0.01)


def test_komatsus_curve_continues_a_line_that_does_not_bend():
    assert_allclose(forecast(Komatsu(), YEARS, -T, 50).central, -np.arange(30, 80), atol=0.02)


def test_an_anchored_curve_is_the_same_curve_through_the_last_value():
    k = BENDING + 3 * (T == 29)
    free, anchored = (forecast(Komatsu(anchored), YEARS, k).central for anchored in (False, True))
    assert_allclose(np.diff(anchored), np.diff(free))
    assert anchored[0] - k[-1] == pytest.approx(free[1] - free[0], abs=0.05)


def test_komatsus_paths_follow_their_seed():
    first, again, other = (forecast(Komatsu(seed=seed), YEARS, BENDING).deviations for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("shock", "outlying"), [([0, 0], False), ([0, 6], True), ([6, 6], True)])
def test_a_shock_is_found_in_its_first_and_its_second_year(shock, outlying):
    k = walk() + np.append(np.zeros(28), shock)
    assert (last_departure(Series(YEARS, k)).score > 3) == outlying


def test_a_short_series_is_not_judged():
    assert last_departure(Series(YEARS[:6], walk()[:6])) is None


def test_the_paths_of_an_arima_have_the_covariance_of_its_recursion():
    k = np.cumsum(lfilter([1], [1, -0.6], np.random.default_rng(4).normal(size=3000)))
    got = Arima((1, 1, 0)).forecast(Series(np.arange(3000), k), Origin(2999, k[-1]), np.arange(3000, 3005))
    response = np.cumsum(got.parameters["ar1"] ** np.arange(5)) * got.parameters["sigma"]
    assert_allclose(got.paths(np.eye(5)) - got.central[:, None], np.tril(toeplitz(response)), atol=0.02)


def test_reversion_finds_an_ar1_across_gaps():
    k = 3 + lfilter([1], [1, -0.8], np.random.default_rng(5).normal(size=6000))
    years = np.flatnonzero(np.arange(6000) % 7 < 4)
    got = Reversion().forecast(Series(years, k[years]), Origin(6000, 10.0), np.array([6001, 6100]))
    assert got.parameters == pytest.approx({"persistence": 0.8, "level": 3, "sigma": 1}, rel=0.05)
    assert_allclose(np.diag(got.covariance), [1, 1 / 0.36], rtol=0.1)
