import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import by_code, by_label, compute, matrix, result, values
from tests.support.synthetic import FERTILE_YEARS, fertility_spec, shifting_fertility


def tempo(rates, **options):
    return result(fertility_spec("tempo", rates, **options))


def test_every_adjustment_undoes_a_steady_shift():
    got = tempo(shifting_fertility(shift=0.1))
    at = {name: by_label(series)[1985] for name, series in got.items() if "years" in series}
    assert at["tfr"] == pytest.approx(1.8 / 1.1, abs=1e-3)
    assert at["timing_index"] == pytest.approx(1 / 1.1, abs=2e-3)
    assert_allclose([at["adjusted_tfr"], at["cohort_adjusted_tfr"], at["average_cohort_fertility"]], 1.8, atol=0.004)
    assert_allclose(
        [at["location_effect"], at["dispersion_effect"], at["shape_effect"]], [1.8 / 1.1 - 1.8, 0, 0], atol=0.004
    )
    second = got["orders"]["2"]
    assert by_label(second["variance"])[1985] == pytest.approx((3.2 / 1.1) ** 2, abs=0.01)
    assert by_label(second["location_shift"])[1960] == pytest.approx(0.1, abs=0.002)


def test_falling_quantum_is_not_taken_for_timing():
    got = tempo(shifting_fertility(growth=-0.002))
    assert by_label(got["timing_index"])[1985] == pytest.approx(1, abs=1e-3)
    assert_allclose(values(got["adjusted_tfr"])[1:-1], values(got["tfr"])[1:-1], atol=1e-6)


def test_widening_schedules_show_as_dispersion():
    first = tempo(shifting_fertility(spread=0.02))["orders"]["1"]
    assert by_label(first["dispersion_shift"])[1960] == pytest.approx(0.02, abs=0.002)
    assert by_label(first["location_shift"])[1960] == pytest.approx(0, abs=0.002)


def test_five_year_groups_count_their_width_and_give_period_measures_only():
    table = matrix([20, 25, 30, 35], [20, 90, 95, 40], years=[2000], per=1000)
    got, diagnostics = compute({"kind": "tempo", "rates": {"all": table}})
    assert got["tfr"]["values"] == [pytest.approx(1.225)]
    assert got["mean_age"]["values"] == [pytest.approx(np.average([22.5, 27.5, 32.5, 37.5], weights=[20, 90, 95, 40]))]
    assert (got["adjusted_tfr"]["values"], got["timing_index"]) == ([None], None)
    assert {"no_cohort_measures", "too_few_years", "orders_not_separated"} <= set(by_code(diagnostics))


def test_the_change_in_mean_age_is_per_calendar_year():
    rates = {order: table[:, ::5] for order, table in shifting_fertility(shift=0.1).items()}
    assert_allclose(
        values(tempo(rates, years=FERTILE_YEARS[::5], completion=None)["adjusted_tfr"])[1:-1], 1.8, atol=0.004
    )


def test_a_year_beside_a_gap_is_not_adjusted():
    kept = [0, 1, 2, 30, 31, 32]
    got = tempo({o: r[:, kept] for o, r in shifting_fertility().items()}, years=FERTILE_YEARS[kept], completion=None)
    assert np.isfinite(values(got["adjusted_tfr"])).tolist() == [False, True, False] * 2


def test_completion_is_said_and_its_share_grows_toward_the_present():
    diagnostics = compute(fertility_spec("tempo", shifting_fertility()))[1]
    share = by_label(diagnostics["share_projected"])
    assert share[1985] < 0.01 < 0.4 < share[2010] < 0.6
    assert np.isnan(share[1960])
    assert "`cohort-fertility`" in by_code(diagnostics)["cohorts_completed"]


def test_a_shift_too_fast_to_adjust_gives_null_and_not_a_wild_number():
    rates = shifting_fertility()
    rates["1"][:, 21:] = np.roll(rates["1"][:, 21:], 2, axis=0)
    got, diagnostics = compute(fertility_spec("tempo", rates, completion=None))
    assert np.flatnonzero(np.isnan(values(got["adjusted_tfr"]))).tolist() == [0, 20, 21, 50]
    assert "order 1 (1980-1981)" in by_code(diagnostics)["tempo_too_fast"]
