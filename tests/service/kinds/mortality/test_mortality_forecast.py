import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import band, by_code, compute, matrix, refusal, result, values
from tests.support.synthetic import (
    AGES,
    AX,
    YEARS,
    both_sexes,
    counts,
    from_counts,
)

T = YEARS - YEARS[-1]
STEADY = np.exp(AX[:, None] - 0.015 * T)
STATIONARY = 1e5 * np.exp(-np.cumsum(STEADY[:, -1:], axis=0)) * np.where(AGES == 100, 3, 1)[:, None] + 0 * STEADY


def of_counts(deaths, exposures, ages=AGES, years=YEARS, own=(), **options):
    data = {key: value for key, value in from_counts(None, deaths, exposures, ages, years).items() if key != "kind"}
    data |= dict(own)
    got, diagnostics = compute(
        {"kind": "mortality-forecast", "populations": {"p": data}, "simulations": 300, **options}
    )
    return got["populations"]["p"], diagnostics["populations"]["p"], by_code(diagnostics)


def test_it_reads_the_level_and_the_pace_of_a_steady_decline():
    exposures = np.full(STEADY.shape, 1e7)
    got, makeup, _ = of_counts(STEADY * exposures, exposures, horizon=10)
    assert_allclose(
        [values(makeup["recent_pace"]), values(makeup["long_pace"])], 0.015, rtol=0.03
    )  # drawn to the usual
    assert_allclose(values(makeup["jump_off_rates"]), STEADY[:, -1], rtol=0.02)
    fall = np.log(values(makeup["jump_off_rates"]) / values(got["rates"])[:, -1])
    assert_allclose(10 * sum(values(part) for part in makeup["first_decade"].values()), fall)


def test_a_pandemic_is_left_out_and_named():
    deaths, exposures = counts(1e6)
    struck = deaths * np.where(YEARS >= 2018, 1.2, 1)
    (calm, _, _), (got, makeup, warned) = (of_counts(each, exposures, horizon=20) for each in (deaths, struck))
    assert (makeup["shock_years"], "2018-2019" in warned["shocks_left_out"]) == ([2018, 2019], True)
    lost = lives(calm) - lives(got)
    assert (np.diff(lost[:8]) < 0).all()
    assert 0 < lost[-1] < 0.5 < lost[0]
    lasting = of_counts(struck, exposures, horizon=20, find_shocks=False)[0]
    assert lives(lasting)[5] < lives(calm)[5] - 1


def test_a_year_that_is_partly_registered_is_named_and_the_advice_works():
    deaths = np.round(STEADY * STATIONARY * np.where(YEARS == 2019, 0.8, 1))
    (got, makeup, warned), (advised, _, rest) = (
        of_counts(deaths, STATIONARY, horizon=1, exclude_years=years) for years in ([], [2019])
    )
    assert ("2019" in warned["low_years_left_out"], makeup["shock_years"], rest) == (True, [], {})
    assert lives(got) == pytest.approx(lives(advised), abs=0.02)


@pytest.mark.parametrize("size", [300, 1e6])
def test_it_stays_smooth_and_rising_for_a_century_whatever_the_size(size):
    log_rates = np.log(values(of_counts(*counts(size), horizon=100, simulations=20)[0]["rates"]))
    assert (np.diff(log_rates[50:], axis=0) > 0).all()
    assert np.abs(np.diff(log_rates[20:100], 2, axis=0)).max() < 0.05


def test_sexes_that_converge_fast_do_not_cross():
    male = np.exp(AX[:, None] + np.log(1.1) - 0.04 * T)
    got = result(both_sexes("mortality-forecast", male, STEADY, horizon=100, simulations=20))["populations"]
    assert (values(got["male"]["rates"]) >= values(got["female"]["rates"])).all()


def lives(got, level=None):
    table = got["life_expectancy"]
    return band(table, level)[:, 0] if level else values(table)[0]


def pooled(cells, ages):
    return np.add.reduceat(cells, ages)


def test_bands_widen_with_a_rough_past():
    calm, rough = (
        of_counts(STEADY * 1e6 * np.exp(size * np.sin(T / 3)), 1e6 + 0 * STEADY, horizon=10, find_shocks=False)[0]
        for size in (0, 0.15)
    )
    assert np.ptp(lives(rough, 80)[:, -1]) > 1.5 * np.ptp(lives(calm, 80)[:, -1])


def test_excluded_last_years_halt_progress():
    deaths, exposures = STEADY * STATIONARY, STATIONARY
    excluded = of_counts(deaths * np.where(YEARS > 2017, 1.2, 1), exposures, horizon=1, exclude_years=[2018, 2019])[0]
    ended = of_counts(deaths[:, :-2], exposures[:, :-2], years=YEARS[:-2], horizon=1)[0]
    assert (excluded["rates"]["years"], ended["rates"]["years"]) == ([2020], [2018])
    assert_allclose(values(excluded["rates"]), values(ended["rates"]))


