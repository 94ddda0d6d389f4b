import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import band, by_code, by_label, compute, refusal, result, values
from tests.support.synthetic import (
    AGES,
    AX,
    FERTILE_AGES,
    FERTILE_YEARS,
    YEARS,
    both_sexes,
    counts,
    fertility_spec,
    from_counts,
    shifting_fertility,
)

T = YEARS - YEARS[-1]
STEADY = np.exp(AX[:, None] - 0.015 * T)


def of_counts(deaths, exposures, **options):
    data = {key: value for key, value in from_counts(None, deaths, exposures).items() if key != "kind"}
    got, diagnostics = compute(
        {"kind": "mortality-forecast", "populations": {"p": data}, "simulations": 300, **options}
    )
    return got["populations"]["p"], diagnostics["populations"]["p"], by_code(diagnostics)


def test_it_reads_the_level_and_the_pace_of_a_steady_decline():
    exposures = np.full(STEADY.shape, 1e7)
    got, makeup, _ = of_counts(STEADY * exposures, exposures, horizon=10)
    assert_allclose([values(makeup["recent_pace"]), values(makeup["long_pace"])], 0.015, atol=1e-4)
    assert_allclose(values(makeup["jump_off_rates"]), STEADY[:, -1], rtol=0.02)
    fall = np.log(values(makeup["jump_off_rates"]) / values(got["rates"])[:, -1])
    assert_allclose(10 * sum(values(part) for part in makeup["first_decade"].values()), fall)


def test_a_pandemic_is_left_out_and_named():
    deaths, exposures = counts(1e6)
    struck = deaths * np.where(YEARS >= 2018, 1.2, 1)
    (calm, _, _), (got, makeup, warned) = (of_counts(each, exposures, horizon=20) for each in (deaths, struck))
    assert (makeup["shock_years"], "2018-2019" in warned["shocks_left_out"]) == ([2018, 2019], True)
    assert_allclose(values(got["life_expectancy"]), values(calm["life_expectancy"]), atol=0.5)
    lasting = of_counts(struck, exposures, horizon=20, find_shocks=False)[0]
    assert values(lasting["life_expectancy"])[0, 0] < values(calm["life_expectancy"])[0, 0] - 1


@pytest.mark.parametrize("size", [300, 1e6])
def test_it_stays_smooth_and_rising_for_a_century_whatever_the_size(size):
    log_rates = np.log(values(of_counts(*counts(size), horizon=100, simulations=20)[0]["rates"]))
    assert (np.diff(log_rates[50:], axis=0) > 0).all()
    assert np.abs(np.diff(log_rates[20:100], 2, axis=0)).max() < 0.05


def test_sexes_that_converge_fast_do_not_cross():
    male = np.exp(AX[:, None] + np.log(1.1) - 0.04 * T)
    got = result(both_sexes("mortality-forecast", male, STEADY, horizon=100, simulations=20))["populations"]
    assert (values(got["male"]["rates"]) >= values(got["female"]["rates"])).all()


def test_bands_widen_with_a_rough_past():
    exposures = np.full(STEADY.shape, 1e6)
    widths = [
        np.ptp(
            band(
                of_counts(STEADY * exposures * np.exp(size * np.sin(T / 3)), exposures, horizon=10, find_shocks=False)[
                    0
                ]["life_expectancy"],
                80,
            )[:, 0, -1]
        )
        for size in (0, 0.15)
    ]
    assert widths[1] > 2 * widths[0]


BIRTHS = shifting_fertility(0.1, -0.004)


def test_completed_fertility_is_the_diagonal_of_past_and_forecast_and_its_band_opens_with_youth():
    got, diagnostics = compute(fertility_spec("fertility-forecast", BIRTHS, horizon=40))
    surface = np.hstack([sum(BIRTHS.values()), values(got["rates"])])
    completed, cohorts = by_label(got["completed"]), np.array(got["completed"]["cohorts"])
    for cohort in (1950, 1980, 2001):
        assert completed[cohort] == pytest.approx(surface[FERTILE_AGES - 15, cohort + FERTILE_AGES - 1960].sum())
    widths = np.ptp(band(got["completed"], 80), axis=0)
    assert (widths[cohorts <= 1961] == 0).all()
    assert (np.diff(widths[np.isin(cohorts, (1970, 1980, 1990, 2000))]) > 0).all()
    assert by_label(diagnostics["share_observed"])[1961] == 1
    change = np.log(values(got["tfr"]) / values(got["observed_tfr"])[-1])
    assert_allclose(sum(values(effect) for effect in diagnostics["tfr_effects"].values()), change, atol=1e-12)


def test_orders_add_up_and_none_passes_the_one_before():
    got = result(fertility_spec("fertility-forecast", BIRTHS, horizon=100))
    assert_allclose(sum(values(order["rates"]) for order in got["orders"].values()), values(got["rates"]))
    first, second = (values(got["orders"][order]["completed"]) for order in "12")
    assert ((second < first) & (first < 1)).all()
    for order, rates in BIRTHS.items():
        assert values(got["orders"][order]["tfr"])[0] == pytest.approx(rates[:, -1].sum(), rel=0.05)


@pytest.mark.parametrize("tfr", [0.7, 6.0])
def test_a_level_beyond_experience_is_warned_of_and_stays_plausible(tfr):
    rates = sum(BIRTHS.values())
    got, diagnostics = compute(
        fertility_spec("fertility-forecast", {"all": rates * tfr / rates[:, -1].sum()}, horizon=100)
    )
    assert "`tfr_level`" in by_code(diagnostics)["outside_experience"]
    assert ((values(got["tfr"]) > 0.6) & (values(got["tfr"]) < 6.5)).all()


def test_a_gap_in_the_last_years_is_refused():
    rates = np.where(FERTILE_YEARS == 2005, np.nan, sum(BIRTHS.values()))
    assert "2006-2010" in refusal(fertility_spec("fertility-forecast", {"all": rates})).detail


def test_both_forecasts_drive_a_scenario_and_are_named_in_its_provenance(service):
    people = {"ages": AGES.tolist(), "values": [100] * 101}
    deaths = {"spec": both_sexes("mortality-forecast", simulations=20, horizon=10)}
    run = service.finish(
        {
            "kind": "scenario",
            "base_year": 2010,
            "horizon": 15,
            "simulations": 200,
            "population": {"female": people, "male": people},
            "fertility": {"f": {"spec": fertility_spec("fertility-forecast", BIRTHS)}},
            "mortality": {"m": {"female": deaths, "male": deaths}},
        }
    )
    assert run["diagnostics"]["without_uncertainty"] == []
    assert set(run["provenance"]["constants"]) == {"mortality-forecast", "fertility-forecast"}
    assert (np.ptp(band(run["result"]["projections"]["f-m-none"]["births"], 80), axis=0)[1:] > 0).all()


def test_excluded_last_years_halt_progress_as_a_shock_does():
    exposures = np.full(STEADY.shape, 1e7)
    deaths = STEADY * exposures * np.where(YEARS > 2017, 1.2, 1)
    found, excluded = (of_counts(deaths, exposures, horizon=1, exclude_years=years)[0] for years in ([], [2018, 2019]))
    assert_allclose(values(excluded["rates"]), values(found["rates"]), rtol=1e-3)
