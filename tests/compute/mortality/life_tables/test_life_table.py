import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.special import expit

from compute.mortality.life_tables import kannisto
from compute.mortality.life_tables.intervals import InfantRule, rates_from_probabilities
from compute.mortality.life_tables.life_table import life_table

FEMALE = InfantRule("female")
GRIDS = st.sampled_from([np.arange(12), np.array([0, 1, *range(5, 55, 5)]), np.arange(0, 120, 10), np.arange(60, 72)])
RULES = st.builds(
    InfantRule, st.sampled_from(["female", "male", "total"]), st.sampled_from(["andreev-kingkade", "coale-demeny"])
)


def test_a_constant_rate_gives_a_life_expectancy_of_its_inverse():
    assert_allclose(life_table(np.array([0, 1, 5, 10, 30]), np.full(5, 0.04), FEMALE).ex, 25)


def test_a_batch_agrees_with_a_plain_loop():
    rates = np.random.default_rng(0).uniform(0.001, 0.4, (20, 3, 2))
    got = life_table(np.arange(60, 80), rates, FEMALE).ex[0]
    for index in np.ndindex(3, 2):
        *closed, last = rates[:, index[0], index[1]]
        alive, lived = 1.0, 0.0
        for m in closed:
            dying = alive * m / (1 + m / 2)
            alive, lived = alive - dying, lived + alive - dying / 2
        assert got[index] == pytest.approx(lived + alive / last)


@pytest.mark.parametrize(
    ("sex", "rule", "m0", "a0"),
    [
        ("female", "andreev-kingkade", 0.01, 0.1284773),
        ("female", "andreev-kingkade", 0.05, 0.2407145),
        ("male", "andreev-kingkade", 0.05, 0.1913305),
        ("male", "andreev-kingkade", 0.1, 0.29915),
        ("female", "coale-demeny", 0.05, 0.193),
        ("male", "coale-demeny", 0.2, 0.33),
        ("total", "coale-demeny", 0.2, 0.34),
    ],
)
def test_a0_follows_the_published_rules(sex, rule, m0, a0):
    assert life_table(np.arange(2), np.array([m0, 0.1]), InfantRule(sex, rule)).ax[0] == pytest.approx(a0)


@given(GRIDS, arrays(float, 12, elements=st.floats(0, 5)), RULES)
def test_any_rates_make_a_sound_table(ages, rates, rule):
    table = life_table(ages, np.append(rates[:-1], rates[-1] + 0.01), rule)
    assert ((table.qx >= 0) & (table.qx <= 1)).all()
    assert (np.diff(table.lx) <= 0).all()
    assert table.dx.sum() == pytest.approx(1)
    assert_allclose(table.dx, table.mx * table.nLx, atol=1e-12)
    assert np.array_equal(np.isnan(table.ex), table.lx == 0)


@given(GRIDS, arrays(float, 12, elements=st.floats(1e-5, 0.5)), RULES)
def test_rates_come_back_from_their_own_probabilities(ages, rates, rule):
    q = life_table(ages, rates, rule).qx
    assert_allclose(rates_from_probabilities(ages, q, rule)[:-1], rates[:-1], rtol=1e-4)


def test_an_abridged_table_comes_within_a_hundredth_of_the_exact_gompertz_one():
    x = np.linspace(30, 130, 100_001)
    alive = np.exp(-3e-5 / 0.1 * (np.exp(0.1 * x) - np.exp(3)))
    lived = np.add.reduceat((alive[1:] + alive[:-1]) / 2000, np.arange(0, 75_000, 5000))
    deaths = -np.diff(np.append(alive[:75_000:5000], 0))
    assert life_table(np.arange(30, 105, 5), deaths / lived, FEMALE).ex[0] == pytest.approx(lived.sum(), abs=0.01)


OLD = np.arange(80, 106)
LAW = expit(-2.8 + 0.12 * (OLD + 0.5 - 80))


def test_kannistos_parameters_come_back_from_rates_and_from_counts():
    exposures = 1e4 * np.exp(-0.2 * (OLD[:, None] - 80))
    for curve in kannisto.fit_rates(OLD, LAW[:, None]), kannisto.fit_counts(OLD, exposures * LAW[:, None], exposures):
        assert_allclose([curve.level, curve.slope], [[-2.8], [0.12]], atol=1e-5)


@pytest.mark.parametrize("stray", [0.7, 0.9, 1.005])
def test_close_rates_give_close_extensions(stray):
    rates = np.append(LAW[:-1], stray)
    first, second = (kannisto.extend(OLD, rates * factor)[1] for factor in (1, 0.99))
    assert_allclose(first, second, rtol=0.015)


def test_rates_that_fall_with_age_cannot_be_extended():
    assert kannisto.fit_rates(OLD, LAW[::-1, None]).failed.all()
