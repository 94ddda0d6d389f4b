"""The generalized log-gamma distribution, with mode u, scale b and shape lambda (Kaneko).

With k = lambda⁻² and z = (x - u) / b, k exp(lambda z) is gamma distributed with shape k. At lambda = 0 it is
the normal distribution, and at -1.287 Coale and McNeil's. Every function here is smooth through 0.
"""

import numpy as np
from scipy.special import digamma, gammainc, gammaincc, gammaln, ndtr, polygamma

from compute.tables import Floats

_NEAR_NORMAL = 1e-3
_SERIES_BELOW = 0.01
_STIRLING_BELOW = 0.2
_LARGEST_EXPONENT = 60.0


def cdf(x: Floats, u: Floats, b: Floats, shape: Floats) -> Floats:
    """G(x): the regularized incomplete gamma function, and Temme's expansion of it near lambda = 0."""
    z, shape = np.broadcast_arrays((x - u) / b, shape)
    result = np.empty(z.shape)
    for where, tail in ((shape >= _NEAR_NORMAL, gammainc), (shape <= -_NEAR_NORMAL, gammaincc)):
        k = shape[where] ** -2.0
        result[where] = tail(k, k * np.exp(np.minimum(shape[where] * z[where], _LARGEST_EXPONENT)))
    near = np.abs(shape) < _NEAR_NORMAL
    z, shape = z[near], shape[near]
    s = z * np.sqrt(2 * _curve(shape * z)[0])
    result[near] = ndtr(s) + np.exp(-(s**2) / 2) / np.sqrt(2 * np.pi) * shape * (1 / 3 - shape * s / 12)
    return result.clip(0, 1)


def mean(u: Floats, b: Floats, shape: Floats) -> Floats:
    """u + (b / lambda) (digamma(k) - ln k)."""
    near = np.abs(shape) < _NEAR_NORMAL
    safe = np.where(near, 1.0, shape)
    return np.asarray(u + b * np.where(near, -shape / 2, (digamma(safe**-2.0) + np.log(safe**2)) / safe))


def standard_deviation(b: Floats, shape: Floats) -> Floats:
    """The root of (b / lambda)² trigamma(k)."""
    k = np.maximum(np.abs(shape), 1e-8) ** -2.0
    return np.asarray(b * np.sqrt(k * polygamma(1, k)))


def log_density(x: Floats, u: Floats, b: Floats, shape: Floats) -> tuple[Floats, tuple[Floats, Floats, Floats]]:
    """ln g(x) = c(lambda) - ln b - w, and its derivatives by u, ln b and lambda.

    w = (exp(y) - 1 - y) / lambda² with y = lambda z. `pull` is its derivative by z, and `bend` that by lambda.
    """
    z, near = (x - u) * (1 / b), np.abs(shape) < _SERIES_BELOW
    inverse = 1 / np.where(near, 1.0, shape)
    y = np.minimum(shape * z, _LARGEST_EXPONENT)
    pull = np.expm1(y) * inverse
    w = (pull - y * inverse) * inverse
    bend = (z * pull - 2 * w) * inverse
    if near.any():
        near = np.broadcast_to(near, y.shape)
        (h, slope), own = _curve(y[near]), np.broadcast_to(z, y.shape)[near]
        pull[near], w[near], bend[near] = own * (1 + y[near] * h), own * own * h, own * own * own * slope
    constant, constant_slope = _normalizer(shape)
    return (constant - np.log(b)) - w, (pull * (1 / b), z * pull - 1, constant_slope - bend)


def _curve(y: Floats) -> tuple[Floats, Floats]:
    """h(y) = (exp(y) - 1 - y) / y² and its derivative, by their series where the difference loses its digits."""
    small = np.abs(y) < 2e-3
    safe = np.minimum(y, _LARGEST_EXPONENT)
    safe[small] = 1.0
    h = (np.expm1(safe) - safe) / (safe * safe)
    slope = (1 + (safe - 2) * h) / safe
    t = y[small]
    h[small], slope[small] = 1 / 2 + t * (1 / 6 + t * (1 / 24 + t / 120)), 1 / 6 + t * (1 / 12 + t / 40)
    return h, slope


def _normalizer(shape: Floats) -> tuple[Floats, Floats]:
    """c = ln|lambda| + k ln k - k - ln Gamma(k) and its derivative, by Stirling's series for large k."""
    near = np.abs(shape) < _STIRLING_BELOW
    safe = np.where(near, 1.0, shape)
    k = 1 / (safe * safe)
    log_k = np.log(k)
    exact, exact_slope = (k - 0.5) * log_k - k - gammaln(k), (1 - 2 * k * (log_k - digamma(k))) / safe
    if not near.any():
        return exact, exact_slope
    s = shape * shape
    series = -np.log(2 * np.pi) / 2 - s * (1 / 12 - s * s * (1 / 360 - s * s / 1260))
    series_slope = -shape * (1 / 6 - s * s * (1 / 60 - s * s / 126))
    return np.where(near, series, exact), np.where(near, series_slope, exact_slope)
