"""Real members and real benefits, beside a sum over each payment that shares no code with ours."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.specs.execution import accept, execute
from tests.support.specs import band, matrix, refusal, result, told, values
from tests.support.synthetic import both_sexes

X = np.arange(40, 111)
HIS, HERS = (np.append(-np.expm1(-0.0005 - level * 1.1 ** X[:-1]), 1) for level in (2e-5, 1.2e-5))
LEFT = {
    "uniform": lambda q, part: 1 - part * q,
    "constant-force": lambda q, part: (1 - q) ** part,
    "balducci": lambda q, part: (1 - q) / (1 - (1 - part) * q) if part else 1,
}


def table(q, **more):
    return {"probabilities": matrix(X, q, years=[2020]), "hold_last_year": True, **more}


def annuity(**terms):
    return {"kind": "annuity", "sex": "male", "mortality": table(HIS), "interest": 0.03} | terms


def factor(**terms):
    return values(result(annuity(**terms))["factors"])[0, 0]


def wife(**terms):
    return {"sex": "female", "mortality": table(HERS), "age_difference": -2.5} | terms


def survivors(q, age, within_year="uniform"):
    whole, part = divmod(round(age - X[0], 9), 1)
    return np.prod(1 - q[: int(whole)]) * LEFT[within_year](q[int(whole)], part) if whole < len(q) else 0.0


def plain_sum(age, terms):
    n, spouse, within = terms["payments_per_year"], terms["spouse"], terms["within_year"]
    start, total = max(terms["from_age"] - age, 0), 0.0

    def alive(q, own_age, t):
        return survivors(q, own_age + t, within) / survivors(q, own_age, within)

    for k in range(n * (terms["term"] or 80)):
        t = start + (k + (terms["timing"] == "arrears")) / n
        certain, pays = k < n * terms["guarantee"], spouse and spouse["pays"]
        he, she = (
            alive(HIS, age, start if certain else t),
            alive(HERS, age - 2.5, start if certain and pays != "reversion" else t),
        )
        widowed = (1 if not spouse or spouse["in_deferral"] else alive(HIS, age, start)) - he
        chance = {None: he, "joint-life": he * she, "reversion": he + 0.6 * widowed * she}.get(pays, he + widowed * she)
        rises = int(k / n + start * terms["indexed_in_deferral"] + 1e-9)
        total += chance * 1.02**rises / (1 + terms["interest"]) ** t / n
    return total


@pytest.mark.parametrize("seed", range(40))
def test_any_terms_give_the_plain_sum(seed):
    draws = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[draws.integers(len(choices))]

    pays, months = any_of(None, "reversion", "joint-life", "last-survivor"), any_of(0, 0, 1, 6, 11)
    terms = {
        "payments_per_year": any_of(1, 4, 12),
        "timing": any_of("due", "arrears"),
        "within_year": any_of(*LEFT),
        "from_age": any_of(0, 65),
        "term": any_of(None, 1, 15),
        "guarantee": any_of(0, 10),
        "interest": any_of(0.03, 0, -0.01),
        "indexed_in_deferral": any_of(True, False),
        "spouse": pays and wife(pays=pays, in_deferral=any_of(True, False), share=0.6 if pays == "reversion" else None),
    }
    found = result(annuity(ages=[58, 101], months=months, indexation=0.02, basis=any_of("cohort", "period"), **terms))
    assert_allclose(
        values(found["factors"])[:, 0], [plain_sum(age + months / 12, terms) for age in (58, 101)], rtol=1e-8
    )


def test_a_last_survivor_is_both_lives_less_their_joint_life():
    hers = factor(sex="female", mortality=table(HERS), ages=[62], months=6)
    last, joint = (factor(spouse=wife(pays=pays)) for pays in ("last-survivor", "joint-life"))
    assert last == pytest.approx(factor() + hers - joint)
    assert factor(spouse=wife(share=0.5, married=0.8)) == pytest.approx(factor() + 0.4 * (hers - joint))


def test_a_guarantee_is_an_annuity_certain_and_a_deferred_one():
    assert factor(guarantee=10) == pytest.approx((1 - 1.03**-10) / (1 - 1 / 1.03) + factor(deferral=10))
    assert factor(ages=[109], guarantee=20, interest=0) == pytest.approx(20)


def test_a_term_of_zero_is_worth_nothing_and_one_beyond_the_table_is_for_life():
    assert (factor(term=0), factor(term=100)) == (0, pytest.approx(factor()))


def test_ages_by_the_last_birthday_are_half_a_year_older():
    assert factor(age_basis="last-birthday") == pytest.approx(factor(months=6))
    assert factor(age_basis="last-birthday", mortality=table(HIS, by_last_birthday=True)) == pytest.approx(factor())
    assert factor(age_basis="nearest") == factor()


def test_a_select_table_holds_for_its_years_and_is_stressed_with_the_rest():
    select = [{"ages": X[:40].tolist(), "values": list(share * HIS[n : 40 + n])} for n, share in enumerate((0.5, 0.8))]
    for since, shares in ((0, [0.5, 0.8]), (1, [0.8, 1]), (2, [1, 1])):
        met = HIS * np.concatenate([np.ones(25), shares, np.ones(44)])
        own = factor(mortality=table(HIS, select_probabilities=select, scale=0.9), since_selection=since)
        assert own == pytest.approx(factor(mortality=table(met, scale=0.9)))
    assert "age 85" in refusal(annuity(mortality=table(HIS, select_probabilities=select), ages=[85])).detail


def test_someone_younger_than_the_table_is_refused_by_name():
    error = refusal(annuity(ages=[41], spouse=wife(share=0.5)))
    assert (error.pointer, "38.5" in error.detail) == ("/spouse/mortality", True)


JOINT = {"spec": both_sexes("mortality-forecast", horizon=60)}


def test_the_paths_of_one_forecast_move_together():
    """The last survivor's paths are then the two lives' less the joint life's, path by path."""

    def each_path(**terms):
        done = execute(accept(annuity(mortality=JOINT, simulations=50, keep_paths=50) | terms).spec)
        return np.frombuffer(done.paths["paths.factors"], "<f4")

    last, joint = (
        each_path(spouse={"sex": "female", "mortality": JOINT, "pays": p}) for p in ("last-survivor", "joint-life")
    )
    assert_allclose(last, each_path() + each_path(sex="female") - joint, rtol=1e-5)
    assert np.corrcoef(each_path(), each_path(sex="female"))[0, 1] > 0.5


