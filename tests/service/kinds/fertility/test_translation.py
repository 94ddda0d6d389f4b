"""Every row of Suzuki's tables 1 to 3, against the numerical integration of the surface."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from tests.support.specs import compute, refusal, values, warnings
from tests.support.synthetic import FERTILE_AGES, schedule

BASE = schedule(level=2.0, u=27, b=4, shape=-0.3)
X = FERTILE_AGES + 0.5
R, DELTA, T = 0.1, -0.01, np.arange(61.0)
CHANGES = {
    "horizontal-shift": {"tempo_change": R},
    "vertical-shift": {"tempo_change": R},
    "linear-quantum": {"quantum_change": DELTA},
    "exponential-quantum": {"quantum_change": DELTA},
    "independent-effects": {"tempo_change": R, "quantum_change": DELTA},
    "general-linear": {"slope": {"ages": FERTILE_AGES.tolist(), "values": (BASE * (X - 30) * 0.002).tolist()}},
}
BOTH = pytest.mark.parametrize("side", ["cohort", "period"])


def spec(model, side="cohort", **options):
    base = {"ages": FERTILE_AGES.tolist(), "values": BASE.tolist()}
    return (
        {"kind": "translation", "model": model, "perspective": side, "schedule": base, "horizon": 60}
        | CHANGES[model]
        | options
    )


def indices(got):
    short = {"tfr": "tfr", "cfr": "completed", "mp": "period_mean_age", "mc": "cohort_mean_age", "ti": "timing_index"}
    short |= {"dmp": "period_mean_age_change", "dmc": "cohort_mean_age_change"}
    short |= {"acf": "average_cohort_fertility", "atfr": "adjusted_tfr"}
    found = SimpleNamespace(**{name: values(got[field]) for name, field in short.items()}, result=got)
    found.cfr_at = CubicSpline(T, found.cfr)
    return found


@cache
def run(model, side="cohort"):
    return indices(compute(spec(model, side))[0])


@cache
def variance():
    """Of the continuous base schedule, from II-1-6. Within-year spread adds about 1/12 to the table's."""
    m = run("linear-quantum")
    found = (m.mc[0] - m.mp[0]) * m.tfr[0] / DELTA
    assert found == pytest.approx(np.cov(X, aweights=BASE, ddof=0) - 1 / 12, abs=0.01)
    return found


LATE = slice(45, None)  # where the mothers' cohorts lie within the horizon


@BOTH
@pytest.mark.parametrize("model", CHANGES)
def test_the_indices_are_those_of_the_tables_of_rates(model, side):
    m = run(model, side)
    for table, total, mean in (("rates", m.tfr, m.mp), ("cohort_rates", m.cfr, m.mc)):
        rates, x = values(m.result[table]), np.array(m.result[table]["ages"]) + 0.5
        assert_allclose(rates.sum(axis=0), total, rtol=1e-4)
        assert_allclose(x @ rates / total, mean, atol=0.005)


@BOTH
@pytest.mark.parametrize("model", CHANGES)
def test_the_closed_forms_agree_with_the_surface(model, side):
    gaps = compute(spec(model, side))[1]["largest_differences"]
    approximate = {"exponential-quantum": 0.003, "independent-effects": 0.004}.get(model, 1e-6)
    if (model, side) == ("linear-quantum", "period"):
        assert gaps.pop("timing_index") < 0.005
        assert gaps.pop("average_cohort_fertility") < 0.005
    if model == "general-linear":
        assert (gaps.pop("timing_index"), gaps.pop("average_cohort_fertility")) == (None, None)
    assert max(gaps.values()) < approximate


@BOTH
def test_table_1_and_3_horizontal_shift(side):
    m = run("horizontal-shift", side)
    assert_allclose([m.dmp / m.dmc, m.mp / m.mc, m.tfr / m.cfr, m.ti], [1 - m.dmp] * 4, rtol=1e-8)
    assert_allclose([m.acf, m.atfr], [m.cfr] * 2, rtol=1e-8)


@BOTH
def test_table_1_and_3_vertical_shift(side):
    m = run("vertical-shift", side)
    assert_allclose([m.dmp / m.dmc, m.cfr / m.tfr, 1 / m.ti], [1 + m.dmp] * 3, rtol=1e-8)
    assert_allclose([m.acf, m.atfr], [m.cfr, m.cfr / (1 - m.dmp**2)], rtol=1e-8)
    assert np.abs(m.mp / m.mc - (1 + m.dmp)).min() > 0.1  # this column needs I-3-12, as below


