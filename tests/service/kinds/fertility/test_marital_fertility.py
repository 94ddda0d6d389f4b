import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import beta, truncexpon

from tests.support.specs import by_code, by_label, compute, matrix, refusal, result, values
from tests.support.synthetic import scenario, schedule

AGES, COHORTS = np.arange(18, 38), np.arange(1950, 1958)
MARRIAGES = np.column_stack([schedule(0.9 - 0.01 * j, 24 + 0.2 * j, 3)[3:23] for j in range(8)])
K, J = AGES[:, None] - 28.0, COHORTS - 1950
LEVELS = np.exp(-0.15 - 0.01 * J - 0.002 * K**2 - 1e-4 * K**3 - 4e-4 * J * K)


def spec(marriages=MARRIAGES, **options):
    return {"kind": "marital-fertility", "first_marriages": matrix(AGES, marriages, cohorts=COHORTS), **options}


def given(levels=LEVELS, **options):
    return spec(marital_fertility={"1": matrix(AGES, levels, cohorts=COHORTS)}, **options)


def by_duration(age):
    x = np.arange(51 - age) / (50 - age)
    return np.diff(0.8 * beta.cdf(x, 2.5, 12) + 0.2 * truncexpon.cdf(x, 20, scale=1 / 20))


def rows(last_year=2010):
    return [
        {"order": "1", "cohort": cohort, "age_at_marriage": age, "duration": d, "marriages": 500, "births": births}
        for (k, age) in enumerate(AGES.tolist())
        for (j, cohort) in enumerate(COHORTS.tolist())
        for d, births in enumerate((500 * LEVELS[k, j] * by_duration(age)).tolist())
        if cohort + age + d <= last_year
    ]


def test_completed_fertility_is_the_sum_over_ages_and_its_change_splits_in_two():
    got = result(given(base_cohort=1952, marriage_factor=1.1))
    completed, held = 1.1 * (LEVELS * MARRIAGES).sum(axis=0), 1.1 * MARRIAGES[:, 2] @ LEVELS
    assert_allclose([values(got["completed"]), values(got["with_base_marriages"])], [completed, held])
    assert_allclose(
        values(got["marriage_effect"]) + values(got["marital_effect"]), completed - completed[2], atol=1e-12
    )
    assert (values(got["marriage_effect"])[2], got["rates"]) == (pytest.approx(0), None)


def test_the_regression_recovers_the_missing_corners_of_a_table_of_its_own_form():
    year = AGES[:, None] + COHORTS
    got, diagnostics = compute(given(np.where((year < 1974) | (year > 1988), np.nan, LEVELS)))
    assert_allclose(values(got["marital_fertility"]), LEVELS, atol=1e-5)
    unseen = (LEVELS * MARRIAGES * ((year < 1974) | (year > 1988))).sum(axis=0) / (LEVELS * MARRIAGES).sum(axis=0)
    assert_allclose(values(diagnostics["share_from_regression"]), unseen, atol=1e-5)


@pytest.mark.parametrize("pool_ages", [0, 2])
def test_shapes_and_levels_come_back_from_censored_durations(pool_ages):
    got = result(spec(births=rows(last_year=1995), pool_ages=pool_ages))
    shape = got["shapes"][7]
    assert_allclose(
        [shape[name] for name in ("alpha", "beta", "delta", "exponential_share")], [2.5, 12, 20, 0.2], rtol=0.06
    )
    assert_allclose(values(got["completed"]), (LEVELS * MARRIAGES).sum(axis=0), atol=0.002)


def test_rates_by_age_are_marriages_times_births_by_duration():
    got = result(spec(births=rows()))
    want = np.zeros(34)
    for k, age in enumerate(AGES):
        births = MARRIAGES[k, 0] * LEVELS[k, 0] * np.convolve(by_duration(age), [0.5, 0.5])
        want[k : k + len(births)] += births
    assert_allclose(values(got["rates"])[:, 0], want[:33], atol=2e-4)
    assert_allclose(values(got["rates"]).sum(axis=0), values(got["completed"]))


def test_marriages_to_come_are_fitted_alone_or_drawn_toward_the_elders():
    censored, truth = np.where(AGES[:, None] + COHORTS > 1986, np.nan, MARRIAGES), MARRIAGES.sum(axis=0)
    alone, pooled = (
        values(result(given(marriages=censored, marriage_fit=fit))["ever_married"]) for fit in ("separate", "pooled")
    )
    assert_allclose(alone, truth, atol=1e-4)
    assert truth[-1] < pooled[-1] < truth[-3]