def test_one_in_200_is_the_end_of_the_99_percent_band_and_needs_many_paths():
    found = result(spec := annuity(mortality=JOINT, simulations=200, levels=[99]))
    assert_allclose(values(found["one_in_200"]), band(found["factors"], 99)[1])
    assert "few_paths" in told(spec)


def liability(**groups):
    return {"kind": "liability", "year": 2020, "interest": 0.03, "groups": groups}


def test_a_liability_is_its_members_amounts_times_their_factors():
    terms = {"payments_per_year": 12, "guarantee": 5, "spouse": wife(share=0.6)}
    members = [
        {"age": 66, "months": 3, "amount": 100},
        {"age": 66, "months": 3, "amount": 50},
        {"age": 90, "amount": 10},
    ]
    men = {"sex": "male", "mortality": table(HIS), "members": members, **terms}
    women = {
        "sex": "female",
        "mortality": table(HERS),
        "amounts": {"ages": [50, 51], "values": [0, 70]},
        "from_age": 65,
    }
    found = result(liability(men=men, women=women))
    wanted = 150 * factor(ages=[66], months=3, **terms) + 10 * factor(ages=[90], **terms)
    wanted += 70 * factor(sex="female", mortality=table(HERS), ages=[51], from_age=65)
    assert found["present_value"]["value"] == pytest.approx(wanted)
    assert np.flatnonzero(values(found["groups"]["women"]["payments"]))[0] == 14


def test_payments_are_the_survivors_and_duration_is_the_slope_of_the_value():
    spec = liability(men={"sex": "male", "mortality": table(HIS), "amounts": {"ages": [65], "values": [1000]}})
    found = result(spec)
    assert_allclose(
        values(found["payments"])[:40], [1000 * survivors(HIS, 65 + t) / survivors(HIS, 65) for t in range(40)]
    )
    low, high = (
        np.log(result(spec | {"interest": 1.03 * np.exp(d) - 1})["present_value"]["value"]) for d in (-1e-4, 1e-4)
    )
    assert found["duration"]["value"] == pytest.approx((low - high) / 2e-4)


def test_a_liabilitys_band_is_that_of_its_factor_and_a_forecast_is_fitted_once():
    groups = {
        sex: {"sex": sex, "mortality": JOINT, "amounts": {"ages": [65], "values": [10]}} for sex in ("male", "female")
    }
    found = result(liability(**groups) | {"simulations": 100})
    wanted = band(result(annuity(sex="female", mortality=JOINT, simulations=100))["factors"], 95)
    assert_allclose(found["groups"]["female"]["present_value"]["bands"]["95"], 10 * wanted.ravel())
    assert found["one_in_200"] > found["present_value"]["bands"]["95"][1]