@pytest.mark.parametrize("open_age", [80, 85, 90])
@pytest.mark.parametrize("abridged", [False, True])
def test_the_grid_of_ages_hardly_moves_the_gain(open_age, abridged):
    ages = np.array([0, 1, *range(5, open_age + 1, 5)]) if abridged else AGES[: open_age + 1]
    whole = lives(of_counts(STEADY * STATIONARY, STATIONARY, simulations=20)[0])
    got, _, warned = of_counts(pooled(STEADY * STATIONARY, ages), pooled(STATIONARY, ages), ages=ages, simulations=20)
    assert np.ptp(lives(got)) == pytest.approx(np.ptp(whole), abs=0.3)
    assert "open_interval_large" not in warned


@pytest.mark.parametrize("period", [2, 5])
def test_periods_give_the_forecast_of_their_years(period):
    deaths = (STEADY * STATIONARY).reshape(101, -1, period).mean(axis=2)
    tables = {"deaths": deaths, "exposures": STATIONARY[:, ::period]}
    data = {name: matrix(AGES, cells, years=YEARS[::period], period=period) for name, cells in tables.items()}
    got = result({"kind": "mortality-forecast", "sex": "female", **data, "horizon": 5})["populations"]["female"]
    assert (got["life_expectancy"]["years"][0], got["observed_life_expectancy"]["period"]) == (2020, period)
    assert_allclose(lives(got), lives(of_counts(STEADY * STATIONARY, STATIONARY, horizon=5)[0]), atol=0.15)


def test_two_years_are_enough_and_one_is_not():
    deaths, kept = STEADY * STATIONARY, np.isin(YEARS, (2015, 2019))
    got, _, warned = of_counts(deaths[:, kept], STATIONARY[:, kept], years=YEARS[kept], horizon=1)
    assert lives(got) == pytest.approx(lives(of_counts(deaths, STATIONARY, horizon=1)[0]), abs=0.1)
    assert "short_history" in warned
    assert (
        refusal(from_counts("mortality-forecast", deaths[:, -1], STATIONARY[:, -1], years=[2019])).pointer == "/deaths"
    )


@pytest.mark.slow
def test_the_forecast_changes_smoothly_from_the_highest_mortality_to_the_lowest():
    gains, starts = [], []
    for factor in np.exp(np.linspace(3.4, -3, 40)):
        rates = STEADY * factor ** np.interp(AGES, (0, 100), (1, 0.3))[:, None]
        found = lives(of_counts(rates * STATIONARY, STATIONARY, horizon=100, simulations=20)[0])
        assert found[99] - found[49] < found[49] - found[0]
        starts.append(found[0])
        gains.append(found[29] - found[0])
    assert (starts[0] < 50, starts[-1] > 88) == (True, True)
    assert np.abs(np.diff(gains) / np.diff(starts)).max() < 0.7


def town(seed, people=5000):
    exposures = STATIONARY[:, -10:] * people / STATIONARY[:, -1].sum()
    return np.random.default_rng(seed).poisson(STEADY[:, -10:] * exposures).astype(float), exposures


def of_town(deaths, exposures, **options):
    return of_counts(deaths, exposures, years=YEARS[-10:], **{"horizon": 1} | options)


def test_towns_scatter_about_their_country_and_their_bands_say_how_far():
    truth = lives(of_counts(STEADY * STATIONARY, STATIONARY, horizon=1)[0])[0]
    towns = [of_town(*town(seed)) for seed in range(20)]
    errors = np.array([lives(got)[0] for got, _, _ in towns]) - truth
    assert (abs(errors.mean()) < 0.5, np.abs(errors).max() < 2.5) == (True, True)
    assert all(low < truth < high < truth + 7 for (low,), (high,) in (lives(got, 95) for got, _, _ in towns))
    assert all("small_population" in warned for _, _, warned in towns)


def test_a_town_without_counts_shows_its_size_by_its_scatter():
    deaths, exposures = town(1)
    spec = {"kind": "mortality-forecast", "sex": "female", "rates": matrix(AGES, deaths / exposures, years=YEARS[-10:])}
    got, diagnostics = compute(spec | {"horizon": 1})
    assert lives(got["populations"]["female"]) == pytest.approx(lives(of_town(deaths, exposures)[0]), abs=0.5)
    assert "scatter as if" in by_code(diagnostics)["small_population"]


