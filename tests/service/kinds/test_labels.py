"""What a table's labels mean is honoured. The right answers come from closed forms, on a fine grid of exact ages."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import by_code, compute, example, refusal, result, values

YEARS = [2018, 2019, 2020]
EXACT = np.arange(0.005, 120, 0.01)
HAZARD = 0.0004 + 3e-5 * np.exp(0.095 * EXACT)
ALIVE = 1e5 * np.exp(-np.cumsum(HAZARD) * 0.01)


def table(ages, column, **said):
    return {"ages": [int(age) for age in ages], "years": YEARS, "values": [[float(x)] * 3 for x in column], **said}


def tempo(**data):
    got, diagnostics = compute({"kind": "tempo", "completion": None, **data})
    return values(got["tfr"])[0], values(got["mean_age"])[0], by_code(diagnostics)


def between(density, edges):
    return np.diff(np.interp(edges, EXACT + 0.005, np.cumsum(density) * 0.01, left=0))


def e0(**data):
    return values(result({"kind": "life-table", "sex": "total", **data})["ex"])[0, 0]


RATES = np.array([0.06, 0.13, 0.14, 0.11, 0.07, 0.02])


@pytest.mark.parametrize("width", [10, 3, 7])
def test_a_last_group_of_mothers_keeps_its_own_width(width):
    ages, women = range(15, 45, 5), [500] * 5 + [100 * width]
    tfr, _, told = tempo(rates={"all": table(ages, RATES, last_width=width)})
    assert (tfr, "last_group_split" in told) == (pytest.approx(5 * RATES[:5].sum() + width * 0.02), True)
    counted = tempo(births={"all": table(ages, RATES * women, last_width=width)}, exposures=table(ages, women))
    assert counted[0] == pytest.approx(tfr)


def test_open_groups_of_mothers_count_as_five_years():
    ages = [0, *range(20, 45, 5)]
    tfr, _, told = tempo(rates={"all": table(ages, RATES, last_age="open")})
    assert tfr == pytest.approx(5 * RATES.sum())
    assert "under 20 counts as 15-19, and 40 and over counts as 40-44" in told["end_groups"]
    everyone = table(ages, [2000, 500, 500, 500, 500, 4000], last_age="open")
    assert tempo(births={"all": table(ages, 500 * RATES, last_age="open")}, exposures=everyone)[0] == pytest.approx(tfr)


@pytest.mark.parametrize("basis", ["reached", "nearest"])
@pytest.mark.parametrize("step", [1, 5])
def test_ages_that_start_half_a_year_early_give_the_true_mean_age(basis, step):
    ages = np.arange(10, 55, step)
    births = between(0.15 * np.exp(-(((EXACT - 30) / 5) ** 2) / 2), np.append(ages, 55) - 0.5)
    tfr, mean_age, told = tempo(rates={"all": table(ages, births / step, age_basis=basis)})
    assert (tfr, mean_age, "ages_converted" in told) == (pytest.approx(births.sum()), pytest.approx(30, abs=0.02), True)


def test_mortality_by_age_reached_gives_the_true_life_expectancy():
    ages, edges = range(101), np.r_[0, np.arange(0.5, 100), 120]
    deaths, lived = between(ALIVE * HAZARD, edges), between(ALIVE, edges)
    said, true = {"age_basis": "reached", "last_age": "open"}, ALIVE.sum() / 1e7
    q = np.append((deaths / np.interp(edges[:-1], EXACT, ALIVE))[:-1], 1)
    assert e0(deaths=table(ages, deaths, **said), exposures=table(ages, lived, **said)) == pytest.approx(true, abs=0.02)
    assert e0(rates=table(ages, deaths / lived, **said)) == pytest.approx(true, abs=0.02)
    assert e0(probabilities=table(ages, q, **said)) == pytest.approx(true, abs=0.03)
    assert e0(rates=table(ages, deaths / lived, last_age="open")) > true + 0.45


def test_a_wide_last_group_of_deaths_is_split_as_mortality_rises():
    fine, wide = np.r_[0, 1, 5:101:5], np.r_[0, 1, 5:91:5, 100]

    def of(edges, **said):
        deaths, lived = between(ALIVE * HAZARD, edges), between(ALIVE, edges)
        columns = {"deaths": deaths, "exposures": lived, "rates": deaths / lived}
        columns["probabilities"] = deaths / np.interp(edges[:-1], EXACT, ALIVE)
        return {name: table(edges[:-1], each, last_age="closed", **said) for name, each in columns.items()}

    for names in (["deaths", "exposures"], ["rates"], ["probabilities"]):
        got, wanted = (
            values(result({"kind": "life-table", "sex": "total"} | {name: data[name] for name in names})["qx"])[:21]
            for data in (of(wide, last_width=10), of(fine))
        )
        assert_allclose(got, wanted, rtol=0.02)


def test_deaths_of_unknown_age_are_shared_out():
    edges = np.r_[0, 1, 5:91:5, 120]
    deaths, lived = between(ALIVE * HAZARD, edges), table(edges[:-1], between(ALIVE, edges))
    short = table(edges[:-1], 0.85 * deaths, unknown_age=[0.15 * deaths.sum()] * 3)
    assert e0(deaths=short, exposures=lived) == pytest.approx(e0(deaths=table(edges[:-1], deaths), exposures=lived))
    told = by_code(compute({"kind": "life-table", "sex": "total", "deaths": short, "exposures": lived})[1])
    assert "15.0%" in told["unknown_age_shared"]


def test_counts_at_the_years_end_are_moved_to_its_middle_to_serve_as_exposures():
    women = {"ages": list(range(15, 45, 5)), "years": YEARS, "values": [[1000, 1200, 1400]] * 6, "date": "12-31"}
    got = result(
        {"kind": "tempo", "completion": None, "births": {"all": table(women["ages"], [66] * 6)}, "exposures": women}
    )
    assert_allclose(values(got["tfr"]), 30 * 66 / np.array([1000, 1100, 1300]))


def test_a_scenario_starts_from_the_last_years_end_or_from_ages_reached():
    spec = example("scenario") | {"simulations": 0, "horizon": 1}
    year = spec["base_year"]

    def totals(change):
        population = {sex: each | change(each) for sex, each in spec["population"].items()}
        return values(next(iter(result(spec | {"population": population})["projections"].values()))["total"])

    def two_years(each):
        counts = np.ravel(each["values"])
        return {"years": [year - 1, year], "values": np.c_[counts, 2 * counts].tolist(), "date": "12-31"}

    plain = totals(lambda each: {})
    assert_allclose(totals(two_years), plain)
    assert_allclose(totals(lambda each: {"ages": [age + 1 for age in each["ages"]], "age_basis": "reached"}), plain)


def test_a_label_that_a_place_cannot_honour_is_refused():
    spec = example("scenario")
    spec["population"]["male"] |= {"last_age": "closed", "last_width": 5}
    assert refusal(spec).pointer == "/population/male/last_width"
