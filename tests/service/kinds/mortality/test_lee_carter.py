import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from service.problems import ProblemError
from tests.support.specs import band, by_code, compute, refusal, result, values, warnings
from tests.support.synthetic import AGES, AX, BX, KT, YEARS, counts, from_counts, from_rates, rank_one, walk


def spec(rates=None, **options):
    return from_rates("lee-carter", rank_one(walk()) if rates is None else rates, **{"horizon": 10} | options)


def counted(deaths, exposures, **options):
    return from_counts("lee-carter", deaths, exposures, horizon=10, **options)


def life_expectancy(rates, years):
    return values(result(from_rates("life-table", rates, years=years))["ex"])[[0, 65]]


def test_a_rank_one_surface_goes_on_as_it_began():
    got, diagnostics = compute(spec(rank_one()))
    assert got["rates"]["years"] == list(range(2020, 2030))
    assert_allclose(values(got["rates"]), rank_one(KT[-1] - np.arange(1, 11)))
    assert_allclose(values(got["life_expectancy"]), life_expectancy(values(got["rates"]), range(10)))
    assert diagnostics["explained_variance"] == pytest.approx(1)
    assert diagnostics["warnings"] == []


@pytest.mark.parametrize("trend", ["drift", "arima", "komatsu"])
def test_horizon_one_is_the_first_year_of_horizon_ten(trend):
    one, ten = (result(spec(horizon=horizon, trend=trend)) for horizon in (1, 10))
    for name in ("rates", "life_expectancy"):
        assert_allclose(values(one[name]), values(ten[name])[:, :1])
        assert_allclose(band(one[name], 95), band(ten[name], 95)[:, :, :1])


def test_bands_and_variants_are_the_outcomes_of_paths_of_k():
    got = result(spec(levels=[99, 50]))
    lower, upper = band(got["kt_forecast"], 99)
    assert_allclose(values(got["variants"]["high"]["rates"]), rank_one(upper))
    assert_allclose(band(got["rates"], 99), [rank_one(lower), rank_one(upper)])
    assert_allclose(band(got["life_expectancy"], 99), [life_expectancy(rank_one(k), range(10)) for k in (upper, lower)])


def test_bands_hold_where_life_expectancy_is_not_monotone_in_k():
    b = np.where(AGES < 50, 0.06, -0.002)
    k = np.random.default_rng(0).normal(0, 4, 30)
    got = result(spec(np.exp(AX[:, None] + np.outer(b, k - k[-1])), horizon=1, levels=[95]))
    centre, sigma = values(got["kt_forecast"])[0], np.diff(band(got["kt_forecast"], 95)[:, 0])[0] / 3.92
    draws = norm.ppf((np.arange(1000) + 0.5) / 1000, centre, sigma)
    lives = life_expectancy(np.exp(values(got["ax"])[:, None] + np.outer(values(got["bx"]), draws)), range(1000))[0]
    assert_allclose(band(got["life_expectancy"], 95)[:, 0, 0], np.quantile(lives, [0.025, 0.975]), atol=0.05)


@pytest.mark.parametrize("estimator", ["svd", "poisson"])
def test_each_adjustment_matches_what_it_names(estimator):
    deaths, exposures = counts()

    def fitted(adjust):
        got = result(counted(deaths, exposures, adjust=adjust, estimator=estimator))
        return np.exp(values(got["ax"])[:, None] + np.outer(values(got["bx"]), values(got["kt"]))), values(got["bx"])

    assert_allclose((fitted("deaths")[0] * exposures).sum(axis=0), deaths.sum(axis=0))
    rates, b = fitted("deaths-by-age")
    assert_allclose(b @ (rates * exposures), b @ deaths)
    assert_allclose(life_expectancy(fitted("e0")[0], YEARS)[0], life_expectancy(deaths / exposures, YEARS)[0])


def test_an_observed_jump_off_carries_the_last_years_rates_on():
    deaths, exposures = counts()
    got = result(counted(deaths, exposures, jump_off="observed"))
    change = np.outer(values(got["bx"]), values(got["kt_forecast"]) - values(got["kt"])[-1])
    assert_allclose(values(got["rates"]), (deaths / exposures)[:, -1:] * np.exp(change))


def test_abridged_ages_and_five_year_steps_drift_by_calendar_years():
    rows = [0, 1, *range(5, 101, 5)]
    got = result(spec(rank_one()[rows, ::5], ages=AGES[rows], years=YEARS[::5]))
    assert got["rates"]["years"][0] == 2016
    assert_allclose(values(got["rates"]), rank_one(KT[25] - np.arange(1, 11))[rows])


SHOCKED = rank_one(np.append(KT[:-1], KT[-2] + 4))


def test_a_shock_in_the_last_year_is_flagged_and_can_be_left_out():
    assert "2019" in warnings(spec(SHOCKED))["outlying_last_year"]
    got, diagnostics = compute(spec(SHOCKED, exclude_years=[2019]))
    assert_allclose(values(got["rates"]), values(result(spec(rank_one()))["rates"]))
    assert diagnostics["warnings"] == []


