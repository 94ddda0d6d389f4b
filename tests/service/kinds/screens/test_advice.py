"""Results that should not be trusted say so, and doing what the message says removes the problem."""

import re

import numpy as np
import pytest

from compute.caller import calling, ways_out
from compute.screens.projections import of_bands, of_tfr
from compute.tables import Band, Series, Surface
from tests.support import synthetic
from tests.support.specs import matrix, told
from tests.support.synthetic import AGES, FERTILE_AGES, FERTILE_YEARS, KT, YEARS, from_rates, rank_one, walk

RATES = rank_one(walk())
BENT = rank_one(2 * KT) * np.exp(0.25 * np.outer(AGES > 70, ((YEARS - 2004.5) / 14.5) ** 2))
WILD = rank_one(KT + np.random.default_rng(1).normal(0, 12, len(YEARS)))
EMPTY_CELL = np.where(np.outer(AGES == 9, YEARS == 2000), 0, RATES)
BIRTHS = {"rates": {"all": matrix(FERTILE_AGES, sum(synthetic.shifting_fertility(0.05).values()), years=FERTILE_YEARS)}}
FEW = synthetic.counts(150)


def setting(option):
    """Follows: set `option` to a value."""

    def follow(message):
        value = re.search(rf'(?i)set `{option}` to ("[\w-]+"|\d+|true)', message)[1]
        return {option: value.strip('"') if '"' in value else True if value == "true" else int(value)}

    return follow


def ending_before(message):
    return {"horizon": int(re.search(r"ends before (\d+)", message)[1]) - 1 - YEARS[-1].item()}


def of_deaths(**methods):
    population = {"sex": "female", "rates": matrix(AGES, RATES, years=YEARS)}
    return {"kind": "backtest", "populations": {"p": population}, "origins": [2009], "horizon": 10, "methods": methods}


@pytest.mark.parametrize(
    ("code", "spec", "follow"),
    [
        ("jump_at_start", from_rates("lee-carter", BENT), setting("jump_off")),
        ("jump_at_start", from_rates("tvf", RATES * np.where(YEARS < 2019, 1, 1.1)), setting("jump_off")),
        ("bands_not_probabilities", from_rates("tvf", RATES), setting("trend")),
        ("bands_not_probabilities", from_rates("age-shift", RATES), setting("trend")),
        ("bands_not_probabilities", from_rates("lee-carter", RATES, trend="komatsu"), setting("trend")),
        ("bands_unusable", from_rates("lee-carter", WILD, horizon=60), ending_before),
        ("implausible_life_expectancy", from_rates("lee-carter", rank_one(3 * KT), horizon=200), ending_before),
        ("zero_deaths", from_rates("lee-carter", EMPTY_CELL), setting("repair")),
        ("small_population", synthetic.from_counts("gapc", *FEW, model="cbd"), setting("few_deaths")),
        (
            "measure_not_scored",
            {
                "kind": "backtest",
                "fertility": BIRTHS,
                "origins": [1995],
                "horizon": 8,
                "methods": {"m": {"kind": "cohort-fertility"}},
            },
            setting("horizon"),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_following_the_advice_removes_the_warning(code, spec, follow):
    assert code not in told(spec | follow(told(spec)[code]))


def test_advice_names_only_the_options_that_the_caller_has():
    ways = {"select": "cut it with `select`", "exclude_years": "name it in `exclude_years`"}
    assert ways_out("leave it out", **ways) == "Cut it with `select`, or name it in `exclude_years`."
    with calling(options=["select"]):
        assert ways_out("leave it out", **ways) == "Cut it with `select`."
    table = matrix(AGES, np.where(YEARS == 2019, RATES / 2, RATES), years=YEARS)
    annuity = {"kind": "annuity", "sex": "female", "interest": 0, "basis": "period", "mortality": {"rates": table}}
    assert "Leave those years out of the table." in told(annuity)["partly_registered"]


@pytest.mark.parametrize(
    ("name", "lower", "upper", "fault"),
    [
        ("life_expectancy", 18, 24, None),
        ("life_expectancy", 13, 111, "too wide"),
        ("life_expectancy", 21, 24, "own centre"),
        ("some.new.table", np.nan, 24, "null"),
        ("projections.x.total", 5, 900, "too wide"),
    ],
)
def test_any_tables_band_is_screened(name, lower, upper, fault):
    bands = {95: Band(np.array([[19.0, lower]]), np.array([[21.0, upper]]))}
    notes = of_bands(name, Surface(np.array([65]), np.array([2030, 2031]), np.full((1, 2), 20.0), bands=bands))
    assert [fault in note.message and "in 2031" in note.message for note in notes] == [True] * bool(fault)


def test_a_tfr_that_jumps_or_leaves_all_experience_is_noticed():
    past, years = Series(np.arange(2000, 2020), np.linspace(1.9, 1.6, 20)), np.arange(2020, 2030)

    def codes(first, last):
        return [note.code for note in of_tfr(past, Series(years, np.linspace(first, last, 10)))]

    assert (codes(1.58, 1.2), codes(1.9, 1.9), codes(1.58, 0.05)) == ([], ["jump_at_start"], ["implausible_tfr"])


def test_bands_about_a_target_are_no_probabilities():
    target = {"years": [2069], "values": [88]}
    assert (
        "assumption" in told(from_rates("lee-carter", RATES, target_life_expectancy=target))["bands_not_probabilities"]
    )


def test_a_fair_back_test_has_no_warning():
    assert told(of_deaths(plain={"kind": "lee-carter"})) == {}


def test_a_back_test_names_each_method_that_had_help():
    target = {"kind": "lee-carter", "target_life_expectancy": {"years": [2019], "values": [80]}}
    found = told(of_deaths(helped=target, official={"kind": "tvf"}, plain={"kind": "lee-carter"}))
    assert "`helped`" in found["method_told_the_future"]
    assert "`official`" in found["constants_saw_the_future"]
    assert "plain" not in str(found)
    aimed = {"m": {"kind": "cohort-fertility", "variants": {"medium": {"completed": 1.8}}}}
    assert "`variants`" in told({"kind": "backtest", "fertility": BIRTHS, "methods": aimed})["method_told_the_future"]


def test_a_back_test_says_which_cells_one_method_took_from_all():
    found = told(of_deaths(old={"kind": "lee-carter", "select": {"ages": [60, 89]}}))
    assert re.search("`old` .* ages 0-59, 90-99.* only at 60-89", found["cells_narrowed"])
    assert "`old` gave no `e0`" in found["measure_not_scored"]
    assert "`e120`" in told(of_deaths(plain={"kind": "lee-carter"}) | {"report_ages": [0, 120]})["measure_not_scored"]
