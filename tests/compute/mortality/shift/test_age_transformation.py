import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

from compute.mortality.shift.age_transformation import logistic_transformation
from compute.mortality.shift.shifting_logistic import fit_shifting_logistic
from compute.problems import DataError

Z = np.arange(0.5, 130)


def as_printed(z, shift, slope, form, base_shift=104.0, base_slope=0.12):
    if z <= 25:
        return z
    if z <= 50:
        return (base_slope / slope * (50 - base_shift) + shift - 25) * (z - 25) / (50 - 25) + 25
    if z <= base_shift or form == "three-piece":
        return base_slope / slope * (z - base_shift) + shift
    return z - base_shift + shift


@given(st.floats(95, 115), st.floats(0.1, 0.14), st.sampled_from(["four-piece", "three-piece"]))
def test_both_forms_are_the_papers_formulas_and_invert(shift, slope, form):
    f = logistic_transformation(np.array([shift]), np.array([slope]), (104.0, 0.12), form)
    x = f.forward(Z)[:, 0]
    assert_allclose(x, [as_printed(z, shift, slope, form) for z in Z], atol=1e-9)
    assert_allclose(f.inverse(x)[:, 0], Z, atol=1e-9)


def test_a_transformation_that_folds_over_is_refused():
    with pytest.raises(DataError, match="folds over"):
        logistic_transformation(np.array([90.0]), np.array([0.07]), (104.0, 0.12))


def test_the_logistics_parameters_come_back():
    x, truth = Z[25:100], np.array([[98, 104, 110], [0.09, 0.11, 0.14], [2e-3, 3e-4, 0]])
    fit = fit_shifting_logistic(x, np.log(expit(truth[1] * (x[:, None] - truth[0])) + truth[2]))
    assert fit.converged.all()
    assert_allclose([fit.shift, fit.slope, fit.background], truth, rtol=1e-5, atol=1e-9)
