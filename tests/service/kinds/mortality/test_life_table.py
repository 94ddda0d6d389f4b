import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.problems import ProblemError
from tests.support.specs import by_code, compute, matrix, refusal, result, values, warnings
from tests.support.synthetic import AGES, AX, counts, from_counts, from_rates

RATES = np.exp(AX)


def table(rates=RATES, ages=AGES, years=(2000,), **options):
    return from_rates("life-table", rates, ages, years, **options)


def from_q(q, **options):
    return {"kind": "life-table", "sex": "female", "probabilities": q, **options}


def test_the_open_group_lives_the_inverse_of_its_rate():
    got, diagnostics = compute(table([0.6, 0.2], [80, 85]))
    assert 0.9 < values(got["qx"])[0, 0] < 1
    assert (values(got["qx"])[1, 0], values(got["ex"])[1, 0]) == (1, 5)
    assert "85 and over" in by_code(diagnostics)["open_age_assumed"]


def test_a_table_may_start_and_end_late():
    ages = np.arange(60, 121)
    got, diagnostics = compute(table(np.minimum(0.005 * np.exp(0.11 * (ages - 60)), 1.3), ages, radix=1))
    assert got["ex"]["ages"] == ages.tolist()
    assert (values(got["lx"])[0, 0], values(got["ax"])[0, 0]) == (1, 0.5)
    assert np.isfinite(values(got["ex"])).all()
    assert diagnostics["warnings"] == []


def test_counts_rates_and_rates_per_thousand_give_one_table():
    exposures = np.full(101, 500.0)
    per_thousand = table() | {"rates": matrix(AGES, RATES * 1000, years=[2000], per=1000)}
    for spec in from_counts("life-table", RATES * exposures, exposures, years=[2000]), per_thousand:
        assert_allclose(values(result(spec)["ex"]), values(result(table())["ex"]))


def test_a_table_is_rebuilt_from_its_own_probabilities():
    first = result(table(np.append(0.05, RATES[1:])))
    second, diagnostics = compute(from_q(first["qx"]))
    assert_allclose(values(second["mx"])[:-1], values(first["mx"])[:-1], rtol=1e-9)
    assert_allclose(values(second["ex"])[0], values(first["ex"])[0], atol=0.002)
    assert "age 100 in 2000" in by_code(diagnostics)["open_rate_estimated"]


def test_ages_cut_by_select_are_extended_and_not_taken_as_open():
    got, diagnostics = compute(table(select={"ages": [55, 89]}))
    assert (got["ex"]["ages"], got["ex"]["last_age"]) == (list(range(55, 90)), "closed")
    assert_allclose(values(got["ex"]), values(result(table())["ex"])[55:90], atol=0.01)
    assert "old_ages_extended" in by_code(diagnostics)


def test_a_failed_extension_leaves_survivors_but_no_life_expectancy():
    got, diagnostics = compute(table(select={"ages": [20, 40]}))
    assert np.isnan(values(got["ex"])).all()
    assert_allclose(values(got["qx"]), values(result(table())["qx"])[20:41])
    assert "2000" in by_code(diagnostics)["extension_failed"]


def test_pooling_rates_keeps_life_expectancy_and_pooling_counts_sums_them():
    assert_allclose(values(result(table(open_age=85))["ex"]), values(result(table())["ex"])[:86])
    deaths, exposures = counts()
    pooled = result(from_counts("life-table", deaths, exposures, open_age=85))["mx"]
    assert_allclose(values(pooled)[-1], deaths[85:].sum(axis=0) / exposures[85:].sum(axis=0))


def test_kannisto_takes_over_at_the_first_age_with_a_hundred_deaths():
    exposures = np.column_stack([np.full(101, 1e5), np.where(AGES < 88, 1e5, 100)])
    spec = from_counts("life-table", exposures * RATES[:, None], exposures, years=[2000, 2001], old_age="kannisto")
    got, diagnostics = compute(spec)
    assert diagnostics["kannisto"]["smoothed_from"]["values"] == [95, 88]
    assert got["mx"]["ages"][-1] == 110
    assert_allclose(values(got["mx"])[:101], np.column_stack([RATES, RATES]), rtol=0.002)


