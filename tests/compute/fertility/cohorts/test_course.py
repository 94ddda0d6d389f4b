import numpy as np
from numpy.testing import assert_allclose

from compute.fertility.cohorts.course import Course

COURSE = Course(cohorts=12, shocks=np.array([0.1, 0.5]), damping=0.8)


def test_the_banded_solve_agrees_with_a_dense_one():
    rng = np.random.default_rng(0)
    roots, right = rng.normal(size=(12, 2, 2)), rng.normal(size=(12, 2))
    information = roots @ roots.swapaxes(1, 2)
    precision = np.array([COURSE.penalty(unit.reshape(12, 2))[1].ravel() for unit in np.eye(24)])
    for cohort, block in enumerate(information):
        precision[2 * cohort : 2 * cohort + 2, 2 * cohort : 2 * cohort + 2] += block
    assert_allclose(COURSE.solve(information, right).ravel(), np.linalg.solve(precision, right.ravel()), rtol=1e-5)


def test_beyond_the_data_each_change_is_a_damped_share_of_the_last():
    course, seen = Course(60, np.array([1.0]), 0.8), (np.arange(60) < 10)[:, None] * 1e6
    changes = np.diff(course.solve(seen[:, :, None], seen * np.arange(60.0)[:, None])[:, 0])
    assert_allclose(changes[8:20], 0.8 ** np.arange(12), atol=1e-3)
