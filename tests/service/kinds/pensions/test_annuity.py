import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import band, by_code, compute, matrix, refusal, result, values
from tests.support.synthetic import both_sexes, from_rates, rank_one, walk

X = np.arange(20, 131)
PROJECTION = from_rates("lee-carter", rank_one(walk()))


def annuity(mortality, **terms):
    return {"kind": "annuity", "sex": "female", "mortality": mortality, "interest": 0.05, **terms}


def standard_table(**terms):
    """The Society of Actuaries' Standard Ultimate Life Table, from its Makeham law."""
    q = -np.expm1(-0.00022 - 2.7e-6 * 1.124**X * 0.124 / np.log(1.124))
    table = {"probabilities": matrix(X, np.append(q[:-1], 1), years=[2000])}
    return values(result(annuity(table, basis="period", **terms))["factors"])[:, 0]


def test_the_standard_ultimate_life_table_comes_back():
    assert_allclose(standard_table(ages=[20, 65, 80, 100]), [19.9664, 13.5498, 8.5484, 2.7156], atol=5e-5)
    assert_allclose(standard_table(term=10), 7.8435, atol=5e-5)


def test_the_textbook_identities_hold():
    due, i = standard_table(), 0.05
    nominal, discount = 12 * (1.05 ** (1 / 12) - 1), 12 * (1 - 1.05 ** (-1 / 12))
    monthly = (i * i / 1.05 * due - (i - nominal)) / (nominal * discount)
    assert_allclose(standard_table(timing="arrears"), due - 1)
    assert_allclose(standard_table(payments_per_year=12), monthly)
    assert_allclose(standard_table(payments_per_year=12, timing="arrears"), monthly - 1 / 12)
    assert_allclose(standard_table(deferral=10) + standard_table(term=10), due)
    assert_allclose(
        standard_table(ages=[55, 70], from_age=65),
        [*standard_table(ages=[55], deferral=10), *standard_table(ages=[70])],
    )
    assert_allclose(standard_table(indexation=0.02), standard_table(interest=1.05 / 1.02 - 1))
    later = {"deferral": 5, "indexation": 0.02}
    assert_allclose(standard_table(**later), 1.02**5 * standard_table(**later, indexed_in_deferral=False))


def test_a_constant_hazard_gives_a_geometric_series():
    table = {"rates": matrix([65, 66], [0.1, 0.1], years=[2000], last_age="open"), "hold_last_year": True}
    assert values(result(annuity(table))["factors"])[0, 0] == pytest.approx(1 / (1 - 0.95 / 1.05 / 1.05))


def test_a_q_of_one_ends_the_table_and_a_curve_discounts_each_payment():
    table = {"probabilities": matrix(range(65, 70), [0, 0.5, 0, 0, 1], years=[2000])}
    curve = [{"maturity": 1, "rate": 0.01}, {"maturity": 3, "rate": 0.03}]
    got = result(annuity(table, basis="period", interest=None, yield_curve=curve))["factors"]
    assert values(got)[0, 0] == pytest.approx(1 + 1 / 1.01 + 0.5 * ((1.01 * 1.03**3) ** -0.5 + 1.03**-3 + 1.03**-4))


def test_without_interest_it_is_life_expectancy_on_either_basis():
    tables = result(PROJECTION | {"cohorts": [1945, 1955]})
    terms = {"interest": 0, "years": [2010, 2020]}
    cohort = values(result(annuity({"spec": PROJECTION}, **terms))["factors"])[0]
    assert_allclose(cohort - 0.5, values(tables["cohorts"]["ex"])[65, [0, -1]])
    period = values(result(annuity({"spec": PROJECTION}, basis="period", **terms))["factors"])[0]
    assert period[1] - 0.5 == pytest.approx(values(tables["life_expectancy"])[1, 0])


def test_bands_come_from_the_sources_paths():
    source = PROJECTION | {"simulations": 300, "cohorts": [1955, 1955]}
    got = result(annuity({"spec": source}, interest=0))["factors"]
    assert_allclose(band(got, 95)[:, 0] - 0.5, band(result(source)["cohorts"]["life_expectancy"], 95)[:, 1])
    high, diagnostics = compute(annuity({"spec": source, "variant": "high"}, interest=0, simulations=10))
    assert values(high["factors"]) < band(got, 95)[0]
    assert "no_uncertainty" in by_code(diagnostics)


def test_the_population_defaults_to_the_sex():
    source = {"spec": both_sexes("li-lee", simulations=20)}
    women, men = (values(result(annuity(source, sex=sex))["factors"]) for sex in ("female", "male"))
    assert men < women
    assert refusal(annuity(source, sex="total")).pointer == "/mortality/population"


