import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.support.specs import band, by_code, by_label, compute, matrix, refusal, result, values, warnings
from tests.support.synthetic import FERTILE_AGES, FERTILE_YEARS, fertility_spec, scenario, shifting_fertility

METHODS = ["log-gamma", "extended-lee-carter"]
CHANGING = shifting_fertility(shift=0.06, growth=-0.002)


def spec(rates=CHANGING, **options):
    return fertility_spec("cohort-fertility", rates, **options)


def medium(rates=CHANGING, **options):
    return result(spec(rates, **options))["variants"]["medium"]


@pytest.mark.parametrize("method", METHODS)
def test_constant_fertility_stays_constant(method):
    steady = shifting_fertility()
    got = medium(steady, method=method)
    assert_allclose(values(got["rates"]), sum(steady.values())[:, :50], atol=2e-4)
    assert_allclose(values(got["childlessness"])[-1], 0.15, atol=1e-3)
    assert_allclose(values(got["orders"]["2"]["parity_progression"])[-1], 0.65 / 0.85, atol=1e-3)
    assert_allclose(values(got["orders"]["2"]["mean_age"]), 30, atol=0.02)
    assert got["orders"]["3+"]["parity_progression"] is None


@pytest.mark.parametrize("method", METHODS)
def test_postponed_births_are_foreseen_better_than_by_frozen_rates(method):
    past = sum(shifting_fertility(shift=0.1).values())
    truth = sum(shifting_fertility(shift=0.1, years=np.arange(2011, 2016)).values())
    got = values(medium(shifting_fertility(shift=0.1), method=method, horizon=5)["rates"])
    assert np.abs(got - truth).sum() < np.abs(past[:, -1:] - truth).sum() * 2 / 3  # the trend is damped


@settings(max_examples=12)
@given(st.sampled_from(METHODS), st.floats(1.0, 2.2), st.integers(1988, 2030))
def test_any_variant_reaches_its_target_and_keeps_its_accounts(method, target, reference):
    got = medium(method=method, reference_cohort=reference, variants={"medium": {"completed": target}}, horizon=80)
    completed = by_label(got["completed"])
    assert completed[reference] == pytest.approx(target, abs=1e-6)
    assert values(got["tfr"])[-1] == pytest.approx(target, abs=2e-3)

    surface = np.hstack([sum(CHANGING.values()), values(got["rates"])])
    assert (surface >= 0).all()
    assert_allclose(
        [np.trace(surface, c + 15 - 1960) for c in range(1950, 2040)], [completed[c] for c in range(1950, 2040)]
    )
    assert_allclose(sum(values(order["rates"]) for order in got["orders"].values()), values(got["rates"]))
    first, second = (values(got["orders"][order]["completed"]) for order in "12")
    assert (first <= 1).all()
    assert (second <= first).all()
    assert np.abs(surface[:, 51] - surface[:, 50]).max() < 0.006


@pytest.mark.parametrize("method", METHODS)
def test_horizon_one_is_the_first_year_of_a_longer_one(method):
    one, ten = (medium(method=method, horizon=horizon) for horizon in (1, 10))
    assert_allclose(values(one["rates"]), values(ten["rates"])[:, :1])


def test_tables_by_cohort_give_the_same_projection():
    cohorts = np.arange(1911, 1996)
    columns = cohorts + FERTILE_AGES[:, None] - 1960
    inside = (columns >= 0) & (columns <= 50)
    turned = {o: np.where(inside, np.take_along_axis(r, columns.clip(0, 50), 1), np.nan) for o, r in CHANGING.items()}
    tables = {order: matrix(FERTILE_AGES, cells, cohorts=cohorts) for order, cells in turned.items()}
    assert result({"kind": "cohort-fertility", "rates": tables})["variants"]["medium"] == medium()


