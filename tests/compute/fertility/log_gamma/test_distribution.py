import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from compute.fertility.log_gamma import distribution
from compute.fertility.log_gamma.likelihood import log_shares
from tests.support.synthetic import log_gamma_cdf

X = np.arange(15.0, 51)
SHAPES = [-1.287, -0.21, -0.19, -1e-4, 0.0, 1e-8, 0.5]


@pytest.mark.parametrize("shape", [-2.0, -1.287, -0.1, 0.05, 0.8])
def test_the_distribution_function_agrees_with_scipys_generalized_gamma(shape):
    assert_allclose(distribution.cdf(X, 25.0, 4.0, np.array(shape)), log_gamma_cdf(X, 25, 4, shape), atol=1e-11)


@pytest.mark.parametrize("shape", [-1e-8, 0.0, 1e-8])
def test_it_is_normal_at_lambda_zero(shape):
    assert_allclose(distribution.cdf(X, 25.0, 4.0, np.array(shape)), norm.cdf(X, 25, 4), atol=1e-8)


@pytest.mark.parametrize("seam", [-1e-3, 1e-3])
def test_there_is_no_step_where_the_expansion_takes_over(seam):
    inside, outside = (distribution.cdf(X, 25.0, 4.0, np.array(seam * f)) for f in (1 - 1e-9, 1 + 1e-9))
    assert_allclose(inside, outside, atol=1e-10)


@given(st.floats(-5, 3), st.floats(0.5, 25))
def test_far_tails_are_finite(shape, b):
    edges = np.array([5.0, 6, 79, 80])
    shares, scores = log_shares(edges, np.array([25.0]), np.array([b]), np.array([shape]))
    assert np.isfinite(shares).all()
    assert np.isfinite(scores).all()
    assert (np.diff(distribution.cdf(edges, 25.0, b, np.array(shape))) >= 0).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_moments_agree_with_numerical_integration(shape):
    edges = np.linspace(-60, 200, 260_001)
    mass, x = np.diff(distribution.cdf(edges, 25.0, 3.0, np.array(shape))), (edges[1:] + edges[:-1]) / 2
    assert distribution.mean(25.0, 3.0, np.array(shape)) == pytest.approx(mass @ x, abs=1e-6)
    assert distribution.standard_deviation(3.0, np.array(shape)) ** 2 == pytest.approx(mass @ (x - mass @ x) ** 2)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("width", [1, 5])
def test_quadrature_gives_the_groups_shares_and_their_derivatives(shape, width):
    edges, theta = X[::width], np.array([25.0, np.log(4.0), shape])

    def at(theta):
        return log_shares(edges, theta[:1], np.exp(theta[1:2]), theta[2:])

    shares, scores = at(theta)
    assert_allclose(np.exp(shares[0]), np.diff(distribution.cdf(edges, 25.0, 4.0, np.array(shape))), atol=1e-9)
    numerical = [(at(theta + step)[0] - at(theta - step)[0])[0] / 2e-5 for step in np.eye(3) * 1e-5]
    assert_allclose(scores[0], numerical, rtol=1e-5, atol=1e-6)