@BOTH
def test_table_1_vertical_shift_has_its_ratio_of_mean_ages_only_if_the_second_moment_is_constant(side):
    basis = BASE * ((X - 28) / 5) ** np.arange(3)[:, None]
    moments = np.array([X**0, X, X**2 - 1 / 12]) @ basis.T
    slope = np.linalg.solve(moments, [0, 0.002, 0]) @ basis
    m = indices(
        compute(spec("general-linear", side, slope={"ages": FERTILE_AGES.tolist(), "values": slope.tolist()}))[0]
    )
    assert_allclose(m.mp / m.mc - 1, m.dmp, rtol=0.02)


def test_table_2_and_3_linear_cohort_model():
    m = run("linear-quantum")
    assert_allclose([np.diff(m.cfr), np.diff(m.tfr)], DELTA)
    assert_allclose([m.cfr - m.tfr, m.mc - m.mp], [DELTA * m.mc, DELTA * variance() / m.tfr])
    assert_allclose(m.dmp, DELTA**2 * variance() / m.tfr**2, rtol=1e-5)  # II-1-7 is printed with the variance squared
    lagged = m.cfr_at(T - m.mc)
    assert_allclose([m.ti, m.acf, m.atfr], [1 + 0 * T, lagged, lagged**3 / (lagged**2 - DELTA**2 * variance())])


def test_table_2_and_3_linear_period_model():
    m = run("linear-quantum", "period")
    assert_allclose([np.diff(m.cfr), np.diff(m.tfr)], DELTA)
    assert_allclose([m.cfr - m.tfr, m.mc - m.mp], [DELTA * m.mp, DELTA * variance() / m.cfr])
    assert_allclose(m.dmc, -(DELTA**2) * variance() / m.cfr**2, rtol=1e-5)  # II-2-4 is printed without the minus
    assert_allclose(m.atfr, m.cfr_at(T - m.mp))
    second_order = 1 + DELTA**2 * variance() / m.tfr**2  # printed as 1
    assert_allclose([m.ti, m.acf], [second_order, m.cfr_at(T - m.mp) / second_order], rtol=2e-5)


@BOTH
def test_table_2_and_3_exponential_models(side):
    m = run("exponential-quantum", side)
    lag = m.mp if side == "cohort" else m.mc
    assert_allclose([np.diff(np.log(m.cfr)), np.diff(np.log(m.tfr))], DELTA)
    assert_allclose(m.mc - m.mp, DELTA * variance(), rtol=0.01)  # printed as half of it, and once with a minus
    assert_allclose(m.tfr / m.cfr, np.exp(-DELTA * lag), rtol=1e-3)
    assert_allclose(m.tfr / m.cfr, np.exp(-DELTA * (m.mp + m.mc) / 2), rtol=1e-5)  # the exact lag is nearly midway
    assert_allclose(m.ti, 1)
    assert_allclose([m.acf[LATE], m.atfr[LATE]], [m.cfr_at(T - lag)[LATE]] * 2, rtol=1e-3)


@BOTH
def test_table_3_independent_effects(side):
    m = run("independent-effects", side)
    assert_allclose([m.ti, m.acf], [1 - m.dmp, m.atfr], rtol=1e-8)
    assert_allclose(m.acf[LATE], m.cfr_at(T - m.mp)[LATE], rtol=1.5e-3)
    if side == "period":
        # Printed as CFR(t - mu_c(t)). The mean age must be that of the cohort in question, not of the one born in t.
        born = (T - m.mc[0]) / (1 + m.dmc)
        assert_allclose(m.acf[LATE], m.cfr_at(born)[LATE], rtol=1.5e-3)
        assert (np.abs(m.acf / m.cfr_at(T - m.mc) - 1)[LATE] > 0.03).all()


@BOTH
def test_ryders_formula_is_exact_in_his_linear_model_only(side):
    linear, shifting = (run(model, side).result["ryder"] for model in ("general-linear", "horizontal-shift"))
    assert_allclose(values(linear["formula"]), values(linear["surface"]), rtol=1e-8)
    assert_allclose(values(shifting["formula"]) / values(shifting["surface"]), 1 - R**2)


def test_negative_rates_are_warned_of_and_a_vanishing_fertility_refused():
    assert "ages 15" in warnings(spec("vertical-shift"))["negative_rates"]
    assert refusal(spec("linear-quantum", quantum_change=-0.05)).code == "projection_diverges"
    assert "implausible_schedule" in warnings(spec("exponential-quantum", quantum_change=-0.1))
    assert "does not take" in refusal(spec("horizontal-shift", quantum_change=0.1)).detail
