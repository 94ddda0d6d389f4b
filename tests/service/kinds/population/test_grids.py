"""Scenarios on five-year data, and from other days than 1 January."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import compute, matrix, refusal, result, told, values
from tests.support.synthetic import AGES, FERTILE_AGES, PEOPLE, rank_one, scenario, schedule

SEXES = ("female", "male")
FIVES, ABRIDGED = np.arange(0, 101, 5), np.array([0, 1, *range(5, 101, 5)])
RATES = np.add.reduceat(rank_one()[:, -1] * PEOPLE, ABRIDGED) / np.add.reduceat(PEOPLE, ABRIDGED)
BIRTHS = 2 * schedule().reshape(-1, 5).mean(axis=1)
GROUPS = np.add.reduceat(PEOPLE, FIVES)


def held(ages, cells):
    return {"rates": matrix(ages, cells, years=[2020], period=5), "hold_last_year": True}


def in_groups(**changes):
    return scenario(
        population={sex: {"ages": FIVES.tolist(), "values": GROUPS.tolist()} for sex in SEXES},
        fertility={"m": held(FERTILE_AGES[::5], BIRTHS)},
        mortality={"m": dict.fromkeys(SEXES, held(ABRIDGED, RATES))},
        **changes,
    )


def only(spec):
    (projection,) = result(spec)["projections"].values()
    return projection


def test_a_five_year_step_is_the_textbooks():
    lived, after = {}, {}
    for sex in SEXES:
        table = {"kind": "life-table", "sex": sex, "radix": 1, "rates": matrix(ABRIDGED, RATES, years=[2020])}
        nLx = values(result(table)["nLx"])[:, 0]
        L = lived[sex] = [nLx[0] + nLx[1], *nLx[2:]]
        after[sex] = [0.0] + [GROUPS[x] * L[x + 1] / L[x] for x in range(19)]
        after[sex].append((GROUPS[19] + GROUPS[20]) * L[20] / (L[19] + L[20]))
    births = sum(5 * rate * (GROUPS[x] + after["female"][x]) / 2 for x, rate in enumerate(BIRTHS, start=3))
    found = only(in_groups(step=5))
    for sex, share in zip(SEXES, (1 / 2.05, 1.05 / 2.05), strict=True):
        after[sex][0] = births * share * lived[sex][0] / 5
        assert_allclose(values(found["population"][sex])[:, 1], after[sex], rtol=1e-9)
    assert values(found["births"])[0] == pytest.approx(births / 5)


def test_groups_are_split_for_single_steps_and_the_run_says_so():
    single, five = (only(in_groups(step=step)) for step in (1, 5))
    assert_allclose(np.add.reduceat(values(single["population"]["male"])[:, 0], FIVES), GROUPS)
    assert_allclose(values(single["total"])[::5], values(five["total"]), rtol=2e-3)
    found = told(in_groups())
    assert all(what in found["ages_split"] for what in ("population", "fertility", "mortality"))
    assert "periods_split" in found
    assert "ages_split" not in told(in_groups(step=5))


def test_single_ages_are_summed_for_five_year_steps():
    single, five = (only(scenario(step=step)) for step in (1, 5))
    assert_allclose(values(five["age_groups"]), values(single["age_groups"])[:, ::5], rtol=5e-3)


@pytest.mark.parametrize("step", [1, 5])
def test_the_accounts_balance_with_grouped_migrants(step):
    movers = matrix([0, 15, 25, 65], [20, 90, -30, -5], years=[2020], period=5, last_age="open")
    found = only(in_groups(step=step, migration={"m": dict.fromkeys(SEXES, movers) | {"hold_last_year": True}}))
    births, deaths, net = (values(found[name]) for name in ("births", "deaths", "net_migration"))
    assert_allclose(net, 150)
    assert_allclose(np.diff(values(found["total"])), step * (births - deaths + net))
    assert_allclose(sum(values(found["deaths_by_age"][sex]).sum(axis=0) for sex in SEXES), deaths)
    assert_allclose(values(found["births_by_age"]).sum(axis=0), births)


def test_a_count_of_october_takes_a_quarter_of_its_own_years_rates():
    tfr = {"years": [2020, 2021, 2050], "values": [2.0, 1.0, 1.0]}
    pattern = {"ages": FERTILE_AGES.tolist(), "values": schedule().tolist()}
    people = {sex: {"ages": AGES.tolist(), "values": PEOPLE.tolist(), "date": "10-01"} for sex in SEXES}
    found = only(spec := scenario(population=people, fertility={"m": {"tfr": tfr, "pattern": pattern}}))
    assert_allclose(values(found["tfr"])[:2], [1.25, 1.0], atol=0.005)
    assert found["population"]["female"]["date"] == "10-01"
    assert "count_dated" in told(spec)


def test_a_horizon_must_be_whole_steps():
    assert refusal(in_groups(step=5, horizon=12)).pointer == "/horizon"


def test_shares_of_births_are_scaled_to_a_tfr():
    years = np.arange(1990, 2030, 5)
    shares = matrix(FERTILE_AGES[::5], np.outer(100 * BIRTHS / BIRTHS.sum(), np.ones(8)), years=years, period=5)
    tfr = {"years": years[:6].tolist(), "values": [4.0, 3.6, 3.3, 3.0, 2.8, 2.7], "period": 5}
    found, _ = compute({"kind": "fertility-forecast", "rates": {"all": shares}, "scale_to_tfr": tfr})
    assert_allclose(values(found["observed_tfr"]), tfr["values"])
    assert found["tfr"]["years"][0] == 2020