@pytest.mark.parametrize("trend", ["drift", "arima", "komatsu"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_a_year_that_is_left_out_can_still_be_the_jump_off(jump_off, trend):
    got = result(spec(SHOCKED, exclude_years=[2019], jump_off_year=2019, jump_off=jump_off, trend=trend))
    assert_allclose(values(got["rates"]), rank_one(KT[-2] + 4 - np.arange(1, 11)), rtol=1e-5)


def test_an_earlier_jump_off_passes_over_a_shock_that_stays_in_the_drift():
    got = result(spec(SHOCKED, jump_off_year=2018))
    assert_allclose(values(got["rates"]), rank_one(KT[-2] - 24 / 29 * np.arange(2, 12)))


def test_a_shock_that_k_hides_is_seen_in_life_expectancy():
    rates = rank_one(walk())
    rates[:, -1] *= np.where(AGES >= 70, 1.12, 0.98)
    last = compute(spec(rates))[1]["last_year"]
    assert last["kt"]["score"] < 3 < last["life_expectancy"]["score"]
    assert last["outlying"]


def with_cell(deaths, exposure=1e5):
    tables = counts()
    tables[0][37, 3], tables[1][37, 3] = deaths, exposure
    return tables


def test_the_svd_refuses_a_zero_and_names_the_ways_out():
    fault = refusal(counted(*with_cell(0)))
    assert (fault.code, fault.pointer) == ("zero_deaths", "/deaths")
    assert all(words in fault.detail for words in ("age 37 in 1993", "poisson", "half-death"))


def test_zeros_of_chance_are_fitted_by_poisson_unless_the_svd_was_chosen():
    spec = {key: value for key, value in counted(*counts(2e4)).items() if key != "estimator"}
    assert "no deaths at age" in warnings(spec)["poisson_used"]
    assert result(spec) == result(spec | {"estimator": "poisson"})
    assert refusal(spec | {"estimator": "svd"}).code == "zero_deaths"


@pytest.mark.parametrize("repair", ["half-death", "interpolate"])
def test_a_repair_that_was_asked_for_is_done_and_listed(repair):
    got, diagnostics = compute(counted(*with_cell(0), repair=repair))
    stand_in = 0.5 if repair == "half-death" else np.sqrt(counts()[0][37, [2, 4]].prod())
    assert_allclose(values(got["rates"]), values(result(counted(*with_cell(stand_in)))["rates"]))
    assert diagnostics["repaired_cells"] == [{"age": 37, "year": 1993}]
    assert "cells_repaired" in by_code(diagnostics)


def test_poisson_takes_a_zero_as_data_and_a_missing_cell_as_none():
    zero, missing = (compute(counted(*cell, estimator="poisson")) for cell in (with_cell(0), with_cell(0, 0)))
    assert [(d["zero_cells"], d["missing_cells"]) for _, d in (zero, missing)] == [(1, 0), (0, 1)]
    assert values(zero[0]["ax"])[37] < values(missing[0]["ax"])[37] - 0.02
    assert "age 37 in 1993" in by_code(missing[1])["missing_cells"]


def test_a_zero_at_the_jump_off_does_not_stay_zero_for_ever():
    deaths, exposures = counts()
    deaths[10, -1] = 0
    got, diagnostics = compute(counted(deaths, exposures, estimator="poisson", jump_off="observed"))
    assert (values(got["rates"]) > 0).all()
    assert "age 10 in 2019" in by_code(diagnostics)["jump_off_cells_fitted"]


def test_a_fit_that_is_cut_short_says_so():
    diagnostics = compute(counted(*counts(), estimator="poisson", max_iterations=2))[1]
    assert (diagnostics["converged"], diagnostics["iterations"]) == (False, 2)
    assert "not_converged" in by_code(diagnostics)


def test_ages_from_sixty_have_no_e0():
    got, diagnostics = compute(spec(select={"ages": [60, 100]}))
    assert got["life_expectancy"]["ages"] == [65]
    assert_allclose(values(got["life_expectancy"]), values(result(spec())["life_expectancy"])[1:])
    assert "report_ages_absent" in by_code(diagnostics)


def test_a_low_open_age_is_warned_of():
    assert "75+" in warnings(spec(open_age=75))["open_interval_large"]


def test_a_projection_that_does_not_join_the_past_is_warned_of():
    rates = rank_one(walk())
    rates[70:, -1] *= 1.35
    assert "jump_at_start" in warnings(spec(rates))
    assert "jump_at_start" not in warnings(spec(rates, jump_off="observed"))


def test_gains_that_outrun_the_past_are_warned_of():
    assert "gains_accelerate" in warnings(spec(np.exp(AX[:, None] + 0.02 * walk()), open_age=85, horizon=100))


def test_rising_rates_are_noted_and_runaway_ones_refused():
    rising = np.exp(AX[:, None] + np.outer(np.where(AGES == 30, -0.08, BX), KT))
    assert "ages 30." in warnings(spec(rising))["mortality_rises"]
    with pytest.raises(ProblemError, match="range of real rates at age 30"):
        compute(spec(rising, horizon=300))


@pytest.mark.parametrize(
    ("bad", "code", "words"),
    [
        (spec(rank_one()[:, :1], years=[2000]), "too_few_years", "life-table"),
        (spec(np.where(AGES[:, None] == 9, 0, rank_one())), "age_without_deaths", "age 9"),
        (counted(*with_cell(0, 0)), "missing_cells", "age 37 in 1993"),
        (spec(estimator="poisson"), "counts_needed", "`deaths`"),
        (spec(adjust="deaths"), "counts_needed", "`deaths`"),
        (spec(exclude_years=[2020]), "year_not_found", "1990-2019"),
        (spec(jump_off_year=1980), "year_not_found", "1980"),
        (spec(baseline_years=31), "too_few_years", "30"),
        (spec(arima_order=[1, 1, 0]), "invalid_value", '"trend": "arima"'),
    ],
)
def test_what_cannot_be_fitted_is_refused_at_submission(bad, code, words):
    fault = refusal(bad)
    assert fault.code == code
    assert words in fault.detail
