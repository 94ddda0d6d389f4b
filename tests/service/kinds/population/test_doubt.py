"""What a scenario's sample paths give, checked on the paths themselves."""

import json
from functools import cache

import numpy as np
from numpy.testing import assert_allclose

from service.specs.execution import accept, execute
from tests.support import synthetic
from tests.support.specs import band, refusal, result, values

PATHS = 200
MOVES = {"years": list(range(2000, 2020)), "values": np.random.default_rng(1).normal(0.002, 0.003, 20).tolist()}
LIVES = {"spec": synthetic.both_sexes("mortality-forecast")}
BIRTHS = synthetic.fertility_spec("fertility-forecast", synthetic.shifting_fertility())
SPEC = synthetic.scenario(
    fertility={"m": {"spec": BIRTHS}},
    mortality={"m": {"female": LIVES, "male": LIVES}},
    migration={"m": {"spec": {"kind": "migration-forecast", "rate": MOVES}}},
    simulations=PATHS,
    keep_paths=PATHS,
    bands_by_age=["population", "deaths", "births"],
    measures={
        "pupils": {"from_age": 6, "to_age": 11},
        "widows": {"from_age": 80, "sex": "female", "per": {"from_age": 80, "sex": "male"}},
    },
    events={"few_pupils": {"measure": "pupils", "below": 10_000}},
)


@cache
def computed():
    done = execute(accept(SPEC).spec)
    people = [np.frombuffer(done.paths[f"projections.m-m-m.paths.{sex}"], "<f4") for sex in ("female", "male")]
    return json.loads(done.result), np.reshape(people, (2, PATHS, 101, 21)).astype(float)


def test_bands_by_age_and_of_own_measures_are_the_quantiles_of_the_paths():
    found, (women, men) = computed()
    own = found["projections"]["m-m-m"]
    for table, paths in (
        (own["population"]["male"], men),
        (own["measures"]["pupils"], (women + men)[:, 6:12].sum(axis=1)),
        (own["measures"]["widows"], women[:, 80:].sum(axis=1) / men[:, 80:].sum(axis=1)),
    ):
        assert_allclose(band(table, 80), np.quantile(paths, [0.1, 0.9], axis=0), rtol=1e-5)
    assert all("bands" in table for table in (own["births_by_age"], own["deaths_by_age"]["female"]))


def test_a_chance_is_the_share_of_the_paths():
    found, people = computed()
    happens = people.sum(axis=0)[:, 6:12].sum(axis=1) < 10_000
    chance = found["projections"]["m-m-m"]["chances"]["few_pupils"]
    assert 0.05 < happens[:, -1].mean() < 0.95
    assert_allclose(values(chance["in_year"]), happens.mean(axis=0))
    assert_allclose(values(chance["by_year"]), np.maximum.accumulate(happens, axis=1).mean(axis=0))


def test_the_shares_of_doubt_add_up_and_births_reach_the_working_ages_after_15_years():
    doubt = computed()[0]["doubt"]
    assert_allclose(sum(values(part) for part in doubt["total"].values()), 1)
    of_births = values(doubt["support_ratio"]["fertility"])
    assert of_births[:14].max() < of_births[-1] / 100  # before that they only change the number of migrants


def test_a_component_without_paths_brings_no_doubt():
    doubt = result(synthetic.scenario(migration=SPEC["migration"], simulations=50))["doubt"]["total"]
    assert [values(doubt[part])[-1] for part in ("fertility", "mortality", "migration")] == [0, 0, 1]


def test_an_event_needs_a_measure_that_exists():
    error = refusal(SPEC | {"events": {"x": {"measure": "pupil", "below": 1}}})
    assert error.pointer == "/events/x/measure"
    assert "pupils" in error.detail
