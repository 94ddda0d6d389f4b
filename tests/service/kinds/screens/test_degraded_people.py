"""Scenarios whose tables do not fit each other, and migration as two flows."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from compute.population.flows import meeting
from tests.support.advice import advised
from tests.support.specs import matrix, result, told, values
from tests.support.synthetic import AGES, PEOPLE, rank_one, scenario

SEXES = ("female", "male")
STUDENTS = (
    20 * np.exp(-(((AGES - 19) / 2) ** 2)) - 6 * np.exp(-(((AGES - 27) / 4) ** 2)) - np.exp(-(((AGES - 65) / 4) ** 2))
)


def both(table):
    return dict.fromkeys(SEXES, table)


def by_age(cells, **fields):
    return {"ages": AGES.tolist(), "values": cells.tolist(), **fields}


def moving(cells, as_rates=False, **fields):
    tables = both(matrix(AGES, cells, years=[2020]) | fields)
    return {"m": ({"rates": tables} if as_rates else tables) | {"hold_last_year": True}}


def total(spec):
    (projection,) = result(spec)["projections"].values()
    return values(projection["total"])


def test_a_sound_scenario_has_no_warning():
    assert told(scenario(migration=moving(STUDENTS))) == {}


@pytest.mark.parametrize("peak", [0.002, 0.01, 0.04])
def test_migration_rates_per_1000_are_refused_with_their_per(peak):
    rates = peak * np.exp(-(((AGES - 27) / 12) ** 2))
    per = advised(told(scenario(migration=moving(1000 * rates, True)))["implausible_rates"], "per")
    mended, clean = (scenario(migration=each) for each in (moving(1000 * rates, True, per=per), moving(rates, True)))
    assert_allclose(total(mended), total(clean))


def test_people_in_thousands_do_not_fit_migrants_in_persons():
    spec = scenario(population=both(by_age(PEOPLE / 1000)), migration=moving(np.abs(STUDENTS)))
    per = advised(told(spec)["sizes_differ"], "per")
    assert told(spec | {"population": both(by_age(PEOPLE / 1000, per=per))}) == {}


def test_migrants_in_thousands_do_not_fit_people_in_persons():
    assert advised(told(scenario(migration=moving(STUDENTS / 1000)))["unlikely_migration"], "per") == 0.001


def test_one_sex_in_thousands_is_refused():
    message = told(scenario(population={"female": by_age(PEOPLE), "male": by_age(PEOPLE / 1000)}))["sizes_differ"]
    assert "If `male` is in thousands" in message


def test_swapped_sexes_and_a_row_of_totals_are_noticed():
    men = 1.05 * PEOPLE * np.exp(-0.7 * np.cumsum(rank_one()[:, -1]))
    assert "`population`" in told(scenario(population={"female": by_age(men), "male": by_age(PEOPLE)}))["sexes_swapped"]
    rates = {
        sex: matrix(AGES, times * rank_one()[:, -1], years=[2020]) for sex, times in zip(SEXES, (1.6, 1), strict=True)
    }
    mortality = {"m": {sex: {"rates": table, "hold_last_year": True} for sex, table in rates.items()}}
    assert "1.6 times" in told(scenario(mortality=mortality))["sexes_swapped"]
    with_total = by_age(np.append(PEOPLE[:-1], PEOPLE[:-1].sum()))
    assert "sum of all the others" in told(scenario(population=both(with_total)))["implausible_open_group"]


@pytest.mark.parametrize("value", [0.512, 0.488, 51.2, 105, 0.952, 952])
def test_a_sex_ratio_in_another_form_gets_the_value_that_it_stands_for(value):
    (message,) = told(scenario(sex_ratio_at_birth=value)).values()
    ratio = float(re.search(r"give (\d\.\d+)", message)[1])
    assert ratio == pytest.approx(1.05, abs=0.002)
    assert told(scenario(sex_ratio_at_birth=ratio)) == {}


def test_births_that_do_not_fit_the_infants_and_growth_that_cannot_be_are_noticed():
    (fertility,) = scenario()["fertility"].values()
    assert "births in 2020" in told(scenario(fertility={"m": fertility | {"tfr": 0.8}}))["jump_at_start"]
    assert "+10% a year" in told(scenario(migration=moving(0.1 + 0 * AGES, True)))["implausible_growth"]


def test_implied_migration_notices_counts_that_do_not_fit():
    (fertility,), (mortality,) = scenario()["fertility"].values(), scenario()["mortality"].values()

    def implied(later):
        people = both(matrix(AGES, np.column_stack([PEOPLE, later]), years=[2020, 2021]))
        return told({"kind": "implied-migration", "population": people, "fertility": fertility, "mortality": mortality})

    assert implied(PEOPLE) == {}
    assert "-50%" in implied(PEOPLE / 2)["unlikely_migration"]
    assert "one unit" in implied(PEOPLE / 1000)["sizes_differ"]


@given(st.lists(st.floats(-50, 50).map(round), min_size=2, max_size=12), st.floats(1, 1e4), st.floats(-1e4, 1e4))
def test_two_flows_meet_any_total_and_no_age_changes_its_sign(cells, turnover, wanted):
    pattern = np.array([3.0, -1.0, *cells])
    moved = meeting(pattern, turnover, np.array([wanted, pattern.sum() * turnover / np.abs(pattern).sum()]))
    assert moved[:, 0].sum() == pytest.approx(wanted, abs=1e-6)
    assert (np.sign(moved[:, 0]) == np.sign(pattern)).all()
    assert_allclose(moved[:, 1], pattern * turnover / np.abs(pattern).sum(), atol=1e-6)


@pytest.mark.parametrize("unit", [1, 1 / (2 * STUDENTS.sum())], ids=["people", "shares"])
def test_students_still_arrive_in_a_town_that_shrinks(unit):
    spec = scenario(horizon=1, migration_timing="end")
    source = {"total": -60, "pattern": both(by_age(unit * STUDENTS))}
    moved, closed = (
        values(next(iter(result(spec | more)["projections"].values()))["population"]["female"])[:, 1]
        for more in ({"migration": {"m": source}}, {})
    )
    assert (moved - closed)[19] > 10
    assert (moved - closed)[[27, 65]].max() < 0
    assert (moved - closed).sum() == pytest.approx(-30)
    assert ("people a year," if unit == 1 else "shares,") in told(spec | {"migration": {"m": source}})[
        "turnover_assumed"
    ]
    assert told(spec | {"migration": {"m": source | {"turnover": 250}}}) == {}


def test_a_pattern_of_arrivals_alone_is_not_turned_round_in_silence():
    arrivals = np.maximum(STUDENTS, 0)
    assert (
        "round"
        in told(scenario(migration={"m": {"total": -60, "pattern": both(by_age(arrivals))}}))["pattern_stretched"]
    )
    shares = both(by_age(arrivals / arrivals.sum() / 2))
    assert told(scenario(migration={"m": {"total": -60, "pattern": shares}})) == {}