def test_a_wider_population_lends_its_ages_its_pace_and_its_shocks():
    odd = STEADY * np.exp(np.exp(-(((AGES[:, None] - 25) / 8) ** 2)) + 0.015 * T) * np.where(YEARS == 2019, 1.1, 1)
    wider = {key: value for key, value in from_counts(None, odd * STATIONARY, STATIONARY).items() if key != "kind"}
    truth, exposures = np.log(values(of_counts(odd * STATIONARY, STATIONARY, horizon=10)[0]["rates"])), town(0)[1]
    deaths = np.random.default_rng(0).poisson(odd[:, -10:] * exposures).astype(float)
    alone, lent = (of_town(deaths, exposures, horizon=10, own=own) for own in ({}, {"wider_population": wider}))
    misses = [np.abs(np.log(values(got["rates"])) - truth).mean() for got, _, _ in (alone, lent)]
    assert misses[1] < misses[0] / 2
    assert (alone[1]["shock_years"], lent[1]["shock_years"]) == ([], [2019])


def test_suppressed_counts_are_not_taken_for_a_sample():
    deaths, exposures = town(2, 100_000)
    whole, (got, _, warned) = of_town(deaths, exposures)[0], of_town(np.where(deaths < 10, np.nan, deaths), exposures)
    assert lives(got) == pytest.approx(lives(whole), abs=0.5)
    assert "0 to 9" in warned["cells_suppressed"]
    assert "1-46" in warned["ages_not_observed"]


def test_a_null_where_thousands_die_is_just_missing():
    deaths, exposures = town(3, 3e6)
    deaths = deaths.clip(5)
    holed = np.where((AGES[:, None] == 85) & (YEARS[-10:] == 2019), np.nan, deaths)
    assert_allclose(
        values(of_town(holed, exposures)[0]["rates"]), values(of_town(deaths, exposures)[0]["rates"]), rtol=0.01
    )


@pytest.mark.parametrize(("years", "struck"), [(6, [2018, 2019]), (3, [2018, 2019]), (5, [2015, 2016]), (30, [2017])])
def test_a_shock_is_found_wherever_it_lies_in_a_short_history(years, struck):
    deaths = STEADY * STATIONARY * np.where(np.isin(YEARS, struck), 1.18, 1)
    assert (
        of_counts(deaths[:, -years:], STATIONARY[:, -years:], years=YEARS[-years:], horizon=1)[1]["shock_years"]
        == struck
    )


def test_the_band_after_a_shock_holds_both_recovery_and_none():
    calm = lives(of_counts(STEADY * STATIONARY, STATIONARY, horizon=1)[0])[0]
    got = of_counts(STEADY * STATIONARY * np.where(YEARS == 2019, 1.15, 1), STATIONARY, horizon=1)[0]
    (low,), (high,) = lives(got, 95)
    assert low < values(got["observed_life_expectancy"])[0, -1] < lives(got)[0] < calm < high


def several(rates, **own):
    sexes = {name: "female" if name in ("one", "A_female", "b_f") else "male" for name in rates}
    populations = {
        name: {"sex": sexes[name], "rates": matrix(AGES, m, years=YEARS), **own.get(name, {})}
        for name, m in rates.items()
    }
    return compute({"kind": "mortality-forecast", "populations": populations, "horizon": 80, "simulations": 20})


def test_each_areas_sexes_share_their_shocks_and_stay_apart():
    last, fast = YEARS == 2019, np.exp(AX[:, None] + np.log(1.05) - 0.04 * T)
    rates = {
        "A_female": STEADY * (1 + 0.03 * last),
        "b_f": 2 * STEADY,
        "A_male": fast * (1 + 0.2 * last),
        "BMen": 4 * STEADY,
    }
    got, diagnostics = several(rates)
    makeups = diagnostics["populations"].values()
    assert [each["forecast_with"] for each in makeups] == [["A_female", "A_male"], ["b_f", "BMen"]] * 2
    assert [each["shock_years"] for each in makeups] == [[2019], []] * 2
    assert (values(got["populations"]["A_male"]["rates"]) > values(got["populations"]["A_female"]["rates"])).all()
    alone = several({name: rates[name] for name in ("b_f", "BMen")})[0]
    assert got["populations"]["b_f"]["rates"]["values"] == alone["populations"]["b_f"]["rates"]["values"]


def test_populations_that_names_do_not_pair_keep_their_order_unless_given_an_area():
    rates = {"one": STEADY, "two": np.exp(AX[:, None] + 0.05 - 0.04 * T), "three": 1.5 * STEADY}
    got = several(rates)[0]["populations"]
    assert (np.diff([values(got[name]["rates"]) for name in rates], axis=0) > 0).all()
    diagnostics = several(rates, one={"area": "north"}, three={"area": "north"})[1]
    assert diagnostics["populations"]["three"]["forecast_with"] == ["one", "three"]