def test_the_factors_multiply_and_expected_births_may_come_from_marriages():
    coefficients = {"marital_coefficient": 0.9, "dissolution_coefficient": 0.95}
    schedules = {
        "first_marriages": {"ages": [20, 25, 30], "values": [40, 80, 40], "per": 1000},
        "births_by_age_at_marriage": {"ages": [20, 25, 30], "values": [2.4, 2.1, 1.6]},
    }
    variants = {
        "given": {"never_married": 0.2, "expected_births": 2.05, **coefficients},
        "derived": schedules | coefficients,
    }
    judged = compute(spec(variants=variants))[1]["variants"]
    for name in variants:
        assert judged[name]["completed"] == pytest.approx(0.8 * 2.05 * 0.9 * 0.95)
        assert (judged[name]["never_married"], judged[name]["expected_births"]) == pytest.approx((0.2, 2.05))


def test_diagnostics_say_how_much_of_each_cohort_is_observed():
    got, diagnostics = compute(spec(shifting_fertility()))
    share = by_label(diagnostics["variants"]["medium"]["share_observed"])
    schedule = sum(shifting_fertility().values())[:, 0]
    assert_allclose([share[1950], share[1980], share[2000]], [1, schedule[:16].sum() / schedule.sum(), 0], atol=1e-3)
    assert got["variants"]["medium"]["completed"]["cohorts"][0] > 1930
    assert "1911-" in by_code(diagnostics)["cohorts_left_censored"]


def test_an_old_reference_cohort_and_ages_without_data_are_warned_of():
    assert "was 40 in 2010" in warnings(spec(reference_cohort=1970))["reference_cohort_old"]
    short = {order: np.where(FERTILE_AGES[:, None] < 42, rates, np.nan) for order, rates in CHANGING.items()}
    assert "15-41" in warnings(spec(short))["ages_cut"]


def test_a_large_recovery_is_warned_of_and_a_small_one_is_not():
    found = warnings(spec(variants={"likely": {"completed": 1.75}, "hopeful": {"completed": 2.2}}))
    assert "`hopeful`" in found["implausible_recovery"]
    assert "implausible_recovery" not in warnings(spec(variants={"likely": {"completed": 1.75}}))


@pytest.mark.parametrize("method", METHODS)
def test_a_target_below_what_was_already_born_cannot_be_reached(method):
    diagnostics = compute(spec(method=method, reference_cohort=1978, variants={"low": {"completed": 0.5}}))[1]
    assert not diagnostics["variants"]["low"]["target_reached"]
    assert "0.500" in by_code(diagnostics)["target_not_reached"]


@pytest.mark.parametrize("method", METHODS)
def test_rounding_and_a_missing_year_change_little(method):
    rough = {order: np.where(FERTILE_YEARS == 1999, np.nan, rates.round(3)) for order, rates in CHANGING.items()}
    got, diagnostics = compute(spec(rough, method=method))
    assert_allclose(values(got["variants"]["medium"]["tfr"]), values(medium(method=method)["tfr"]), atol=0.03)
    assert "missing_cells" in by_code(diagnostics)


@pytest.mark.parametrize("method", METHODS)
def test_all_orders_together_and_an_empty_order_are_taken(method):
    together = medium({"all": sum(CHANGING.values())}, method=method)
    assert together["childlessness"] is None
    assert_allclose(values(together["tfr"])[:10], values(medium(method=method)["tfr"])[:10], atol=0.04)
    assert values(medium(CHANGING | {"3+": 0 * CHANGING["3+"]}, method=method)["orders"]["3+"]["tfr"]).max() < 1e-3


