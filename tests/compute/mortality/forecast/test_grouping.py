import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

from compute.mortality.forecast.course import kept_apart
from compute.mortality.forecast.grouping import Grouping
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.intervals import InfantRule

GROUPS = Grouping.of(AgeGrid(np.array([0, 1, *range(5, 86, 5)]), "open", InfantRule("female")))
GOMPERTZ = np.log(3e-5) + 0.095 * GROUPS.x


def test_an_open_groups_rate_is_one_over_its_life_expectancy():
    left = quad(lambda t: np.exp(-3e-5 / 0.095 * np.exp(0.095 * 85) * np.expm1(0.095 * t)), 0, 60)[0]
    assert np.exp(-GROUPS.pooled(GOMPERTZ)[-1]) == pytest.approx(left, rel=0.002)


def test_the_response_is_the_derivative_and_an_open_group_lags_its_ages():
    moved = GROUPS.pooled(GOMPERTZ[:, None] + 1e-5 * np.eye(len(GOMPERTZ))) - GROUPS.pooled(GOMPERTZ)[:, None]
    assert_allclose(GROUPS.response(GOMPERTZ), moved / 1e-5, atol=1e-4)
    assert_allclose(GROUPS.response(GOMPERTZ).sum(axis=1)[:-1], 1, atol=0.02)
    assert GROUPS.response(GOMPERTZ)[-1].sum() < 0.75


@given(st.integers(0, 10_000), st.integers(2, 5))
def test_populations_that_start_in_order_stay_so_and_keep_their_mean(seed, populations):
    rng = np.random.default_rng(seed)
    levels = rng.permutation(rng.uniform(0.01, 0.3, (populations, 4)).cumsum(axis=0))
    wanted = levels[..., None] + rng.normal(0, 0.05, (populations, 4, 60)).cumsum(axis=2)
    found = kept_apart(levels, wanted)
    assert (np.diff(found[np.argsort(levels[:, 0])], axis=0) >= 0).all()
    assert_allclose(found.mean(axis=0), wanted.mean(axis=0), atol=1e-12)