def test_one_population_needs_no_wrapper_and_refusals_point_at_its_own_fields():
    spec = from_counts("mortality-forecast", *counts(), horizon=2, simulations=300)
    assert result(spec)["populations"] == {"female": of_counts(*counts(), horizon=2)[0]}
    men = {"sex": "male", "rates": matrix(AGES, STEADY, years=YEARS)}
    assert refusal(spec | {"wider_population": men}).pointer == "/wider_population/sex"
    assert refusal(spec | {"populations": {"p": men}}).pointer == "/sex"
    assert refusal({"kind": "mortality-forecast", "rates": men["rates"]}).pointer == "/sex"
    annuity = {
        "kind": "annuity",
        "sex": "female",
        "ages": [90],
        "interest": 0,
        "mortality": {"spec": spec | {"horizon": 20}},
    }
    assert 3 < values(result(annuity)["factors"])[0, 0] < 9


def test_rates_unlike_any_countrys_are_said_to_be_so():
    rates = STEADY * np.where((AGES > 20) & (AGES < 50), 12, 1)[:, None]
    assert "over 3 times" in of_counts(rates * STATIONARY, STATIONARY, horizon=1)[2]["outside_experience"]


@pytest.mark.parametrize("people", [300, 2000])
def test_a_villages_chance_is_no_shock(people):
    exposures, rng = STATIONARY * people / STATIONARY[:, -1].sum(), np.random.default_rng(people)
    found = [of_counts(rng.poisson(STEADY * exposures).astype(float), exposures, horizon=1)[2] for _ in range(12)]
    assert sum("shocks_left_out" in warned or "low_years_left_out" in warned for warned in found) <= 1


def test_when_nearly_all_is_suppressed_the_band_holds_the_answer_of_the_whole_counts():
    for deaths, exposures in (town(seed, 8000) for seed in range(4)):
        hidden, own = np.where(deaths < 5, np.nan, deaths), {"suppressed_below": 5}
        stray = np.where((AGES[:, None] == 10) & (YEARS[-10:] == 2010), 0, hidden)
        whole, got, with_a_zero = (of_town(each, exposures, own=own)[0] for each in (deaths, hidden, stray))
        assert lives(got, 95)[0] < lives(whole) < lives(got, 95)[1]
        assert lives(with_a_zero) == pytest.approx(lives(got), abs=0.1)


def test_one_suppressed_age_does_not_make_a_pooled_group_small():
    deaths, exposures = town(5, 300_000)
    hidden = np.where((deaths < 5) | (AGES[:, None] == 99), np.nan, deaths)
    whole, got = (values(of_town(each, exposures, own={"open_age": 90})[0]["rates"])[-1] for each in (deaths, hidden))
    assert got == pytest.approx(whole, rel=0.25)


@pytest.mark.parametrize("last", [75, 89])
def test_a_table_that_stops_at_a_closed_age_gains_as_the_whole_one_does(last):
    whole = lives(of_counts(STEADY * STATIONARY, STATIONARY, simulations=20)[0])
    got, _, warned = of_counts(STEADY * STATIONARY, STATIONARY, own={"select": {"ages": [0, last]}}, simulations=20)
    assert np.ptp(lives(got)) == pytest.approx(np.ptp(whole), abs=0.6)
    assert (got["rates"]["ages"][-1], got["probabilities"]["ages"][-1]) == (last, 110)
    assert "usual pattern" in warned["old_ages_extended"]


def test_an_early_open_group_is_warned_of():
    assert (
        "65+" in of_counts(STEADY * STATIONARY, STATIONARY, own={"open_age": 65}, horizon=1)[2]["open_interval_large"]
    )


def test_the_sexes_of_different_areas_leave_each_other_alone():
    rates = {"A_female": 1.2 * STEADY, "B_male": np.exp(AX[:, None] + 0.2 - 0.04 * T)}
    together, alone = (several(each)[0]["populations"]["B_male"] for each in (rates, {"B_male": rates["B_male"]}))
    assert together["rates"]["values"] == alone["rates"]["values"]


def test_a_back_test_lends_the_wider_population_to_this_forecast_alone():
    whole = {key: value for key, value in from_counts(None, *counts()).items() if key != "kind"}
    small = {key: value for key, value in from_counts(None, *counts(300)).items() if key != "kind"}
    methods = {"ours": {"kind": "mortality-forecast", "simulations": 20}, "theirs": {"kind": "gapc", "simulations": 20}}
    spec = {"kind": "backtest", "methods": methods, "origins": [2009], "horizon": 5}
    alone, lent = (
        {each["method"]: each["score"] for each in result(spec | {"populations": {"p": small | own}})["ranking"]}
        for own in ({}, {"wider_population": whole})
    )
    assert (lent["theirs"] == alone["theirs"], lent["ours"] == alone["ours"]) == (True, False)