@pytest.mark.parametrize(
    ("bad", "code", "words"),
    [
        (spec(CHANGING | {"1": 1.3 * CHANGING["1"]}), "order_above_one", "Order 1 sums to 1.0"),
        (spec({"1": CHANGING["1"], "3+": CHANGING["3+"]}), "orders_do_not_add_up", "1, 3+"),
        (spec(select={"years": [2005, 2010]}), "too_few_years", "10 years"),
        (spec(select={"ages": [15, 30]}), "too_few_ages", "17-39"),
        (spec(select={"ages": [20, 49]}), "too_few_ages", "20-49"),
        (spec(select={"cohorts": [1930, 1975]}), "missing_cells", "End `select.years` with 2000"),
        (spec({"all": sum(CHANGING.values()) * (FERTILE_YEARS < 2010)}), "implausible_rates", "2010"),
        (spec(reference_cohort=1950), "out_of_range", "from 1962"),
        (spec(variants={"a b": {}}), "invalid_value", "letters"),
        (spec(variants={"none": {}}), "invalid_value", "reserved"),
        (spec(variants={"a": {"never_married": 0.2}}), "missing_field", "`expected_births`"),
        (spec(variants={"a": {"never_married": 0.2, "completed": 1}}), "invalid_value", "`completed`"),
        (spec() | {"rates": {"all": matrix([20, 25], [0.1, 0.1], years=[2000])}}, "single_ages_needed", "20"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(bad, code, words):
    fault = refusal(bad)
    assert fault.code == code
    assert words in fault.detail


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("later", [-1.0, 2.0])
def test_a_later_mean_age_puts_births_off_and_loses_none(method, later):
    trend = medium(method=method)
    wanted = by_label(trend["cohort_mean_age"])[1995] + later
    got = medium(method=method, variants={"medium": {"mean_age": wanted}})
    assert by_label(got["cohort_mean_age"])[1995] == pytest.approx(wanted, abs=1e-4)
    assert_allclose(values(got["completed"]), values(trend["completed"]), atol=1e-6)
    change = values(got["tfr"]) - values(trend["tfr"])
    assert abs(change[0]) < 0.02 * abs(later)
    assert np.abs(np.diff(change)).max() < 0.04 * abs(later)
    # Each year of age by which births come later takes a year's births out of the periods.
    assert change.sum() == pytest.approx(-later * by_label(got["completed"])[1995], rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_each_order_can_have_its_own_level_and_timing(method):
    orders = {"1": {"completed": 0.7, "mean_age": 30}, "3+": {"mean_age": 35}}
    got, diagnostics = compute(
        spec(method=method, variants={"v": {"completed": 1.4, "mean_age": 32, "orders": orders}})
    )
    got = got["variants"]["v"]
    reached = [
        by_label(births[name])[1995]
        for births in (got, got["orders"]["1"])
        for name in ("completed", "cohort_mean_age")
    ]
    assert reached == pytest.approx([1.4, 32, 0.7, 30], abs=1e-3)
    assert by_label(got["orders"]["3+"]["cohort_mean_age"])[1995] == pytest.approx(35, abs=1e-3)
    assert diagnostics["variants"]["v"]["target_reached"]


def test_timing_that_cannot_be_is_refused_or_named():
    def variant(**fields):
        return spec(variants={"v": fields})

    assert "`mean_age` is" in warnings(variant(mean_age=48))["target_not_reached"]
    assert "order 2" in warnings(variant(orders={"1": {"mean_age": 33}}))["parity_inconsistent"]
    assert refusal(variant(orders={"4": {"completed": 0.1}})).pointer == "/variants/v/orders/4"
    assert refusal(variant(mean_age=31, orders={n: {"mean_age": 31} for n in CHANGING})).code == "invalid_value"


def test_bands_are_those_of_the_births_to_come():
    completed = medium(horizon=10, simulations=400)["completed"]
    widths = dict(zip(completed["cohorts"], np.ptp(band(completed, 95), axis=0), strict=True))
    assert widths[1955] == 0
    assert 0 < widths[1972] < widths[1980] < widths[1988] < widths[2000]
    assert (band(completed, 80)[0] <= values(completed) + 1e-9).all()
    assert (band(completed, 80)[1] >= values(completed) - 1e-9).all()


def test_a_target_gets_bands_only_on_request_and_they_are_no_probabilities():
    aimed = {"variants": {"medium": {"completed": 1.5}}}
    assert "bands" not in medium(**aimed)["tfr"]
    assert "bands" in medium(**aimed, simulations=50)["tfr"]
    assert "bands_not_probabilities" in warnings(spec(**aimed, simulations=50))
    assert "bands_not_probabilities" in warnings(scenario(fertility={"m": {"spec": spec(**aimed)}}, simulations=20))


def test_its_paths_drive_a_scenario():
    got, diagnostics = compute(scenario(fertility={"m": {"spec": spec()}}, simulations=2000))
    assert "fertility.m" not in diagnostics["without_uncertainty"]
    in_scenario, own = got["projections"]["m-m-none"]["tfr"], medium(simulations=2000)["tfr"]
    assert_allclose(band(in_scenario, 80)[:, 10], band(own, 80)[:, own["years"].index(2030)], rtol=0.03)
