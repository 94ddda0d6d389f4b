import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import matrix, refusal, result, told, values
from tests.support.synthetic import AGES, FERTILE_AGES, PEOPLE, rank_one, schedule

FIVES = np.arange(0, 90, 5)


def grouped(counts, starts=FIVES, **labels):
    return {"ages": starts.tolist(), "values": np.add.reduceat(counts, starts).tolist(), "last_age": "open"} | labels


def split(**fields):
    found = result({"kind": "split-ages", **fields})
    return values(found["counts"] or found["rates"])


def test_counts_that_change_at_a_steady_rate_come_back():
    counts = 1000 * np.exp(-0.03 * np.arange(60))
    assert_allclose(split(counts=grouped(counts, FIVES[:12], last_age="closed")), counts, rtol=2e-3)


def test_a_smooth_population_comes_back_with_its_open_group():
    found = split(counts=grouped(PEOPLE), open_age=100)
    assert_allclose(found[:80], PEOPLE[:80], rtol=0.01)
    assert np.abs(found - PEOPLE)[80:].sum() < 0.05 * PEOPLE[80:].sum()


@pytest.mark.parametrize("seed", range(12))
def test_any_groups_keep_their_totals_and_stay_positive(seed):
    draws = np.random.default_rng(seed)
    starts = np.cumsum([0, *draws.choice([1, 4, 5, 10], draws.integers(2, 10))])
    totals = draws.poisson(draws.choice([0.5, 5, 1e6]), (len(starts), 3)).astype(float)
    found = split(counts=matrix(starts, totals, years=[2000, 2001, 2002], last_age="open"), open_age=110)
    assert found.min() >= 0
    assert_allclose(np.add.reduceat(found, starts), totals, atol=1e-9, rtol=1e-9)


def test_birth_rates_keep_each_groups_mean_and_beat_even_spreading():
    means = schedule().reshape(-1, 5).mean(axis=1)
    found = split(rates={"ages": FERTILE_AGES[::5].tolist(), "values": means.tolist(), "last_age": "closed"})
    assert_allclose(found.reshape(-1, 5).mean(axis=1), means)
    assert np.abs(found - schedule()).sum() < np.abs(np.repeat(means, 5) - schedule()).sum() / 4


def test_death_rates_with_exposures_keep_each_groups_deaths():
    rates = rank_one()[:, -1]
    deaths, exposures = np.add.reduceat(rates * PEOPLE, FIVES), np.add.reduceat(PEOPLE, FIVES)
    given = {"ages": FIVES.tolist(), "values": (deaths / exposures).tolist(), "last_age": "open"}
    found = split(rates=given, exposures={"ages": AGES.tolist(), "values": PEOPLE.tolist()}, open_age=100)
    assert_allclose(np.add.reduceat(found * PEOPLE, FIVES), deaths, rtol=1e-6)
    assert_allclose(found[40:], rates[40:], rtol=0.08)


def test_net_migrants_need_signed_and_then_keep_their_groups_signs():
    given = {"ages": [10, 15, 20, 25], "values": [5, 80, -60, -10], "last_age": "closed"}
    assert "age 20" in refusal({"kind": "split-ages", "counts": given}).detail
    found = split(counts=given, signed=True).reshape(-1, 5)
    assert_allclose(found.sum(axis=1), given["values"])
    assert (np.sign(found) == np.sign(given["values"])[:, None]).all()


def test_a_null_group_stays_null_and_is_named():
    given = grouped(PEOPLE)
    given["values"][3] = None
    assert np.flatnonzero(np.isnan(split(counts=given))).tolist() == list(range(15, 20))
    assert "age 15" in told({"kind": "split-ages", "counts": given})["missing_cells"]


def test_what_rests_on_the_model_alone_is_said():
    spec = {"kind": "split-ages", "counts": grouped(PEOPLE, np.array([0, 15, 55])), "open_age": 100}
    assert {"much_in_open_group", "wide_groups"} <= set(told(spec))
