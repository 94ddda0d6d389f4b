import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import by_label, compute, matrix, refusal, result, values
from tests.support.synthetic import FERTILE_AGES, FERTILE_YEARS, fertility_spec, shifting_fertility

CALM = shifting_fertility(shift=0.08)
MODEL = fertility_spec("", CALM)["rates"]


def shocked(years, factor):
    return {order: rates * np.where(np.isin(FERTILE_YEARS, years), factor, 1) for order, rates in CALM.items()}


def spec(rates, **options):
    return fertility_spec("period-effects", rates, **options)


def test_a_one_year_dip_is_found_and_a_steady_shift_is_not():
    got, diagnostics = compute(spec(shocked([1985], 0.9)))
    assert 0.75 < by_label(got["effect"])[1985] / (-0.1 * 1.8 / 1.08) < 1  # the cohorts' fits take in the rest
    assert diagnostics["outstanding_years"] == [1985]
    assert_allclose(values(got["observed_tfr"]) - values(got["model_tfr"]), values(got["effect"]), atol=1e-12)


def test_against_a_supplied_model_effects_and_shares_are_plain_differences():
    got = result(spec(shocked([1985], 0.9), model_rates=MODEL))
    lost = -0.1 * sum(CALM.values())[:, 25]
    assert_allclose(values(got["by_age"])[:, 25], np.add.reduceat(lost, [0, 5, 10, 15, 20, 25]))
    assert np.count_nonzero(values(got["effect"])) == 1
    by_order = {share["order"]: share["percent"] for share in got["shares"] if share["order"]}
    assert by_order["1"] == pytest.approx(100 * 0.85 / 1.8, abs=0.05)
    assert sum(share["percent"] for share in got["shares"] if share["age"]) == pytest.approx(100)


def test_a_model_fitted_up_to_a_year_does_not_see_what_follows():
    calm, boom = (result(spec(rates, fit_until=2005)) for rates in (CALM, shocked(range(2006, 2011), 1.1)))
    assert boom["model_rates"] == calm["model_rates"]
    assert by_label(boom["effect"])[2007] - by_label(calm["effect"])[2007] == pytest.approx(0.1 * 1.8 / 1.08, abs=1e-3)
    assert by_label(result(spec(shocked(range(2006, 2011), 1.1)))["effect"])[2007] < 0.1


def test_years_that_a_supplied_model_lacks_are_null():
    short = {order: matrix(FERTILE_AGES, rates[:, :40], years=FERTILE_YEARS[:40]) for order, rates in CALM.items()}
    assert np.isnan(values(result(spec(CALM, model_rates=short))["effect"])).tolist() == [False] * 40 + [True] * 11


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"fit_until": 2020}, "year_not_found"),
        ({"fit_until": 1963}, "too_few_years"),
        ({"model_rates": {"1": MODEL["1"]}}, "order_not_found"),
        ({"model_rates": MODEL, "fit_until": 2000}, "invalid_value"),
        ({"completion": {"completed": 1.2}}, "invalid_value"),
    ],
)
def test_options_that_cannot_work_are_refused(options, code):
    assert refusal(spec(CALM, **options)).code == code


def made_up_in(years):
    """Each cohort has the births that it lost in 1975 in these years instead."""
    rates = shocked([1975], 0.8)
    for order, table in rates.items():
        for year in years:
            table[year - 1975 :, year - 1960] += 0.2 * CALM[order][: 1975 - year, 15] / len(years)
    return rates


@pytest.mark.parametrize("options", [{}, {"model_rates": MODEL}], ids=["fitted", "supplied"])
@pytest.mark.parametrize(("years", "lasting"), [([], 1), ([1976], 0), ([1976, 1977, 1978, 1979], 0)])
def test_a_dip_that_is_made_up_is_told_from_one_that_lasts(years, lasting, options):
    got = result(spec(made_up_in(years), **options))
    assert by_label(got["lasting"])[1975] / by_label(got["effect"])[1975] == pytest.approx(lasting, abs=0.15)
    parts = sum(values(got[name]) for name in ("made_up", "lasting", "undetermined"))
    assert_allclose(parts, values(got["effect"]), atol=1e-12)
    if options:
        lost = 0.2 * sum(CALM.values())[28 - 15, 15]
        assert by_label(got["completed_change"])[1975 - 28] == pytest.approx(-lost * lasting, abs=1e-12)


def test_unfinished_cohorts_effects_are_not_told_apart():
    got, diagnostics = compute(spec(shocked([2008], 0.9), model_rates=MODEL))
    unfinished = np.isnan([by_label(got["completed_change"])[2008 - age] for age in FERTILE_AGES])
    assert unfinished[: 36 - 15].all()
    assert by_label(got["undetermined"])[2008] == pytest.approx(-0.1 * sum(CALM.values())[unfinished, -3].sum())
    assert "effects_undetermined" in {each["code"] for each in diagnostics["warnings"]}
