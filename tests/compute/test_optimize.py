import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from compute.optimize import fit_lines, minimize

T = np.linspace(0, 4, 20)
DATA = np.array([2, 1, 3])[:, None] * np.exp(-np.array([0.5, 1.5, 1.0])[:, None] * T) + 0.05 * np.sin(7 * T)


def decay(parameters, rows):
    level, rate = parameters.T[:, :, None]
    errors = level * np.exp(-rate * T) - DATA[rows]
    jacobian = np.stack([np.exp(-rate * T), -level * T * np.exp(-rate * T)], axis=1)
    return (errors**2).sum(axis=1) / 2, np.einsum("nit,nt->ni", jacobian, errors), jacobian @ jacobian.swapaxes(1, 2)


def test_a_batch_agrees_with_scipy_also_where_a_bound_holds():
    lower, upper = np.array([0.0, 0.0]), np.array([2.5, 1.2])
    got = minimize(decay, np.full((3, 2), 0.1), lower, upper)
    assert got.converged.all()
    for data, found in zip(DATA, got.parameters, strict=True):
        want = least_squares(lambda p, y=data: p[0] * np.exp(-p[1] * T) - y, [1, 1], bounds=(lower, upper), ftol=1e-14)
        assert_allclose(found, want.x, atol=1e-5)


def test_equal_bounds_fix_a_parameter():
    got = minimize(decay, np.ones((3, 2)), np.array([0, 0.7]), np.array([9, 0.7]))
    basis = np.exp(-0.7 * T)
    assert_allclose(got.parameters, np.column_stack([DATA @ basis / (basis @ basis), [0.7] * 3]), atol=1e-6)


def test_running_out_of_iterations_is_not_convergence():
    assert not minimize(decay, np.full((3, 2), 0.1), np.zeros(2), np.full(2, 9.0), max_iterations=1).converged.any()


def test_weighted_lines_agree_with_numpy():
    weights = np.linspace(0, 1, 20)
    intercept, slope = fit_lines(T[:, None], DATA.T, weights[:, None])
    assert_allclose([slope, intercept], np.polyfit(T, DATA.T, 1, w=np.sqrt(weights)))
