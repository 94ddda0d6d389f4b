import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import band, by_code, by_label, compute, matrix, refusal, result, values
from tests.support.synthetic import (
    AGES,
    AX,
    FERTILE_AGES,
    FERTILE_YEARS,
    both_sexes,
    fertility_spec,
    shifting_fertility,
)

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
    change = np.log(values(got["tfr"]) / diagnostics["jump_off_tfr"])
    assert diagnostics["jump_off_tfr"] == pytest.approx(values(got["observed_tfr"])[-1], rel=0.003)
    assert_allclose(sum(values(effect) for effect in diagnostics["tfr_effects"].values()), change, atol=1e-12)


def test_orders_add_up_and_none_passes_the_one_before():
    got = result(fertility_spec("fertility-forecast", BIRTHS, horizon=100))
    assert_allclose(sum(values(order["rates"]) for order in got["orders"].values()), values(got["rates"]))
    first, second = (values(got["orders"][order]["completed"]) for order in "12")
    assert ((second < first) & (first < 1)).all()
    for order, rates in BIRTHS.items():
        assert values(got["orders"][order]["tfr"])[0] == pytest.approx(rates[:, -1].sum(), rel=0.05)


def steady(tfr, years=16):
    return np.outer(sum(BIRTHS.values())[:, -1] * tfr / sum(BIRTHS.values())[:, -1].sum(), np.ones(years))


def forecast(rates, ages=FERTILE_AGES, years=None, period=1, **options):
    years = 2021 - period * np.arange(rates.shape[1], 0, -1) if years is None else years
    table = matrix(ages, rates, years=years, period=period)
    got, diagnostics = compute({"kind": "fertility-forecast", "rates": {"all": table}, "simulations": 300, **options})
    return got, by_code(diagnostics)


def of_town(births, women, **options):
    years = 2021 - np.arange(births.shape[1], 0, -1)
    tables = {
        "births": {"all": matrix(FERTILE_AGES, births, years=years)},
        "exposures": matrix(FERTILE_AGES, women + 0 * steady(1), years=years),
    }
    got, diagnostics = compute({"kind": "fertility-forecast", **tables, "horizon": 20, "simulations": 100, **options})
    return got, by_code(diagnostics)


@pytest.mark.slow
def test_at_every_level_a_steady_tfr_moves_slowly_and_its_band_holds_no_change():
    levels, changes = np.geomspace(0.7, 7, 24), []
    for tfr in levels:
        got = forecast(steady(tfr), horizon=100)[0]["tfr"]
        lower, upper = band(got, 95)[:, 7]
        assert lower < tfr < upper
        assert 0.6 < values(got)[-1] < 1.05 * tfr
        changes.append(np.log(values(got)[9] / tfr))
    assert (min(changes) > np.log(0.8), max(changes) < 0.03) == (True, True)
    assert np.abs(np.diff(changes) / np.diff(np.log(levels))).max() < 0.5


def test_a_low_tfr_that_is_falling_falls_further():
    got, warned = forecast(steady(1.0) * np.exp(-0.03 * np.arange(-15, 1)), horizon=30)
    assert values(got["tfr"])[4] < 0.97
    assert band(got["tfr"], 80)[0, -1] < 0.8
    assert "outside_experience" not in warned


def test_a_level_beyond_experience_is_warned_of():
    assert "`tfr_level`" in forecast(steady(0.7))[1]["outside_experience"]


