import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import band, compute, matrix, refusal, result, told, values
from tests.support.synthetic import AGES, GROUPS, scenario, town, towns

SEXES = ("female", "male")
TOWNS, LATER = towns(), towns(years=(2030,))


def spec(areas=TOWNS, **options):
    return {"kind": "regional", "areas": areas, "horizon": 10, **options}


def people(node, column=-1):
    return np.array([values(node[sex])[:, column] for sex in SEXES])


def changed(name, change, areas=TOWNS):
    found = copy.deepcopy(areas)
    for table in found[name].values():
        table["values"] = matrix(table["ages"], change(values(table)))["values"]
    return found


def all_finite(found):
    tables = [table for area in found["areas"].values() for table in area.values()]
    return all(np.isfinite(values(t)).all() and values(t).min() >= 0 and np.isfinite(band(t, 95)).all() for t in tables)


def test_hamilton_perry_is_the_textbooks():
    before, now = (people(TOWNS["t3"], column) for column in (-2, -1))
    wanted = np.zeros_like(now)
    for s in (0, 1):
        for x in range(1, 17):
            wanted[s, x] = now[s, x - 1] * now[s, x] / before[s, x - 1]
        wanted[s, 17] = now[s, 16:].sum() * now[s, 17] / before[s, 16:].sum()
    wanted[:, 0] = now[:, 0] / now[0, 3:10].sum() * wanted[0, 3:10].sum()
    assert_allclose(people(result(spec(method="hamilton-perry", horizon=5))["areas"]["t3"]), wanted)


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"years": (2003, 2013, 2020)},
        {"years": (2017, 2020)},
        {"ages": AGES},
        {"ages": np.arange(0, 90, 10)},
        {"ages": AGES, "years": tuple(range(2012, 2021))},
    ],
    ids=["regular", "uneven", "three years apart", "single ages", "ten-year groups", "yearly"],
)
@pytest.mark.parametrize("method", ["pooled", "hamilton-perry"])
def test_steady_towns_are_foreseen_on_any_grid(grid, method):
    found = result(spec(towns(**grid), method=method))
    for name, outcome in LATER.items():
        assert people(found["areas"][name]).sum() == pytest.approx(people(outcome).sum(), rel=0.04)
    assert values(found["total"])[-1] == pytest.approx(sum(people(each).sum() for each in LATER.values()), rel=0.015)


def test_bands_widen_with_the_horizon_and_as_areas_get_smaller():
    found = result(spec({f"t{n}": town(size) for n, size in enumerate([3, 0.3, 0.03, 0.003])}))["areas"].values()
    widths = np.array([np.ptp(band(each["total"], 80), axis=0) / values(each["total"]) for each in found])
    assert (np.diff(widths[:, 1:], axis=0) > 0).all()
    assert (np.diff(widths, axis=1) > 0).all()


@pytest.mark.parametrize(("turns", "lasts"), [(False, (0.8, 1)), (True, (0, 0.35))])
def test_the_callers_history_says_how_much_growth_lasts(turns, lasts):
    luck = np.random.default_rng(0).normal(0, 0.03, (150, 3))
    growth = np.cumsum(luck if turns else np.repeat(luck[:, :1], 3, axis=1), axis=1)
    growth += np.linspace(-2, 2, len(growth))[:, None]  # their sizes say nothing of their growth
    base = town()
    areas = {
        f"t{n}": {sex: table | {"values": (values(table) * np.exp(own)).tolist()} for sex, table in base.items()}
        for n, own in enumerate(growth)
    }
    assert lasts[0] <= compute(spec(areas))[1]["weight_of_own"] <= lasts[1]


def test_areas_add_up_through_a_hierarchy_to_a_scenarios_people():
    start = {
        sex: {"ages": GROUPS.tolist(), "values": list(sum(values(t[sex])[:, -1] for t in TOWNS.values()))}
        for sex in SEXES
    }
    nation = result(scenario(population=start))["projections"]["m-m-none"]["population"]
    west = {
        sex: table | {"values": (1.02 * values(table)).tolist()} for sex, table in result(spec())["areas"]["t1"].items()
    }
    parents = {
        "east": {"members": ["t0", "t1?"]},
        "west": {"members": ["t1"], "totals": {sex: west[sex] for sex in SEXES}},
        "north": {"members": ["east", "west"]},
    }
    found = result(spec(totals=nation, parents=parents))
    areas = {name: people(each) for name, each in found["areas"].items()}
    assert_allclose(sum(areas.values()), np.add.reduceat(people(nation, 10), GROUPS, axis=1))
    assert_allclose(areas["t1"], people(west))
    assert_allclose(people(found["parents"]["north"]), sum(areas[name] for name in ("t0", "t1", "t10", "t11")))
    assert np.ptp(band(found["total"], 95), axis=0).max() == 0


def test_totals_in_thousands_and_parents_in_a_circle_are_refused():
    own = result(spec())
    assert refusal(spec(totals={sex: own[sex] | {"per": 1000} for sex in SEXES})).code == "sizes_differ"
    assert "itself" in refusal(spec(parents={"a": {"members": ["b"]}, "b": {"members": ["a"]}})).detail