def test_a_year_that_ends_in_nulls_closes_at_its_own_last_age():
    got, diagnostics = compute(table(np.column_stack([RATES, np.where(AGES <= 95, RATES, np.nan)]), years=[1, 2]))
    assert values(got["ex"])[95, 1] == pytest.approx(1 / RATES[95])
    assert np.isnan(values(got["ex"])[96:, 1]).all()
    assert "95 in 2" in by_code(diagnostics)["closed_early"]


def test_person_years_above_the_last_death_join_the_open_group():
    got = result(from_counts("life-table", [10, 4, 0, 0], [30, 8, 2, 0], [100, 101, 102, 103], [2000]))
    assert got["mx"]["values"] == [[1 / 3], [0.4], [None], [None]]


def test_a_stray_low_rate_does_not_become_an_open_interval_of_decades():
    got = result(from_counts("life-table", [30, 20, 0.06], [100, 60, 12], [90, 91, 92], [2000]))
    assert got["mx"]["values"] == [[0.3], [pytest.approx(20.06 / 72)], [None]]


def test_a_year_that_stops_young_is_warned_of_or_has_no_table():
    rates = np.column_stack([np.where(last >= AGES, RATES, np.nan) for last in (100, 85, 40)])
    got, diagnostics = compute(table(rates, years=[2000, 2001, 2002]))
    assert np.isnan(values(got["ex"])[0]).tolist() == [False, False, True]
    assert "2001" in by_code(diagnostics)["open_interval_large"]


def test_pooled_deaths_that_stop_before_the_exposures_are_unknown():
    deaths, exposures = counts()
    deaths[98:, 0] = np.nan
    got, diagnostics = compute(from_counts("life-table", deaths, exposures, open_age=95))
    assert got["mx"]["values"][95][0] is None
    assert "1990" in by_code(diagnostics)["missing_cells"]


def test_an_extension_from_young_ages_is_warned_of():
    assert "extension_uncertain" in warnings(table(open_age=80, old_age="kannisto"))
    assert "extension_uncertain" in warnings(table(select={"ages": [0, 79]}))


def test_a_hole_costs_its_own_year_only():
    rates = np.column_stack([RATES, np.where(AGES == 37, np.nan, RATES)])
    got, diagnostics = compute(table(rates, years=[2000, 2001]))
    assert np.isnan(values(got["ex"])).all(axis=0).tolist() == [False, True]
    assert "age 37 in 2001" in by_code(diagnostics)["years_without_table"]
    with pytest.raises(ProblemError, match="age 37 in 2000"):
        compute(table(rates[:, 1]))


def test_life_expectancy_is_null_where_nobody_is_left():
    got, diagnostics = compute(table([0.5, 3.0, 0.8], [108, 109, 110]))
    assert (got["lx"]["values"][-1], got["ex"]["values"][-1]) == ([0], [None])
    assert "no_survivors" in by_code(diagnostics)


def test_a_first_group_that_hides_infants_is_noted():
    assert "infants_not_separated" in warnings(table(RATES[::5], AGES[::5]))


@pytest.mark.parametrize(
    ("spec", "code", "words"),
    [
        (from_q(matrix([107, 108], [0.5, 1.3], years=[2000])), "probability_above_one", "age 108 in 2000"),
        (table(RATES * 1000), "implausible_rates", '"per": 1000'),
        (from_counts("life-table", *counts()[::-1]), "implausible_rates", "swapped"),
        (table(np.where(AGES == 3, -1, RATES)), "negative_value", "age 3 in 2000"),
        (from_counts("life-table", [1, 2], [5, 0], [99, 100], [2000]), "deaths_without_exposure", "age 100 in 2000"),
        (table(RATES[::5], AGES[::5], open_age=87), "open_age_not_found", "85"),
        (table(select={"years": [1900, 1910]}), "empty_selection", "2000"),
        (table([0.01, 0.1], [0, 65]), "age_group_too_wide", "age 0"),
        (table(RATES[::5], AGES[::5], select={"ages": [80, 84]}), "unequal_age_groups", "5 years wide"),
        (table([np.nan], [0]), "no_data", "rates"),
        (table() | {"rates": matrix(AGES, RATES, cohorts=[1900])}, "years_needed", "cohorts"),
        (table(probabilities=table()["rates"]), "invalid_value", "`rates` and `probabilities`"),
        (from_counts("life-table", *counts()) | {"exposures": table()["rates"]}, "grids_differ", "1990-1999"),
    ],
)
def test_bad_data_are_refused_with_their_cause(spec, code, words):
    fault = refusal(spec)
    assert fault.code == code
    assert words in fault.detail