@pytest.mark.parametrize(("width", "period"), [(5, 1), (1, 5), (5, 5), (1, 2)])
def test_any_grid_gives_nearly_the_forecast_of_single_ages_and_years(width, period):
    rates = (
        2 * shifting_fertility(0.05, -0.012, years=np.arange(1981, 2021))["2"]
        + shifting_fertility(0.05, years=np.arange(1981, 2021))["1"]
    )
    grouped = rates.reshape(-1, width, 40 // period, period).mean(axis=(1, 3))
    (fine, _), (got, _) = (
        forecast(rates, horizon=40),
        forecast(grouped, FERTILE_AGES[::width], period=period, horizon=40),
    )
    assert (got["rates"]["ages"], got["tfr"]["years"]) == (FERTILE_AGES[::width].tolist(), fine["tfr"]["years"])
    assert_allclose(width * values(got["rates"]).sum(axis=0), values(got["tfr"]))
    assert_allclose(values(got["observed_tfr"]), width * grouped.sum(axis=0))
    assert_allclose(values(got["tfr"]), values(fine["tfr"]), rtol=0.03)
    assert_allclose(*([by_label(each["completed"])[c] for c in (1970, 1990)] for each in (got, fine)), rtol=0.02)


def test_gaps_are_bridged_and_named():
    rates, years = sum(BIRTHS.values()), FERTILE_YEARS
    holed = np.where((years == 2005) | ((years == 2010) & (FERTILE_AGES[:, None] == 30)), np.nan, rates)[
        :, years != 2008
    ]
    (whole, _), (got, warned) = forecast(rates, years=years), forecast(holed, years=years[years != 2008])
    assert ("2005, 2008" in warned["years_bridged"], "age 30 in 2010" in warned["missing_cells"]) == (True, True)
    assert_allclose(values(got["rates"]), values(whole["rates"]), atol=0.001)
    assert_allclose(values(got["completed"]), values(whole["completed"]), atol=0.01)


def test_two_years_are_enough_and_get_wider_bands():
    (short, warned), (long, _) = (forecast(steady(1.6, years), horizon=10) for years in (2, 30))
    assert "short_history" in warned
    assert np.ptp(band(short["tfr"], 80)[:, -1]) > np.ptp(band(long["tfr"], 80)[:, -1])
    assert refusal(fertility_spec("fertility-forecast", {"all": steady(1.6, 1)}, years=[2020])).code == "too_few_years"


def test_chance_is_not_read_as_a_trend():
    rng, rates = np.random.default_rng(4), steady(1.5)
    country = values(of_town(rates * 1e6, 1e6)[0]["tfr"])
    towns = [of_town(rng.poisson(rates * 200).astype(float), 200) for _ in range(20)]
    errors = np.array([values(got["tfr"]) for got, _ in towns]) - country
    assert np.abs(errors.mean(axis=0)).max() < 0.04
    assert errors[:, 0].std() < np.sqrt(1.5 / 200)  # that of one year's TFR
    assert all("small_population" in warned for _, warned in towns)


def test_an_empty_cell_bends_no_neighbour():
    births = steady(1.5) * 60
    holed = np.where((FERTILE_AGES[:, None] == 30) & (np.arange(16) == 15), 0, births)
    whole, got = (values(of_town(each, 60)[0]["rates"])[10:21, 0] for each in (births, holed))
    assert_allclose(got / got.sum(), whole / whole.sum(), rtol=0.03)


def test_suppressed_births_are_not_taken_for_a_sample():
    births = np.random.default_rng(5).poisson(steady(1.5) * 300).astype(float)
    (whole, _), (got, warned) = (of_town(each, 300) for each in (births, np.where(births < 10, np.nan, births)))
    assert_allclose(values(got["tfr"])[0], values(whole["tfr"])[0], rtol=0.03)
    assert "0 to 9" in warned["cells_suppressed"]


def test_a_wider_population_lends_its_trend():
    rates, rng = steady(1.5) * np.exp(-0.05 * np.arange(-15, 1).clip(-4)), np.random.default_rng(6)
    wider, truth = (
        {"rates": {"all": matrix(FERTILE_AGES, rates, years=range(2005, 2021))}},
        values(forecast(rates, horizon=5)[0]["tfr"])[-1],
    )
    towns = [rng.poisson(rates * 50).astype(float) for _ in range(8)]
    alone, lent = (
        [values(of_town(each, 50, horizon=5, **options)[0]["tfr"])[-1] for each in towns]
        for options in ({}, {"wider_population": wider})
    )
    assert np.abs(lent - truth).mean() < 0.6 * np.abs(alone - truth).mean()


def test_the_variants_follow_the_ends_of_their_interval_and_feed_a_scenario():
    got = forecast(steady(1.4), horizon=30, simulations=5000, levels=[90], variant_level=90)[0]
    assert_allclose([values(got["variants"][name]["tfr"]) for name in ("low", "high")], band(got["tfr"], 90), rtol=0.04)
    spec, people = (
        fertility_spec("fertility-forecast", BIRTHS, simulations=20),
        {"ages": AGES.tolist(), "values": [100] * 101},
    )
    deaths = {"rates": matrix(AGES, np.exp(AX), years=[2010]), "hold_last_year": True}
    scenario = {"kind": "scenario", "base_year": 2011, "horizon": 10, "population": {"female": people, "male": people}}
    scenario |= {"fertility": {name: {"spec": spec, "variant": name} for name in ("low", "medium", "high")}}
    projections = result(scenario | {"mortality": {"m": {"female": deaths, "male": deaths}}})["projections"]
    assert (np.diff([values(each["births"]) for each in projections.values()], axis=0) > 0).all()


def test_five_year_groups_and_periods_can_be_back_tested():
    rates = sum(BIRTHS.values())[:, 1:].reshape(7, 5, 10, 5).mean(axis=(1, 3))
    data = {"rates": {"all": matrix(FERTILE_AGES[::5], rates, years=FERTILE_YEARS[1::5], period=5)}}
    got, diagnostics = compute(
        {"kind": "backtest", "fertility": data, "methods": {"ours": {"kind": "fertility-forecast"}}}
    )
    assert (diagnostics["failures"], "no_cohort_measures" in by_code(diagnostics)) == ([], True)
    errors = {(each["method"], each["measure"]): each["bias"] for each in got["scores"]}
    tfr = 5 * rates.sum(axis=0)
    assert errors["frozen_rates", "tfr"] == pytest.approx(
        np.mean([tfr[n] - tfr[n + h] for n in range(2, 7) for h in (1, 2, 3)])
    )
    assert ("ours", "rates") in errors


@pytest.mark.slow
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


def test_a_year_that_is_not_yet_published_is_not_taken_for_suppressed():
    births = np.random.default_rng(7).poisson(steady(1.5) * 100).astype(float)
    got, _ = of_town(np.where((births < 5) | (np.arange(16) == 15), np.nan, births), 100)
    assert (got["observed_tfr"]["years"][-1], got["tfr"]["years"][0]) == (2019, 2020)


def test_a_village_keeps_years_with_ages_without_women_or_with_no_births():
    rng = np.random.default_rng(8)
    women = rng.poisson(2, (35, 16)).astype(float)
    got, _ = of_town(rng.poisson(steady(1.5) * women) * (np.arange(16) < 15.0), women)
    assert got["tfr"]["years"][0] == 2021
    assert 0.9 < values(got["tfr"])[0] < 1.9


def test_fast_postponement_in_wide_cells_is_not_taken_for_a_villages_chance():
    rates = sum(shifting_fertility(0.25, -0.02, years=np.arange(1981, 2021)).values())
    for period in (1, 5):
        grouped = rates.reshape(7, 5, -1, period).mean(axis=(1, 3))
        assert "small_population" not in forecast(grouped, FERTILE_AGES[::5], period=period, horizon=1)[1]
