import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import refusal, result, values
from tests.support.synthetic import AGES, AX, YEARS, from_rates

T = YEARS - YEARS[0]
KNOTS, LEVELS = np.array([0, 25, 50, 75, 100]), np.array([-2, -8, -6, -3, -1])
DECLINES = np.array([0.12, 0.06, 0.06, 0.07, 0.04])


def example(number):
    """Ishii's two stylized surfaces."""
    shift, decline = ([0, 0, 0.6, 0.6, 0.6], DECLINES * (KNOTS < 50)) if number == 2 else (0, DECLINES)
    return np.exp([np.interp(AGES + 0.5, KNOTS + np.multiply(shift, t), LEVELS - decline * t) for t in T]).T


def test_ishiis_first_example_is_a_decline():
    got = result(from_rates("decline-or-shift", example(1)))
    assert (got["verdict"], got["models"][0]["model"]) == ("decline", "lee_carter")
    assert_allclose(
        values(got["rate_of_improvement"]).T, [np.interp(AGES[50:100] + 0.5, KNOTS, DECLINES)] * 30, atol=0.001
    )


def test_ishiis_second_example_is_a_shift():
    got = result(from_rates("decline-or-shift", example(2)))
    assert (got["verdict"], got["models"][0]["family"]) == ("shift", "shift")
    assert np.median([point["force_of_age_increase"] for point in got["inverse_surface"]]) == pytest.approx(
        0.6, abs=0.005
    )
    assert np.median(values(got["force_of_age_increase"])) == pytest.approx(0.6, abs=0.005)  # kinks are smoothed


def test_under_gompertzs_law_the_two_are_the_same():
    got = result(from_rates("decline-or-shift", np.exp(-10 + 0.1 * AGES[:, None] - 0.02 * T)))
    assert got["verdict"] == "undecided"
    assert max(model["root_mean_square_error"] for model in got["models"]) < 1e-6


def stretched(t):
    """A linear difference model: the curve moves by 0.3 a year at age 60, and by 0.1 at age 100."""
    x = AGES[:, None] + 0.5
    origin = (x - 0.6 * t) / (1 - 0.005 * t)
    return np.exp(np.interp(origin, AGES + 0.5, AX))


def test_a_shift_with_a_stretch_is_the_linear_difference_model():
    errors = {
        m["model"]: m["root_mean_square_error"] for m in result(from_rates("decline-or-shift", stretched(T)))["models"]
    }
    assert errors["linear_difference"] < 5e-4 < errors["horizontal_shift"] / 20


def test_tvf_declines_like_lee_carter_when_young_and_follows_the_shift_when_old():
    def rates(t):
        shifted = np.interp(AGES[:, None] - 0.2 * t, AGES, AX)
        return np.exp(np.where(AGES[:, None] < 40, AX[:, None] - 0.02 * t, shifted))

    spec = from_rates("tvf", rates(T), trend="drift", horizon=30)
    got, plain = (values(result(spec | {"kind": kind, "baseline_years": 5})["rates"]) for kind in ("tvf", "lee-carter"))
    assert_allclose(got[:39], plain[:39], rtol=1e-6)
    assert_allclose(got[80:100], rates(T + 30)[80:100], rtol=0.01)


def test_too_few_adult_ages_are_refused():
    assert refusal(from_rates("decline-or-shift", example(1), adult_ages=[90, 93])).pointer == "/adult_ages"
