import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from tests.support.specs import band, by_code, compute, matrix, refusal, result, values, warnings
from tests.support.synthetic import YEARS, counts, from_counts, from_rates, rank_one

OLD = np.arange(60, 80)
DEATHS, EXPOSURES = (table[OLD] for table in counts())


def spec(model, deaths=DEATHS, **options):
    return from_counts("gapc", deaths, EXPOSURES, OLD, model=model, **{"horizon": 10, "simulations": 50} | options)


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("model", ["cbd", "apc", "m6", "m7", "plat"])
def test_a_linear_model_is_the_glm_of_statsmodels(model, link):
    x, t = (each.ravel() for each in np.meshgrid(OLD - OLD.mean(), YEARS, indexing="ij"))
    age, year, cohort = (1.0 * (each[:, None] == np.unique(each)) for each in (x, t, t - x))
    columns = {
        "cbd": [year, year * x[:, None]],
        "apc": [age, year, cohort],
        "m6": [year, year * x[:, None], cohort],
        "m7": [year, year * x[:, None], year * x[:, None] ** 2, cohort],
        "plat": [age, year, year * x[:, None], cohort],
    }
    basis, sizes, _ = np.linalg.svd(np.hstack(columns[model]), full_matrices=False)
    design, d, e = basis[:, sizes > 1e-8], DEATHS.ravel(), EXPOSURES.ravel()
    if link == "log":
        glm = sm.GLM(d, design, sm.families.Poisson(), exposure=e).fit()
    else:
        glm = sm.GLM(np.column_stack([d, e - d / 2]), design, sm.families.Binomial()).fit()
    got = compute(spec(model, link=link, clip=0))[1]
    assert (got["converged"], got["parameters"]) == (True, design.shape[1])
    assert got["deviance"] == pytest.approx(glm.deviance, rel=1e-7)
    assert link == "logit" or (got["aic"], got["bic"]) == pytest.approx((glm.aic, glm.bic_llf))


def test_its_lee_carter_is_the_poisson_fit_of_that_kind():
    ours = result(spec("lc", simulations=3000))
    theirs = result(from_counts("lee-carter", DEATHS, EXPOSURES, OLD, estimator="poisson", horizon=10))
    assert_allclose(values(ours["periods"]["1"]["kt"]), values(theirs["kt"]), atol=1e-6)
    assert_allclose(values(ours["rates"]), values(theirs["rates"]), rtol=1e-7)
    assert_allclose(band(ours["rates"], 80), band(theirs["rates"], 80), rtol=0.003)


@pytest.mark.parametrize("model", ["apc", "rh", "m6", "m7", "plat"])
def test_a_cohorts_excess_stays_with_it_in_the_future(model):
    marked = DEATHS * np.where(YEARS - OLD[:, None] == 1950, 1.3, 1)
    excess = values(result(spec(model, marked))["rates"]) / values(result(spec(model))["rates"])
    assert excess[:, 2].argmax() == 2022 - 1950 - OLD[0]
    assert excess[12, 2] / excess[11, 2] == pytest.approx(1.3, abs=0.03)


def test_an_observed_jump_off_joins_the_last_year():
    last = DEATHS.copy()
    last[5, -1] *= 1.5
    got = values(result(spec("cbd", last, jump_off="observed"))["rates"])[:, 0]
    assert_allclose(got, last[:, -1] / EXPOSURES[:, -1], rtol=0.02)


def test_a_cap_on_iterations_is_reported_and_the_projection_steadied():
    got, diagnostics = compute(spec("rh", max_iterations=2))
    assert (diagnostics["converged"], diagnostics["iterations"]) == (False, 2)
    assert "`max_iterations`" in by_code(diagnostics)["not_converged"]
    assert "projection_steadied" in by_code(diagnostics)
    assert got["cohort"]["gc_forecast"] is None
    assert got["rates"] == result(spec("rh", max_iterations=2, cohort_trend=False))["rates"]


def test_a_line_in_age_is_not_for_all_ages():
    assert "ages_unsuited" in warnings(from_counts("gapc", *counts(), model="cbd", horizon=1))


def test_what_cannot_be_fitted_is_refused():
    assert refusal(from_rates("gapc", rank_one())).code == "counts_needed"
    assert refusal(from_counts("gapc", DEATHS, EXPOSURES, OLD * 5 - 300, model="apc")).code == "single_ages_needed"
    barren = refusal(spec("apc", np.where(YEARS - OLD[:, None] == 1930, 0, DEATHS)))
    assert (barren.code, "1930" in barren.detail) == ("zero_deaths", True)
    assert refusal(spec("apc", clip=40)).code == "zero_deaths"


@pytest.mark.slow
@pytest.mark.parametrize("model", ["cbd", "lc"])
def test_a_small_insurer_gets_bands_that_hold_its_true_course_and_can_be_used(model):
    rng, ages, t = np.random.default_rng(8), np.arange(50, 96), np.arange(28)
    exposures, held, widths = np.tile(1500 * np.exp(-(((ages - 60) / 22) ** 2))[:, None], 8), [], []
    for _ in range(30):
        level = np.cumsum(rng.normal(rng.normal(-0.015, 0.008), 0.015, len(t)))
        rates = np.exp(-4.5 + 0.105 * (ages[:, None] - 65) + level)
        tables = {"deaths": rng.poisson(exposures * rates[:, :8]), "exposures": exposures}
        data = {name: matrix(ages, cells, years=2012 + t[:8], last_age="closed") for name, cells in tables.items()}
        spec = {"kind": "gapc", "sex": "male", "model": model, **data, "horizon": 20, "simulations": 200}
        got, diagnostics = compute(spec | {"report_ages": [65]})
        truth = {"kind": "life-table", "sex": "male", "rates": matrix(ages, rates[:, -1], years=[0], last_age="closed")}
        lower, upper = band(got["life_expectancy"], 95)[:, 0, -1]
        held.append(lower < values(result(truth)["ex"])[15, 0] < upper)
        widths.append(upper - lower)
    assert "small_population" in by_code(diagnostics)
    assert np.mean(held) > 0.85
    assert np.median(widths) < 8
