"""What the manual recommends runs on every real population, and the screens seldom object."""

from itertools import islice

import numpy as np
import pytest

from benchmarks.alarms import LEE_MILLER, clean_runs, objections
from learning import fertility_data
from service.files.reading.reader import read
from service.kinds.convert import matrix
from tests.support import real


def refusals(specs):
    return {name: found for name, spec in specs if "refused" in str(list(found := objections(spec)))}


def test_the_screens_object_to_under_one_in_twenty_of_a_sample_of_clean_runs():
    found = [objections(run.spec) for run in islice(clean_runs(real.path("data")), 0, None, 5)]
    assert len(found) > 200
    assert np.mean([bool(each) for each in found]) < 0.05
    assert [each for each in found if "refused" in str(list(each))] == []


@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_recipes_of_mortality_run_on_every_file(sex):
    def specs():
        for path in real.path("data/hmd").glob("*/Deaths_1x1.txt"):
            deaths, exposures = (read(p.read_bytes())[0][sex] for p in (path, path.with_name("Exposures_1x1.txt")))
            counts, ours = {"sex": sex, "deaths": deaths, "exposures": exposures}, {"kind": "mortality-forecast"}
            rates = deaths | {"values": deaths["values"] / np.where(exposures["values"], exposures["values"], np.nan)}
            yield (path, "readme"), ours | counts | {"simulations": 20}
            yield (path, "clients"), ours | {"sex": sex, "rates": rates, "simulations": 20}
            yield (path, "lee-miller"), LEE_MILLER | counts | {"select": {"years": [1950, 9999]}}
            yield (path, "lee-miller to 1989"), LEE_MILLER | counts | {"select": {"years": [1950, 1989]}}

    assert refusals(specs()) == {}


def test_the_walk_throughs_back_test_runs_on_every_file():
    methods = {"ours": {"kind": "fertility-forecast", "simulations": 20}}
    specs = (
        (name, {"kind": "backtest", "fertility": {"rates": {"all": matrix(rates)}}, "methods": methods})
        for name, rates in fertility_data.database(real.path("data/hfd")).items()
    )
    assert refusals(specs) == {}
