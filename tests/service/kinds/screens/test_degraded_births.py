"""Real-shaped births, degraded as users' are. Every kind names the cause, and its advice works."""

import numpy as np
import pytest

from tests.support import synthetic
from tests.support.advice import advised
from tests.support.specs import example, matrix, told
from tests.support.synthetic import FERTILE_AGES, FERTILE_YEARS

KINDS = ["fertility-forecast", "cohort-fertility", "log-gamma", "tempo", "period-effects", "backtest", "scenario"]
EVERY_KIND = pytest.mark.parametrize("kind", KINDS)
SCREENS = {"implausible_rates", "unlikely_rates", "partly_registered", "counts_scaled", "cells_suppressed"}
WOMEN = np.full((len(FERTILE_AGES), len(FERTILE_YEARS)), 2e4)


def births(kind, women=WOMEN):
    rng = np.random.default_rng(list(kind.encode()))
    rates = sum(synthetic.shifting_fertility(shift=rng.uniform(0, 0.06)).values()) * rng.uniform(0.7, 2)
    return rng.poisson(women * rates).astype(float)


def table(cells, **fields):
    return matrix(FERTILE_AGES, cells, years=FERTILE_YEARS) | fields


def spec(kind, **data):
    data = {name: each if name in ("exposures", "select") else {"all": each} for name, each in data.items()}
    if kind == "backtest":
        return {"kind": kind, "fertility": data, "origins": [2000], "methods": {"m": {"kind": "fertility-forecast"}}}
    if kind == "scenario":
        return synthetic.scenario(fertility={"m": {"spec": spec("fertility-forecast", **_plain(data))}})
    return {"kind": kind, **data}


def _plain(data):
    return {name: each.get("all", each) for name, each in data.items()}


@EVERY_KIND
@pytest.mark.parametrize("slip", ["rates", "births", "exposures"])
def test_a_wrong_unit_is_refused_with_the_per_that_mends_it(kind, slip):
    tables = {"rates": births(kind) / WOMEN * 1000} if slip == "rates" else {"births": births(kind), "exposures": WOMEN}
    tables[slip] = tables[slip] / (1 if slip == "rates" else 1000)
    data = {name: table(cells) for name, cells in tables.items()}
    per = advised(told(spec(kind, **data))["implausible_rates"], "per")
    assert per == (1000 if slip == "rates" else 0.001)
    assert not SCREENS & set(told(spec(kind, **data | {slip: data[slip] | {"per": per}})))


@EVERY_KIND
def test_a_half_registered_last_year_is_named_and_can_be_cut_off(kind):
    counts = births(kind)
    counts[:, -1] //= 2
    data = {"births": table(counts), "exposures": table(WOMEN)}
    assert "2010 lie" in (message := told(spec(kind, **data))["partly_registered"])
    assert "`select` with 2009" in message
    assert not SCREENS & set(told(spec(kind, **data, select={"years": [1960, 2009]})))


@EVERY_KIND
def test_suppressed_births_and_counts_in_thousands_are_noticed(kind):
    counts = births(kind)
    hidden = table(np.where(counts < 10, np.nan, counts))
    assert "cells_suppressed" in told(spec(kind, births=hidden, exposures=table(WOMEN)))
    assert "counts_scaled" in told(spec(kind, births=table(counts / 1000), exposures=table(WOMEN / 1000)))


@pytest.mark.parametrize(
    ("degrade", "words"),
    [
        (lambda rates: rates / rates.sum(axis=0), "shares of the TFR"),
        (lambda rates: 100 * rates / rates.sum(axis=0), "percentages of the TFR"),
        (lambda rates: rates.cumsum(axis=0), "cumulated"),
        (lambda rates: rates / 1000, "divided by 1,000"),
        (lambda rates: np.where(FERTILE_YEARS > 2005, rates / 1000, rates), "2006-2010 in the same unit"),
    ],
)
def test_other_tables_in_the_place_of_rates_are_told_apart(degrade, words):
    assert any(words in each for each in told(spec("tempo", rates=table(degrade(births("") / WOMEN)))).values())


def test_five_year_sums_get_their_per():
    sums = matrix(range(15, 50, 5), np.tile([[0.1], [0.45], [0.62], [0.5], [0.2], [0.04], [0]], 2), years=[2010, 2015])
    assert advised(told(spec("fertility-forecast", rates=sums))["unlikely_rates"], "per") == 5
    assert "unlikely_rates" not in told(spec("fertility-forecast", rates=sums | {"per": 5}))


@pytest.mark.parametrize(("kind", "field"), [("marital-fertility", "first_marriages"), ("translation", "schedule")])
def test_the_schedules_of_other_kinds_are_screened_too(kind, field):
    sound = example(kind)
    assert not SCREENS & set(told(sound))
    assert advised(told(sound | {field: sound[field] | {"per": 0.001}})["implausible_rates"], "per") == 1000
    assert "divided by" in told(sound | {field: sound[field] | {"per": 1000}})["implausible_rates"]


def test_a_months_share_of_the_tfr_is_noticed():
    months = [{"year": 2000 + n // 12, "month": n % 12 + 1, "tfr": 0.13 + 0.002 * (n % 5)} for n in range(48)]
    assert "month's share" in told({"kind": "monthly-tfr", "months": months, "method": "stl"})["unlikely_rates"]


def test_a_row_of_totals_is_refused():
    ages, women = range(15, 55, 5), np.full((7, 2), 5e4)
    counts = np.tile([[500], [3000], [5500], [5000], [2000], [400], [20]], 2)
    tables = {
        name: matrix(ages, np.vstack([cells, cells.sum(axis=0)]), years=[2010, 2011])
        for name, cells in {"births": counts, "exposures": women}.items()
    }
    assert "sum of all the others" in told(spec("fertility-forecast", **tables))["implausible_open_group"]
