"""Life tables of towns."""

import numpy as np
import pytest

from tests.support.specs import band, by_code, compute, matrix, result, values
from tests.support.synthetic import AGES, rank_one

RATES = rank_one()[:, -1]
LIVED = np.exp(-np.cumsum(RATES))
FIVES = np.array([0, 1, *range(5, 86, 5)])


def table(ages, deaths, exposures, last_age="open", **options):
    years = np.arange(np.shape(deaths)[1])
    tables = {"deaths": deaths, "exposures": np.broadcast_to(exposures, np.shape(deaths))}
    data = {name: matrix(ages, cells, years=years, last_age=last_age) for name, cells in tables.items()}
    return {"kind": "life-table", "sex": "female", **data, **options}


def town(ages, people):
    """Expected deaths and exposures, as columns."""
    exposures = people * LIVED / LIVED.sum()
    return (np.add.reduceat(each, ages)[:, None] for each in (exposures * RATES, exposures))


@pytest.mark.parametrize("people", [2500, 20_000])
@pytest.mark.parametrize(("ages", "old_age"), [(FIVES, "none"), (AGES, "none"), (AGES, "kannisto")])
def test_the_intervals_hold_the_true_life_expectancy_as_often_as_they_say(ages, old_age, people):
    expected, exposures = town(ages, people)
    truth = values(result(table(ages, expected, exposures, old_age=old_age))["ex"])
    drawn = np.random.default_rng(5).poisson(expected, (len(ages), 1500))
    got = result(table(ages, drawn, exposures, old_age=old_age))["ex"]
    for row in (0, list(ages).index(65)):
        held = [
            np.mean((band(got, level)[0, row] < truth[row]) & (truth[row] < band(got, level)[1, row]))
            for level in (80, 95)
        ]
        assert 0.75 < held[0] < 0.88
        assert 0.92 < held[1] < 0.99


def test_with_many_deaths_the_interval_is_that_of_the_numerical_derivatives():
    deaths, exposures = town(FIVES, 1e8)
    nudged = values(result(table(FIVES, deaths * (1 + 1e-5 * np.eye(len(FIVES))), exposures))["ex"])[0]
    got = result(table(FIVES, deaths, exposures, levels=[95]))["ex"]
    error = np.sqrt((((nudged - values(got)[0]) / 1e-5) ** 2 / deaths[:, 0]).sum())
    assert np.ptp(band(got, 95)[:, 0, 0]) == pytest.approx(2 * 1.96 * error, rel=0.05)


def test_rates_alone_have_no_interval():
    assert "bands" not in result({"kind": "life-table", "sex": "male", "rates": matrix(AGES, RATES, years=[0])})["ex"]


@pytest.mark.parametrize("fault", ["no deaths", "one death", "nobody"])
def test_an_open_group_that_says_nothing_borrows_its_rate(fault):
    expected, exposures = town(FIVES, 3000)
    deaths, exposures = np.tile(expected.round(), 8), np.tile(exposures, 8)
    deaths[-1, -1] = fault == "one death"
    exposures[-1, -1] *= fault != "nobody"
    got, diagnostics = compute(table(FIVES, deaths, exposures))
    assert "In 7 those aged 85+" in by_code(diagnostics)["open_rate_estimated"]
    assert values(got["ex"])[0, -1] == pytest.approx(values(got["ex"])[0, 0], abs=0.7)
