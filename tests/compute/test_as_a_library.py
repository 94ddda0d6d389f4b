"""Each model has one function from data to results. The service takes the same two steps apart, so the two agree."""

from operator import attrgetter

import numpy as np
import pytest

from compute.fertility.cohorts.projection import CohortOptions, project_cohorts
from compute.fertility.forecast.model import ForecastOptions, fertility_forecast
from compute.fertility.observed.data import from_rates
from compute.fertility.tempo.cohort_tempo import cohort_tempo
from compute.mortality.forecast.model import mortality_forecast
from compute.mortality.gapc.model import gapc
from compute.mortality.lee_carter.index_model import IndexOptions
from compute.mortality.lee_carter.li_lee import li_lee
from compute.mortality.lee_carter.model import estimate_lee_carter, lee_carter
from compute.mortality.life_tables.intervals import InfantRule
from compute.mortality.observed import observations
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.shift.age_shift import AgeShiftOptions, age_shift
from compute.mortality.shift.tvf import TvfOptions, tvf
from compute.tables import Surface
from tests.support import synthetic
from tests.support.specs import result, values
from tests.support.synthetic import AGES, FERTILE_AGES, FERTILE_YEARS, YEARS

COUNTS = synthetic.counts(1e7)
DEATHS = observations.from_counts(*(Surface(AGES, YEARS, each) for each in COUNTS), InfantRule("female"))
RATES = synthetic.shifting_fertility(shift=0.05)
BIRTHS = from_rates({order: Surface(FERTILE_AGES, FERTILE_YEARS, each) for order, each in RATES.items()})
AHEAD = ProjectionOptions(5, simulations=20)
PLAIN = {"trend": "drift", "baseline_years": None, "jump_off": "fitted"}


@pytest.mark.parametrize(
    ("kind", "function", "options", "fields", "projection"),
    [
        ("lee-carter", lee_carter, None, {}, "projection"),
        ("gapc", gapc, None, {"model": "lc"}, "projection"),
        ("age-shift", age_shift, AgeShiftOptions(IndexOptions()), PLAIN, "model.projection"),
        ("tvf", tvf, TvfOptions(IndexOptions()), PLAIN, "model.projection"),
    ],
)
def test_a_mortality_model_gives_the_services_rates(kind, function, options, fields, projection):
    served = result(synthetic.from_counts(kind, *COUNTS, horizon=5, simulations=20, **fields))
    found = attrgetter(projection)(function(DEATHS, AHEAD, options))
    assert found.central.rates.values == pytest.approx(values(served["rates"]))


@pytest.mark.parametrize(("kind", "function"), [("li-lee", li_lee), ("mortality-forecast", mortality_forecast)])
def test_a_joint_model_gives_the_services_rates(kind, function):
    spec = synthetic.both_sexes(kind, horizon=5, simulations=20)
    sexes = {
        sex: observations.from_rates(Surface(AGES, YEARS, values(own["rates"])), InfantRule(sex))
        for sex, own in spec["populations"].items()
    }
    found = function(sexes, AHEAD).members["male"].projection
    assert found.central.rates.values == pytest.approx(values(result(spec)["populations"]["male"]["rates"]))


def test_an_estimate_alone_has_the_services_index():
    served = result(synthetic.from_counts("lee-carter", *COUNTS, horizon=1))
    assert estimate_lee_carter(DEATHS, IndexOptions())[0].k == pytest.approx(values(served["kt"]))


def test_the_fertility_models_give_the_services_figures():
    forecast, cohorts = (
        result(synthetic.fertility_spec(kind, RATES, horizon=5)) for kind in ("fertility-forecast", "cohort-fertility")
    )
    assert fertility_forecast(BIRTHS, ForecastOptions(5)).total.tfr.values == pytest.approx(values(forecast["tfr"]))
    projected = project_cohorts(BIRTHS, CohortOptions(horizon=5)).variants["medium"].total
    assert projected.tfr.values == pytest.approx(values(cohorts["variants"]["medium"]["tfr"]))
    completed = cohort_tempo(BIRTHS, CohortOptions(), FERTILE_YEARS)[0][-1].completed
    assert completed.at(np.array([1950, 1960])) == pytest.approx(1.8, abs=1e-3)
