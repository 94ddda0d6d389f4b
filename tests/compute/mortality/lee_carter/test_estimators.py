import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from compute.mortality.lee_carter.estimators import fit_poisson, fit_svd
from compute.mortality.life_tables.grid import Counts
from compute.problems import DataError
from tests.support.synthetic import AX, BX, KT, counts, rank_one


def test_both_estimators_recover_a_rank_one_surface():
    exposures = np.full(rank_one().shape, 1e4)
    for fit in fit_svd(np.log(rank_one())), fit_poisson(Counts(exposures * rank_one(), exposures)):
        assert fit.converged
        assert_allclose(np.concatenate([fit.ax, fit.bx, fit.kt]), np.concatenate([AX, BX, KT]), atol=1e-7)


def test_the_baseline_is_the_mean_of_the_last_years():
    fit = fit_svd(np.log(rank_one()), baseline_years=5)
    assert_allclose(fit.ax, np.log(rank_one())[:, -5:].mean(axis=1))
    assert_allclose(fit.kt, KT - KT[-5:].mean(), atol=1e-9)


def test_a_poisson_baseline_is_the_pooled_rate_of_the_last_years():
    deaths, exposures = counts()
    fit = fit_poisson(Counts(deaths, exposures), baseline_years=2)
    assert fit.converged
    assert_allclose(np.exp(fit.ax), deaths[:, -2:].sum(axis=1) / 2e5)


def test_poisson_reaches_the_maximum_that_a_general_optimizer_finds():
    deaths, exposures = (table[50:90:5, ::3] for table in counts(size=300.0))
    deaths[2, 3] = exposures[2, 3] = np.nan
    assert (deaths == 0).any()

    def loss(log_rates):
        return np.nansum(exposures * np.exp(log_rates) - deaths * log_rates)

    start = np.concatenate([AX[50:90:5], np.full(8, 0.2), np.linspace(1, -1, 10)])
    want = minimize(lambda p: loss(p[:8, None] + np.outer(p[8:16], p[16:])), start, tol=1e-10).fun
    fit = fit_poisson(Counts(deaths, exposures))
    assert loss(fit.log_rates(fit.kt)) == pytest.approx(want, abs=1e-5)


def test_constant_rates_have_no_trend():
    fit = fit_svd(np.tile(AX[:, None], 5))
    assert not fit.kt.any()
    assert fit.bx.sum() == pytest.approx(1)


def test_opposite_trends_that_cancel_are_refused():
    with pytest.raises(DataError, match="cannot sum to 1"):
        fit_svd(np.outer([1, -1], KT) / 100 - 3)