def test_a_group_seen_only_after_its_first_years_is_not_used_and_that_is_said():
    late = [row for row in rows() if row["cohort"] + row["age_at_marriage"] + row["duration"] >= 1972]
    got, diagnostics = compute(spec(births=late))
    assert "rows_unused" in by_code(diagnostics)
    assert_allclose(values(got["marital_fertility"]), LEVELS, atol=0.003)


def test_more_first_births_than_women_are_warned_of():
    assert "1950-1957" in by_code(compute(given(marriage_factor=2))[1])["parity_inconsistent"]


FIRST = rows()[0]


@pytest.mark.parametrize(
    ("bad", "code", "words"),
    [
        (spec(births=[FIRST, FIRST]), "row_repeated", "cohort 1950, married at 18"),
        (spec(births=[FIRST | {"births": 600}]), "order_above_one", "`marriage_factor`"),
        (spec(births=[FIRST, FIRST | {"duration": 1, "marriages": 400}]), "grids_differ", "500 and 400"),
        (given(marriages=MARRIAGES * 1.3), "order_above_one", "marriage"),
        (given(LEVELS * 1.5), "order_above_one", "of cohort 1950"),
        (spec(births=[row for row in rows() if row["duration"] < 4]), "too_few_years", "has 4"),
        (given(marriages=np.where(AGES[:, None] < 25, MARRIAGES, np.nan)), "too_few_ages", "only to 24"),
        (spec(marital_fertility={"1": matrix([20, 25], [0.9, 0.8], cohorts=[1950])}), "single_ages_needed", "single"),
        (given(base_cohort=1900), "year_not_found", "1950-1957"),
        (spec(), "invalid_value", "either"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(bad, code, words):
    fault = refusal(bad)
    assert fault.code == code
    assert words in fault.detail


FACTORS = ("never_married", "expected_births", "marital_coefficient", "dissolution_coefficient")


def test_the_four_factors_are_those_of_their_definitions():
    dissolution = {"cohorts": [1950, 1970], "values": [1.0, 0.9]}
    got, diagnostics = compute(given(reference_cohort=1990, base_cohort=1952, dissolution_coefficient=dissolution))
    never, expected, coefficient, ended = (values(got["variants"]["medium"][name]) for name in FACTORS)
    assert_allclose(never[:8], 1 - MARRIAGES.sum(axis=0))
    assert_allclose(expected[:8], LEVELS[:, 2] @ MARRIAGES / MARRIAGES.sum(axis=0))
    assert_allclose(coefficient[:8], (LEVELS * MARRIAGES).sum(axis=0) / (LEVELS[:, 2] @ MARRIAGES))
    assert_allclose(ended[[0, 10, 40]], [1, 0.95, 0.9])
    for variant in got["variants"].values():
        never, *others = (values(variant[name]) for name in FACTORS)
        assert_allclose((1 - never) * np.prod(others, axis=0), values(variant["completed"]))
    assert "dissolution_assumed" not in by_code(diagnostics)
    assert "dissolution_assumed" in by_code(compute(given())[1])


def test_the_factors_go_on_as_they_were_going_and_level_off():
    variants = result(given(reference_cohort=1995))["variants"]
    for name, sign in {"never_married": 1, "mean_age_at_marriage": 1, "completed": -1}.items():
        steps = sign * np.diff(values(variants["medium"][name]))
        assert steps[7] == pytest.approx(0.85 * steps[6], rel=0.25)
        assert 0 < steps[-1] < 0.02 * steps[6]
    for name in ("never_married", "mean_age_at_marriage"):
        assert np.diff([values(variants[each][name])[-1] for each in ("high", "medium", "low")]).min() > 0
    assert refusal(given(reference_cohort=1955)).pointer == "/reference_cohort"


def test_period_rates_part_gently_and_end_at_the_reference_cohorts():
    variants = result(spec(births=rows(1994), reference_cohort=1985))["variants"]
    first, last = np.array([values(variants[name]["tfr"])[[0, -1]] for name in ("low", "medium", "high")]).T
    assert 0 < np.ptp(first) < 0.05 * np.ptp(last)
    assert_allclose(last, [by_label(variants[name]["completed"])[1985] for name in ("low", "medium", "high")])


def test_each_variant_is_a_source_of_fertility():
    marital = spec(births=rows(1994))
    got, diagnostics = compute(
        scenario(fertility={name: {"spec": marital, "variant": name} for name in ("low", "high")})
    )
    for name in ("low", "high"):
        own = by_label(result(marital)["variants"][name]["tfr"])
        assert_allclose(values(got["projections"][f"{name}-m-none"]["assumed_tfr"]), [own[2020 + n] for n in range(20)])
    assert diagnostics["specs_computed"] == 1
    assert "`resident_factor`" in by_code(diagnostics)["orders_incomplete"]
