import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from compute.evidence import Evidence, apparent_size


@pytest.mark.parametrize("zeros_shown", [False, True])
def test_a_suppressed_cell_has_the_slope_and_the_information_of_its_censored_likelihood(zeros_shown):
    events = np.array([[np.nan, np.nan, np.nan, 5, 0 if zeros_shown else 7]])
    rates, found = np.array([[0.5, 4, 9, 5, 5]]), Evidence.of(events, np.ones((1, 5)))

    def likelihood(shift):
        mean = rates[0, :3] * np.exp(shift)
        return np.log(poisson.cdf(4, mean) - zeros_shown * poisson.pmf(0, mean))

    filled, expected, known = (each[0, :3] for each in found.given(rates))
    assert_allclose(filled - expected, (likelihood(1e-5) - likelihood(-1e-5)) / 2e-5, atol=1e-6)
    assert_allclose(expected * known, (2 * likelihood(0) - likelihood(1e-3) - likelihood(-1e-3)) / 1e-6, atol=1e-4)


def test_nulls_are_suppressed_only_among_counts_that_reach_a_small_limit():
    def suppressed(least, **options):
        return Evidence.of(np.array([[np.nan, least, 500]]), np.ones((1, 3)), **options).suppressed.any()

    assert [suppressed(least) for least in (1, 3, 10, 20, 80)] == [False, True, True, True, False]
    assert (suppressed(80, suppressed_below=50), suppressed(10, suppressed_below=1)) == (True, False)


@pytest.mark.parametrize("size", [30, 3000])
def test_the_scatter_of_rates_tells_their_exposure(size):
    rng, shares = np.random.default_rng(1), np.linspace(1, 0.5, 40)
    true = np.outer(np.geomspace(0.01, 0.2, 40), np.exp(rng.normal(0, 0.05, 30) - 0.01 * np.arange(30)))
    rates = rng.poisson(true * size * shares[:, None]) / (size * shares[:, None])
    assert apparent_size(rates, shares, 1e6, 1) == pytest.approx(size, rel=0.2)
    assert apparent_size(np.outer(true[:, 0], np.ones(5)), shares, 1e6, 1) == pytest.approx(1e6)
