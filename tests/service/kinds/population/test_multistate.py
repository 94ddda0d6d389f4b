import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import synthetic
from tests.support.specs import band, example, matrix, refusal, result, told, values
from tests.support.synthetic import AGES, PEOPLE, scenario

SEXES = ("female", "male")
ALONE = scenario()
GROUP = {"population": ALONE["population"], "fertility": ALONE["fertility"]["m"], "mortality": ALONE["mortality"]["m"]}


def move(origin, to, share):
    shares = dict.fromkeys(SEXES, matrix(AGES, share + 0.0 * AGES, years=[2020]))
    return {"from": origin, "to": to, "shares": shares, "hold_last_year": True}


def spec(a=GROUP, b=GROUP, **options):
    return {"kind": "multistate", "base_year": 2020, "horizon": 20, "groups": {"a": a, "b": b}} | options


@pytest.mark.parametrize("step", [1, 5])
def test_groups_with_the_same_rates_add_up_to_a_scenario_whatever_they_exchange(step):
    moves = [move("a", "b", 0.1), move("b", "a", 0.01)]
    found = result(spec(b=GROUP | {"children": {"a": 0.3, "b": 0.7}}, moves=moves, step=step))
    (alone,) = result(scenario(step=step))["projections"].values()
    assert_allclose(values(found["population"]["male"]), 2 * values(alone["population"]["male"]))
    assert_allclose(values(found["tfr"]), values(alone["tfr"]))


@pytest.mark.parametrize("step", [1, 5])
def test_a_cohort_that_leaves_at_a_steady_share_shrinks_geometrically(step):
    moving, closed = (result(spec(step=step, moves=moves))["groups"]["a"] for moves in ([move("a", "b", 0.04)], []))
    left, all_of_them = (values(each["population"]["female"])[40 // step, -1] for each in (moving, closed))
    assert left / all_of_them == pytest.approx(0.96**20)


@pytest.mark.parametrize("timing", ["even", "end"])
@pytest.mark.parametrize("step", [1, 5])
def test_each_groups_accounts_balance_and_moves_conserve_people(step, timing):
    groups = result(example("multistate") | {"step": step, "migration_timing": timing})["groups"].values()
    for own in groups:
        gains, losses = (
            sum(values(own[k]) for k in keys)
            for keys in (("births", "net_migration", "moved_in"), ("deaths", "moved_out"))
        )
        assert_allclose(np.diff(values(own["total"])), step * (gains - losses), atol=1e-6)
    for given, taken in (("moved_out", "moved_in"), ("births_to_mothers", "births")):
        assert_allclose(*(sum(values(own[key]) for own in groups) for key in (given, taken)))


def test_the_official_tfr_counts_other_mothers_children_over_the_groups_own_women():
    found = result(spec(b=GROUP | {"children": {"a": 0.25, "b": 0.75}}, horizon=5))
    own = found["groups"]["a"]
    assert_allclose(
        [values(each) for each in (found["tfr"], own["tfr"], own["official_tfr"])], [[2] * 5, [2] * 5, [2.5] * 5]
    )


def test_a_group_may_start_with_nobody():
    nobody = GROUP | {"population": {sex: {"ages": AGES.tolist(), "values": list(0 * PEOPLE)} for sex in SEXES}}
    share = values(result(spec(b=nobody, moves=[move("a", "b", 0.02)]))["groups"]["b"]["share"])
    assert_allclose(share, 1 - 0.98 ** np.arange(21))


def told_of_shares(ages, step=1, **labels):
    shares = dict.fromkeys(SEXES, matrix(ages, [0.02] * len(ages), years=[2020], **labels))
    return told(spec(moves=[move("a", "b", 0) | {"shares": shares}], step=step))


@pytest.mark.parametrize(
    ("ages", "last_age", "said"),
    [
        ([0, 15, 30], "open", "ages 0-30+, and the population 0-100+. The last rate goes on."),
        ([15, 25], "open", "ages 15-25+, and the population 0-100+. The last rate goes on. Younger ages have none."),
        ([15, 25], "closed", "ages 15-34, and the population 0-100+. Others have none."),
    ],
)
def test_the_warnings_name_the_shares_and_the_ages_that_they_have(ages, last_age, said):
    found = told_of_shares(ages, last_age=last_age)
    assert said in found["ages_aligned"]
    assert "groups of `shares`" in found["ages_split"]


def test_shares_in_the_groups_of_the_step_are_not_said_to_be_split():
    assert "ages_split" not in told_of_shares([15, 20], step=5)


def test_sources_paths_are_those_of_a_scenario():
    lives = {sex: {"spec": synthetic.both_sexes("mortality-forecast")} for sex in SEXES}
    moves = {
        "spec": {"kind": "migration-forecast", "rate": {"years": [2017, 2018, 2019], "values": [0.001, 0.004, 0.002]}}
    }
    group = GROUP | {"mortality": lives, "migration": moves}
    found = result(spec(group, group, simulations=100))
    (alone,) = result(scenario(mortality={"m": lives}, migration={"m": moves}, simulations=100))["projections"].values()
    assert_allclose(band(found["total"], 80), 2 * band(alone["total"], 80))
    assert_allclose(band(found["groups"]["b"]["population"]["male"], 95), band(alone["population"]["male"], 95))


@pytest.mark.parametrize(
    ("changes", "pointer", "said"),
    [
        ({"moves": [move("a", "c", 0.1)]}, "/moves/0/to", "no group"),
        ({"moves": [move("a", "a", 0.1)]}, "/moves/0", "two different"),
        ({"moves": [move("a", "b", 2.5)]}, "/moves/0/shares/female", "percent"),
        ({"b": GROUP | {"children": {"a": 0.25}}}, "/groups/b/children", "0.25"),
        ({"groups": dict.fromkeys("abc", GROUP), "moves": [move("a", to, 0.6) for to in "bc"]}, "/moves", "1.2"),
        ({"b": GROUP | {"fertility": GROUP["fertility"] | {"tfr": 99}}}, "/groups/b/fertility/tfr", "99"),
    ],
)
def test_slips_are_refused_at_their_place(changes, pointer, said):
    error = refusal(spec(**changes))
    assert (error.pointer, said in error.detail) == (pointer, True)