def test_ipsss_step_is_survival_plus_migration():
    def steady(value):
        return dict.fromkeys(SEXES, matrix(GROUPS[:-1], [value] * 17, years=[2020]))

    assumed = {"survival": steady(0.95), "migration": steady(0.03), "child_woman_ratio": 0.3, "sex_ratio": 1.0}
    base = town(years=(2020,))
    found = people(result(spec({"a": base}, method="ipss", horizon=5, assumptions={"a": assumed})))
    assert_allclose(found[:, 1:], 0.98 * np.add.reduceat(people(base), np.arange(17), axis=1))
    assert_allclose(found[:, 0], 0.15 * found[0, 4:9].sum())
    error = refusal(spec({"a": base}, method="ipss", assumptions={"a": assumed | {"sex_ratio": 105}}))
    assert (error.pointer, "1.050" in error.detail) == ("/assumptions/a/sex_ratio", True)


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("areas_empty", lambda cells: 0 * cells),
        ("areas_empty", lambda cells: cells * [1, 1, 0]),
        ("areas_new", lambda cells: cells * [np.nan, np.nan, 1]),
        ("areas_leap", lambda cells: cells * [1, 1, 0.1]),
        ("areas_leap", lambda cells: cells * [1, 1, 2]),
        ("zero_cells", lambda cells: np.where(GROUPS[:, None] == 75, 0, cells)),
        ("missing_cells", lambda cells: np.where(GROUPS[:, None] == 20, np.nan, cells)),
    ],
)
def test_odd_areas_give_finite_numbers_and_are_named(code, change):
    found = result(odd := spec(changed("t5", change)))
    assert all_finite(found)
    assert "`t5`" in told(odd)[code]
    assert_allclose(values(found["areas"]["t6"]["total"]), values(result(spec())["areas"]["t6"]["total"]), rtol=0.02)


def test_a_leap_does_not_go_on():
    total = values(result(spec(changed("t5", lambda cells: cells * [1, 1, 2])))["areas"]["t5"]["total"])
    assert 0.85 < total[-1] / total[0] < 1.05


def test_a_merger_is_the_sum_of_its_parts():
    joined = changed("t6", lambda cells: cells * [1, 1, 0])
    joined = changed("t5", lambda cells: cells + values(TOWNS["t6"]["female"]) * [0, 0, 1], joined)
    summed = changed("t5", lambda cells: cells + values(TOWNS["t6"]["female"]))
    del summed["t6"]
    assert_allclose(people(result(spec(joined, mergers={"t5": ["t6"]}))), people(result(spec(summed))))


def test_a_hamlet_by_itself_in_rounded_counts_does_not_run_away():
    before, now = ([20] * 13 + old for old in ([0, 0, 0, 0, 0], [10, 0, 0, 0, 10]))
    hamlet = spec({"h": dict.fromkeys(SEXES, matrix(GROUPS, np.transpose([before, now]), years=[2015, 2020]))})
    assert values(result(hamlet)["total"])[-1] < 1.3 * 2 * sum(now)
    assert {"counts_rounded", "few_areas"} <= set(told(hamlet))


def test_unknown_ages_are_shared_out_and_their_area_is_named():
    areas = copy.deepcopy(TOWNS)
    areas["t2"]["male"]["unknown_age"] = [0, 0, 500]
    assert people(result(spec(areas)), 0).sum() == pytest.approx(people(result(spec()), 0).sum() + 500)
    assert "areas.t2.male" in told(spec(areas))["unknown_age_shared"]


def test_a_total_among_the_areas_is_noticed_and_can_be_their_parent():
    own = {
        sex: TOWNS["t0"][sex] | {"values": sum(values(TOWNS[t][sex]) for t in ("t0", "t1")).tolist()} for sex in SEXES
    }
    assert "`both`" in told(spec({"both": own} | TOWNS))["areas_overlap"]
    as_parent = spec({"both": own} | TOWNS, parents={"both": {"members": ["t0", "t1"]}})
    assert_allclose(people(result(as_parent)), people(result(spec())))
    assert not told(as_parent)


def test_the_open_age_that_is_assumed_is_that_of_the_table_that_states_none():
    shorter = {
        sex: matrix(own["ages"][:-1], own["values"][:-1], years=own["years"]) for sex, own in TOWNS["t3"].items()
    }
    assert "80 and over" in told(spec(TOWNS | {"t3": shorter}))["open_age_assumed"]


def test_a_back_test_scores_it_beside_hamilton_perry():
    test = {"kind": "backtest", "regional": {"areas": TOWNS}, "methods": {"ours": {"kind": "regional"}}}
    errors = {(each["method"], each["measure"]): each["mean_absolute_error"] for each in result(test)["scores"]}
    for name, method in {"ours": "pooled", "frozen_rates": "hamilton-perry"}.items():
        found = result(spec(select={"years": [2010, 2015]}, horizon=5, method=method))["areas"]
        off = [people(found[area]).sum() / people(outcome).sum() - 1 for area, outcome in TOWNS.items()]
        assert errors[name, "total"] == pytest.approx(np.abs(off).mean())


def test_a_method_that_selects_no_year_before_an_origin_fails_alone():
    methods = {"late": {"kind": "regional", "select": {"years": [2018, 2020]}}, "ours": {"kind": "regional"}}
    _, diagnostics = compute({"kind": "backtest", "regional": {"areas": TOWNS}, "methods": methods})
    assert [(each["method"], each["code"]) for each in diagnostics["failures"]] == [("late", "empty_selection")]


def test_areas_that_are_counted_on_different_days_are_named():
    dated = {name: {sex: table | {"date": "10-01"} for sex, table in area.items()} for name, area in TOWNS.items()}
    assert "dates_differ" not in told(spec(dated))
    dated["t3"] = {sex: table | {"date": "04-01"} for sex, table in dated["t3"].items()}
    assert "`t3` on 04-01" in told(spec(dated))["dates_differ"]
