"""Real-shaped deaths, degraded as users' are. Every kind stays near its clean answer, or names the cause.

Where a message says what would mend the fault, doing so must bring the clean answer back.
"""

import numpy as np
import pytest

from tests.support import synthetic
from tests.support.advice import advised
from tests.support.specs import by_code, compute, matrix, told, values
from tests.support.synthetic import AGES, YEARS

FEW = {"horizon": 5, "simulations": 20}


def alone(kind, **options):
    return lambda data, **more: {"kind": kind, **data, **options, **more}


def joint(kind, **options):
    return lambda data, **more: {"kind": kind, "populations": {"a": data, "b": data}, **options, **more}


def annuity(data, **more):
    source = {"spec": {"kind": "life-table", **data}, "hold_last_year": True}
    return {"kind": "annuity", "sex": "female", "mortality": source, "interest": 0, "years": [2019], **more}


def scenario(data, **more):
    source = {"spec": {"kind": "lee-carter", **data, "estimator": "poisson", **FEW, **more}}
    return synthetic.scenario(horizon=5, mortality={"m": dict.fromkeys(("female", "male"), source)})


def first_life(result):
    return values(result.get("populations", {"a": result})["a"]["life_expectancy"])[0, 0]


KINDS = {
    "life-table": (alone("life-table"), lambda r: values(r["ex"])[0, -1]),
    "lee-carter": (alone("lee-carter", repair="half-death", **FEW), first_life),
    "gapc": (alone("gapc", model="lc", **FEW), first_life),
    "age-shift": (alone("age-shift", repair="half-death", **FEW), first_life),
    "tvf": (alone("tvf", repair="half-death", **FEW), first_life),
    "horizontal": (alone("horizontal", **FEW), first_life),
    "li-lee": (joint("li-lee", estimator="poisson", **FEW), first_life),
    "mortality-forecast": (joint("mortality-forecast", **FEW), first_life),
    "decline-or-shift": (alone("decline-or-shift"), None),
    "backtest": (joint("backtest", methods={"m": {"kind": "lee-carter", "estimator": "poisson"}}, horizon=5), None),
    "annuity": (annuity, lambda r: values(r["factors"])[0, 0]),
    "scenario": (scenario, lambda r: values(r["projections"]["m-m-none"]["deaths"])[0] / 10),
}
EVERY_KIND = pytest.mark.parametrize("kind", KINDS)


def population(kind, size=3e4):
    """Each kind has one of its own."""
    rng = np.random.default_rng(list(kind.encode()))
    rates = synthetic.rank_one(synthetic.walk(rng.integers(1000))) * rng.uniform(0.9, 1.6)
    exposures = np.round(size * np.exp(-np.cumsum(rates, axis=0))) + 5
    return rng.poisson(exposures * rates).astype(float), exposures


def data(deaths, exposures, **per):
    tables = {"deaths": deaths, "exposures": exposures}
    return {"sex": "female"} | {
        name: matrix(AGES, cells, years=YEARS) | ({"per": per[name]} if name in per else {})
        for name, cells in tables.items()
    }


def same_answer(kind, first, second, within):
    spec, figure = KINDS[kind]
    (ours, _), (theirs, diagnostics) = compute(spec(first)), compute(spec(second))
    assert not figure or figure(theirs) == pytest.approx(figure(ours), abs=within)
    return by_code(diagnostics)


@EVERY_KIND
@pytest.mark.parametrize("name", ["deaths", "exposures"])
def test_a_table_in_thousands_is_refused_with_the_per_that_mends_it(kind, name):
    deaths, exposures = population(kind)
    slip = {"deaths": deaths, "exposures": exposures}
    slip[name] = slip[name] / 1000
    message = told(KINDS[kind][0](data(**slip)))["implausible_rates"]
    assert f"If `{name}` is in units of 1,000" in message
    mended = data(**slip) | {name: data(**slip)[name] | {"per": advised(message, "per")}}
    assert "unlikely_rates" not in same_answer(kind, data(deaths, exposures), mended, 1e-6)