def test_a_short_projection_is_refused_with_the_year_that_is_needed():
    fault = refusal(annuity({"spec": PROJECTION | {"horizon": 10}}))
    assert all(words in fault.detail for words in ("for 2030", "2020-2055", "26 more", '"period"'))
    assert result(annuity({"spec": PROJECTION | {"horizon": 10}}, term=10))


@pytest.mark.parametrize(
    ("change", "pointer"),
    [({"horizn": 1}, "horizn"), ({"kind": "tempo"}, "kind"), ({"exclude_years": [1800]}, "exclude_years")],
)
def test_errors_point_into_the_nested_spec(change, pointer):
    assert refusal(annuity({"spec": PROJECTION | change})).pointer == f"/mortality/spec/{pointer}"


def test_a_life_tables_own_open_group_is_not_certain_death_and_an_early_one_is_warned_of():
    table = result(from_rates("life-table", rank_one(), open_age=90))
    by_q, by_m = (
        compute(annuity({name: table[key]}, basis="period", ages=[80]))
        for name, key in [("probabilities", "qx"), ("rates", "mx")]
    )
    assert_allclose(values(by_q[0]["factors"]), values(by_m[0]["factors"]), rtol=0.002)
    assert "open_interval_large" in by_code(by_m[1])


def test_a_projections_q_that_has_lost_its_open_age_or_its_name_is_warned_of():
    q = matrix(range(60, 101), np.append(np.geomspace(0.005, 0.3, 40), 1), years=[2000])
    cases = {"table_ends_abruptly": {"probabilities": q}, "probabilities_suspected": {"rates": q}}
    cases["open_rate_estimated"] = {"probabilities": q | {"last_age": "open"}}
    for code, table in cases.items():
        assert set(by_code(compute(annuity(table, basis="period"))[1])) == {code}


def test_the_only_population_of_a_sex_needs_no_naming():
    joint = both_sexes("li-lee")
    renamed = joint | {"populations": {f"{name}s": data for name, data in joint["populations"].items()}}
    assert result(annuity({"spec": renamed})) == result(annuity({"spec": joint}))


@pytest.mark.parametrize("basis", ["cohort", "period"])
def test_a_temporary_annuity_needs_only_the_cells_that_its_people_meet(basis):
    ages, years = np.arange(20, 66), np.arange(2020, 2040)
    q = np.outer(0.0004 * 1.08 ** (ages - 20), 0.99 ** (years - 2020))
    met = (ages[:, None] - 40 == (years - 2020)) if basis == "cohort" else (ages[:, None] >= 40) & (years == 2020)
    met &= ages[:, None] < 59
    alive = np.append(1, np.cumprod(1 - q[met]))

    def spec(cells):
        return annuity({"probabilities": matrix(ages, cells, years=years)}, ages=[40], term=20, basis=basis)

    for cells in (q, np.where(met, q, np.nan)):
        got, diagnostics = compute(spec(cells))
        assert values(got["factors"])[0, 0] == pytest.approx(alive @ 1.05 ** -np.arange(20))
        assert diagnostics["warnings"] == []
    assert "age 50 in" in refusal(spec(np.where(ages[:, None] == 50, np.nan, q))).detail
    assert "age 66 in" in refusal(spec(q) | {"term": None, "basis": "period"}).detail


def test_interest_in_percent_is_noticed():
    table = {"spec": PROJECTION}
    assert "write 0.03" in refusal(annuity(table, interest=3)).detail
    assert "write 0.005" in by_code(compute(annuity(table, interest=0.5))[1])["unlikely_interest"]


def test_nulls_at_younger_ages_do_not_matter_and_a_table_of_one_age_is_refused():
    q = 0.0004 * 1.09 ** np.arange(81)

    def factors(cells):
        table = {"probabilities": matrix(range(20, 101), cells, years=[2020])}
        return values(result(annuity(table, basis="period"))["factors"])

    assert_allclose(factors(np.where(np.arange(81) < 30, np.nan, q)), factors(q))
    alone = {"rates": matrix([85, 86, 87], [0.1, np.nan, np.nan], years=[2020])}
    assert refusal(annuity(alone, ages=[85], basis="period")).code == "missing_cells"


@pytest.mark.parametrize("first", [20, 60])
def test_the_standard_table_in_five_year_groups_gives_nearly_its_factors(first):
    starts = np.arange(first, 111, 5)
    q = -np.expm1(-0.00022 * 5 - 2.7e-6 * 1.124**starts * (1.124**5 - 1) / np.log(1.124))
    table = {"probabilities": matrix(starts, np.append(q[:-1], 1), years=[2000])}
    found, diagnostics = compute(annuity(table, basis="period", ages=[62, 65, 80]))
    assert_allclose(values(found["factors"])[:, 0], standard_table(ages=[62, 65, 80]), rtol=1e-3)
    assert "ages_split" in by_code(diagnostics)