@EVERY_KIND
def test_both_tables_in_thousands_are_noticed(kind):
    deaths, exposures = population(kind, 5e5)
    message = told(KINDS[kind][0](data(deaths / 1000, exposures / 1000)))["counts_scaled"]
    assert advised(message, "per") == 0.001


@EVERY_KIND
@pytest.mark.parametrize("year", [2005, 2019])
def test_a_half_registered_year_is_named(kind, year):
    deaths, exposures = population(kind)
    halved = data(np.where(year == YEARS, np.round(deaths / 2), deaths), exposures)
    found = told(spec := KINDS[kind][0](halved))
    message = found.get("partly_registered") or found["low_years_left_out"]
    assert str(year) in message
    if "`exclude_years`" in message:
        (mended, rest), (clean, _) = (
            compute(KINDS[kind][0](each, exclude_years=[year])) for each in (halved, data(deaths, exposures))
        )
        assert not {"partly_registered", "low_years_left_out"} & set(by_code(rest))
        assert kind == "scenario" or mended == clean
    elif "`select`" in message:
        cut = KINDS[kind][0](halved | {"select": {"years": [1990, 2018]}})
        assert "partly_registered" not in told(cut | ({"years": [2018]} if "years" in spec else {}))


@EVERY_KIND
def test_suppressed_counts_leave_the_answer_near(kind):
    deaths, exposures = population(kind, 1e4)
    hidden = data(np.where(deaths < 5, np.nan, deaths), exposures)
    assert "cells_suppressed" in same_answer(kind, data(deaths, exposures), hidden, 0.5)


@EVERY_KIND
def test_suppressed_counts_that_are_written_as_zeros_are_noticed(kind):
    deaths, exposures = population(kind)
    assert "never 1 to 4" in told(KINDS[kind][0](data(np.where(deaths < 5, 0, deaths), exposures)))["cells_suppressed"]


@EVERY_KIND
@pytest.mark.parametrize("fault", ["everybody", "total"])
def test_an_impossible_open_group_is_refused(kind, fault):
    deaths, exposures = population(kind)
    exposures[-1] = exposures[:-1].sum(axis=0)
    deaths[-1] = deaths[:-1].sum(axis=0) if fault == "total" else deaths[-1]
    assert "100" in told(KINDS[kind][0](data(deaths, exposures)))["implausible_open_group"]


@pytest.mark.parametrize("per", [100, 1000, 100_000])
@pytest.mark.parametrize("name", ["rates", "probabilities"])
@pytest.mark.parametrize("ages", [AGES, AGES[20:65], np.array([0, 1, *range(5, 86, 5)])], ids=["all", "work", "five"])
def test_rates_in_any_unit_get_their_per(ages, name, per):
    rates = 2 * synthetic.rank_one()[ages]
    spec = {"kind": "life-table", "sex": "male", name: matrix(ages, per * rates.clip(max=0.45), years=YEARS)}
    found = told(spec)
    message = found.get("implausible_rates") or found.get("probability_above_one") or found["unlikely_rates"]
    assert advised(message, "per") == per


@pytest.mark.parametrize("twice", [10, 100, 1000])
def test_rates_that_are_divided_once_too_often_are_noticed(twice):
    found = told(synthetic.from_rates("lee-carter", synthetic.rank_one() / twice))
    assert f"divided by {twice:,}" in found["implausible_rates" if twice > 10 else "unlikely_rates"]


def test_a_year_in_another_unit_is_named():
    deaths, exposures = population("")
    spec = KINDS["lee-carter"][0](data(np.where(YEARS == 2019, deaths / 1000, deaths), exposures))
    assert "name 2019 in `exclude_years`" in told(spec)["implausible_rates"]
    assert "implausible_rates" not in told(spec | {"exclude_years": [2019]})


@pytest.mark.parametrize("form", ["open", "leap", "five-year", "old"])
def test_m_given_as_q_is_noticed(form):
    ages = {"leap": AGES[:86], "five-year": np.array([0, 1, *range(5, 86, 5)])}.get(form, AGES)
    rates = synthetic.rank_one()[ages] * (np.interp(ages, (65, 99), (0.6, 1.4))[:, None] if form == "old" else 1)
    rates[-1] *= 1.6 if form == "leap" else 1
    table = matrix(ages, rates, years=YEARS) | ({"last_age": "open"} if form == "open" else {})
    assert any(
        "`rates`" in each for each in told({"kind": "life-table", "sex": "male", "probabilities": table}).values()
    )
    assert not {"rates_suspected", "unlikely_rates"} & set(told({"kind": "life-table", "sex": "male", "rates": table}))


@pytest.mark.parametrize("kind", ["li-lee", "mortality-forecast"])
def test_swapped_sexes_are_noticed(kind):
    rates = synthetic.rank_one(synthetic.walk())
    assert "1.5 times" in told(synthetic.both_sexes(kind, rates, 1.5 * rates, **FEW))["sexes_swapped"]
    spec = synthetic.both_sexes(kind, **FEW)
    assert "sexes_swapped" not in told(spec)
    spec["populations"]["male"]["sex"] = "female"
    assert "`male`" in told(spec)["wrong_table"]


def test_what_is_accepted_runs_and_is_set_apart():
    spec = synthetic.from_rates("life-table", synthetic.rank_one() / 1000)
    assert '"implausible_rates" to `accept`' in told(spec)["implausible_rates"]
    result, diagnostics = compute(spec | {"accept": ["implausible_rates"]})
    assert values(result["ex"])[0, 0] > 150
    assert "implausible_rates" not in by_code(diagnostics)
    assert [each["code"] for each in diagnostics["accepted"]] == ["implausible_rates"]
    nested = {"kind": "annuity", "sex": "female", "interest": 0, "basis": "period", "mortality": {"spec": spec}}
    assert "implausible_rates" not in told(nested | {"accept": ["implausible_rates"]})


def life_table(deaths, exposures, **more):
    return {"kind": "life-table", **data(deaths, exposures), **more}


@pytest.mark.parametrize("years", [[2015, 2019], [2015, 2016, 2017, 2018, 2019]])
def test_several_half_registered_years_do_not_hide_each_other(years):
    deaths, exposures = population("")
    message = told(life_table(np.where(np.isin(YEARS, years), deaths // 2, deaths), exposures))["partly_registered"]
    assert "2015" in message
    assert "2019" in message


def test_a_villages_year_without_deaths_is_chance():
    for n in range(20):
        assert "partly_registered" not in told(life_table(*population(str(n), 1)))


@pytest.mark.parametrize(("age", "times"), [(0, 100), (50, 300)])
def test_one_row_or_cell_in_another_unit_is_named(age, times):
    rates = synthetic.rank_one()
    rates[age, -1] *= times
    assert f"age {age} in 2019" in told(synthetic.from_rates("life-table", rates))["unlikely_rates"]


def test_zeros_for_suppressed_counts_are_noticed_in_a_single_year():
    deaths, exposures = population("", 500)
    spec = life_table(np.where(deaths < 10, 0, deaths), exposures, select={"years": [2019, 2019]})
    assert "cells_suppressed" in told(spec)


def test_data_that_merely_stop_are_told_to_say_so():
    spec = synthetic.from_rates("life-table", synthetic.rank_one()[:65], AGES[:65])
    assert '`last_age` to "closed"' in told(spec)["unlikely_open_group"]
    assert "unlikely_open_group" not in told(spec | {"rates": spec["rates"] | {"last_age": "closed"}})


def test_a_nested_table_of_the_other_sex_is_noticed():
    assert "sexes_differ" in told(annuity(data(*population("")) | {"sex": "male"}))
