import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import band, by_code, compute, example, matrix, refusal, result, values, warnings
from tests.support.synthetic import (
    AGES,
    FERTILE_AGES,
    both_sexes,
    fertility_spec,
    from_rates,
    rank_one,
    schedule,
    shifting_fertility,
    walk,
)

SEXES = ("female", "male")
RATES = rank_one()[:, -1]
PEOPLE = 1000 * np.exp(-np.cumsum(RATES)) * (1 + 0.3 * np.sin(AGES / 7))
PATTERN = {"ages": FERTILE_AGES.tolist(), "values": schedule().tolist()}
MOVERS = 8 * np.exp(-(((AGES - 28) / 9) ** 2)) - 2 * np.exp(-(((AGES - 62) / 5) ** 2))


def held(rates, ages=AGES, name="rates"):
    return {name: matrix(ages, rates, years=[2020]), "hold_last_year": True}


def both(value):
    return dict.fromkeys(SEXES, value)


def moving(migrants):
    return both(matrix(AGES, migrants, years=[2020])) | {"hold_last_year": True}


def spec(people=PEOPLE, **changes):
    return {
        "kind": "scenario",
        "base_year": 2020,
        "horizon": 20,
        "population": both({"ages": list(range(len(people))), "values": list(people)}),
        "fertility": {"medium": {"tfr": 1.6, "pattern": PATTERN}},
        "mortality": {"medium": both(held(RATES))},
    } | changes


def only(spec):
    (projection,) = result(spec)["projections"].values()
    return projection


def people_of(projection):
    return np.array([values(projection["population"][sex]) for sex in SEXES])


def nLx(sex, rates=RATES):
    table = {"kind": "life-table", "sex": sex, "radix": 1, "rates": matrix(AGES, rates, years=[2020])}
    return values(result(table)["nLx"])[:, 0]


@pytest.mark.parametrize("timing", ["even", "end"])
def test_the_step_is_that_of_a_plain_loop(timing):
    got = only(spec(migration={"m": moving(MOVERS)}, migration_timing=timing, sex_ratio_at_birth=1.1))
    fertility, lived = (
        dict(zip(FERTILE_AGES, 1.6 * schedule() / schedule().sum(), strict=True)),
        [nLx(s) for s in SEXES],
    )
    now, early = [PEOPLE, PEOPLE], 0.5 * (timing == "even")
    for _ in range(20):
        start = [each + early * MOVERS for each in now]
        end = [
            [
                0,
                *(p[x - 1] * big[x] / big[x - 1] for x in range(1, 100)),
                (p[99] + p[100]) * big[100] / (big[99] + big[100]),
            ]
            for p, big in zip(start, lived, strict=True)
        ]
        births = sum(rate * (start[0][x] + end[0][x]) / 2 for x, rate in fertility.items())
        end[0][0], end[1][0] = births / 2.1 * lived[0][0], births * 1.1 / 2.1 * lived[1][0]
        now = [each + (1 - early) * MOVERS for each in end]
    assert_allclose(people_of(got)[..., -1], now)
    assert values(got["births"])[-1] == pytest.approx(births)


def test_a_stationary_population_stays_and_its_indicators_are_the_life_tables():
    lived = nLx("female")
    tfr = 2 * schedule().sum() / (schedule() @ lived[FERTILE_AGES])
    population = {sex: {"ages": AGES.tolist(), "values": nLx(sex).tolist()} for sex in SEXES}
    ages = {"years": [2020, 2030], "values": [65, 67.5]}
    got = only(
        spec(
            population=population,
            fertility={"f": {"tfr": tfr, "pattern": PATTERN}},
            sex_ratio_at_birth=1,
            pension_age=ages,
            working_age=20,
        )
    )
    everyone = lived + nLx("male")
    assert_allclose(values(got["total"]), everyone.sum())
    assert_allclose([values(got["births"]), values(got["deaths"])], 2)
    assert_allclose(values(got["age_groups"])[:, -1], np.add.reduceat(everyone, [0, 15, 65]))
    old = [everyone[65:].sum(), everyone[68:].sum() + everyone[67] / 2]
    assert_allclose(values(got["support_ratio"])[[0, -1]], (everyone[20:].sum() - old) / old)
    assert_allclose(values(got["median_age"]), np.interp(0.5, np.cumsum(everyone) / everyone.sum(), AGES + 1))
    assert_allclose([values(got["tfr"]), values(got["assumed_tfr"])], tfr)


@pytest.mark.parametrize("seed", range(5))
def test_the_accounts_balance_even_when_emigration_is_capped(seed):
    rng = np.random.default_rng(seed)
    got, diagnostics = compute(
        spec(migration={"m": moving(rng.normal(0, 150, 101))}, migration_timing=("even", "end")[seed % 2])
    )
    (got,) = got["projections"].values()
    total, births, deaths, net = (values(got[name]) for name in ("total", "births", "deaths", "net_migration"))
    assert_allclose(np.diff(total), births - deaths + net, rtol=1e-10)
    assert_allclose(values(got["growth_rate"]), np.diff(total) / total[:-1])
    assert (people_of(got) >= 0).all()
    assert got["peak"]["year"] == 2020 + total.argmax()
    assert "migration_capped" in by_code(diagnostics)


def test_only_those_who_are_there_can_leave():
    changes = {"migration": {"m": moving(-25.0 * (AGES == 90))}, "horizon": 1}
    got, diagnostics = compute(spec(10.0 * (AGES == 90), **changes))
    assert values(got["projections"]["medium-medium-m"]["net_migration"]) == [-20]
    assert "age 90 in 2020" in by_code(diagnostics)["migration_capped"]


def test_the_first_step_uses_the_first_years_rates():
    table = {"rates": matrix(AGES, np.outer(np.ones(101), [0.01, 0.5]), years=[2020, 2021])}
    total = values(only(spec(50.0 * (AGES == 60), mortality={"m": both(table)}, horizon=2))["total"])
    assert_allclose(total[1:] / total[:-1], [0.995 / 1.005, 0.75 / 1.25])


def test_grids_are_aligned_by_label():
    longer = np.append(RATES[:100], [RATES[100]] * 11)
    changed = spec(mortality={"medium": both(held(longer, np.arange(111)))})
    assert_allclose(people_of(only(changed)), people_of(only(spec())))
    assert "ages_aligned" in warnings(changed)
    older = spec(np.append(PEOPLE, [0.0] * 5))
    assert_allclose(people_of(only(older))[:, :100], people_of(only(spec()))[:, :100], rtol=1e-9)
    assert "Kannisto" in warnings(older)["ages_aligned"]


def test_the_short_forms_are_their_long_forms():
    pattern = both({"ages": AGES.tolist(), "values": (MOVERS * 7).tolist()})
    short = spec(
        fertility={
            "f": {
                "tfr": {"years": [2020, 2030], "values": [2, 1]},
                "pattern": PATTERN,
                "hold_last_year": True,
                "resident_factor": 0.9,
            }
        },
        migration={"m": {"total": 2 * MOVERS.sum(), "pattern": pattern, "turnover": 2 * np.abs(MOVERS).sum()}},
    )
    tfr = np.maximum(2 - np.arange(20) / 10, 1)
    rates = matrix(FERTILE_AGES, np.outer(schedule() / schedule().sum(), 0.9 * tfr), years=range(2020, 2040))
    got = only(short)
    assert_allclose(
        people_of(got), people_of(only(spec(fertility={"f": {"rates": rates}}, migration={"m": moving(MOVERS)})))
    )
    assert_allclose(values(got["assumed_tfr"]), tfr)
    assert_allclose(values(got["tfr"]), 0.9 * tfr, rtol=1e-3)


def test_migration_rates_follow_the_population():
    got = only(spec(migration={"m": {"rates": both(matrix(AGES, [0.01] * 101, years=[2020])), "hold_last_year": True}}))
    assert_allclose(values(got["net_migration"]), 0.01 * values(got["total"])[:-1])


def test_a_life_expectancy_path_is_met():
    source = held(RATES) | {"life_expectancy": {"years": [2025, 2035], "values": [84, 86]}}
    annuity = {"kind": "annuity", "sex": "male", "mortality": source, "basis": "period", "interest": 0, "ages": [0]}
    lives = values(result(annuity | {"years": [2020, 2025, 2030, 2050]})["factors"])[0] - 0.5
    assert_allclose(lives, [nLx("male").sum(), 84, 85, 86], atol=0.003)  # an annuity spreads infants' deaths evenly


def test_a_spec_gives_its_observed_years_and_then_its_projection_and_is_computed_once():
    deaths, births = (
        from_rates("lee-carter", rank_one(walk()), sex="total"),
        fertility_spec("cohort-fertility", shifting_fertility(0.05)),
    )
    sources = {"fertility": {"a": {"spec": births}, "b": {"spec": births | {"label": "again"}}}, "base_year": 2005}
    got, diagnostics = compute(spec(**sources, mortality={"m": both({"spec": deaths})}))
    m = np.hstack([rank_one(walk()), values(result(deaths)["rates"])])
    f = np.hstack([sum(shifting_fertility(0.05).values()), values(result(births)["variants"]["medium"]["rates"])])
    tables = {
        "fertility": {"a": {"rates": matrix(FERTILE_AGES, f, years=range(1960, 2061))}},
        "mortality": {"m": both({"rates": matrix(AGES, m, years=range(1990, 2070))})},
    }
    assert_allclose(
        people_of(got["projections"]["b-m-none"]), people_of(only(spec(**tables, base_year=2005))), rtol=1e-4
    )
    assert diagnostics["specs_computed"] == 2
    assert {"sexes_differ", "cohorts_left_censored"} <= set(by_code(diagnostics))


def test_kinds_that_only_describe_can_be_sources_too():
    translation = example("translation")
    table = {"spec": from_rates("life-table", rank_one(), old_age="kannisto"), "hold_last_year": True}
    got = only(spec(fertility={"f": {"spec": translation | {"origin": 2020}}}, mortality={"m": both(table)}))
    assert_allclose(values(got["assumed_tfr"]), values(result(translation)["tfr"])[:20], rtol=1e-4)


def variants(**changes):
    return spec(
        fertility={name: {"tfr": tfr, "pattern": PATTERN} for name, tfr in {"low": 1.2, "medium": 1.6}.items()},
        mortality={"high": both(held(1.3 * RATES)), "medium": both(held(RATES))},
        migration={"medium": moving(MOVERS)},
        **changes,
    )


def test_differences_are_split_exactly_among_the_assumptions():
    assert list(result(variants())["projections"]) == [
        f"{f}-{m}-medium" for f in ("low", "medium") for m in ("high", "medium")
    ]
    got = result(variants(combinations=["low-high-none", "low-medium-medium", "medium-medium-medium"]))
    whole, *parts = (values(series) for series in got["differences"]["low-high-none"].values())
    totals = [values(each["total"]) for each in got["projections"].values()]
    assert got["compared_with"] == "medium-medium-medium"
    assert_allclose([whole, sum(parts)], [totals[0] - totals[2]] * 2, atol=1e-7)
    assert (np.array(parts)[:, 1:] < 0).all()
    assert_allclose(values(got["differences"]["low-medium-medium"]["fertility"]), totals[1] - totals[2], atol=1e-7)


def test_the_sexes_paths_are_correlated_as_their_histories_are():
    def width(male_k):
        sources = {
            sex: {"spec": from_rates("lee-carter", rank_one(k), sex=sex)}
            for sex, k in zip(SEXES, (walk(), male_k), strict=True)
        }
        got, diagnostics = compute(spec(mortality={"m": sources}, simulations=1500, horizon=8))
        assert diagnostics["without_uncertainty"] == ["fertility.medium"]
        assert diagnostics["sex_correlations"]["m"] == pytest.approx(np.corrcoef(np.diff([walk(), male_k]))[0, 1])
        return np.ptp(band(got["projections"]["medium-m-none"]["total"], 80)[:, -1])

    mixed = 0.6 * walk() + 0.4 * walk(2)
    assert width(mixed) / width(walk()) == pytest.approx(
        np.diff(walk() + mixed).std() / np.diff(2 * walk()).std(), rel=0.06
    )


def test_simulation_is_seeded_and_leaves_the_central_projection_alone():
    joint = spec(mortality={"m": both({"spec": both_sexes("li-lee", simulations=20)})}, horizon=10)
    first, again, other = (only(joint | {"simulations": 100, "seed": seed}) for seed in (1, 1, 2))
    assert first == again != other
    assert (people_of(first) == people_of(only(joint))).all()
    for name in ("total", "support_ratio", "age_groups", "median_age", "deaths"):
        lower, upper = band(first[name], 95)[..., -1]
        assert ((lower < values(first[name])[..., -1]) & (values(first[name])[..., -1] < upper)).all()


SHORT = {"spec": from_rates("lee-carter", rank_one(), horizon=5)}


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"step": 5, "horizon": 12}, "/horizon", "multiple"),
        ({"fertility": {"f": held([50] * 35, FERTILE_AGES)}}, "/fertility/f/rates", "per"),
        ({"mortality": {"m": both(SHORT)}}, "/mortality/m/female", "for 2025"),
        ({"mortality": {"m": both(held(RATES[50:], AGES[50:]))}}, "/mortality/m/female", "from 0"),
        ({"mortality": {"m": both({"spec": SHORT["spec"] | {"trnd": 1}})}}, "/mortality/m/female/spec/trnd", "`trend`"),
        ({"migration": {"m": moving(MOVERS) | {"hold_last_year": False}}}, "/migration/m/female", "for 2021"),
        ({"sex_ratio_at_birth": 105}, "/sex_ratio_at_birth", "0.5 to 2"),
        ({"combinations": ["medium-high-none"]}, "/combinations/0", "hyphens"),
        (
            {"fertility": {"f": {"spec": fertility_spec("cohort-fertility", shifting_fertility(), horizon=12)}}},
            "/fertility/f",
            "for 2023",
        ),
    ],
)
def test_bad_input_is_refused_at_its_place(changes, pointer, words):
    fault = refusal(spec(**changes))
    assert (fault.pointer, words in fault.detail) == (pointer, True)


@pytest.mark.parametrize("gap", [1, 5])
def test_implied_migration_leads_a_scenario_through_the_counts(gap):
    base = spec(migration={"m": moving(MOVERS)}, migration_timing="end", horizon=10)
    counted = people_of(only(base))[..., ::gap]
    population = {sex: matrix(AGES, own, years=range(2020, 2031, gap)) for sex, own in zip(SEXES, counted, strict=True)}
    sources = {name: base[name]["medium"] for name in ("fertility", "mortality")}
    implied = result({"kind": "implied-migration", "population": population, **sources})
    for form in (implied["migrants"], {"rates": implied["rates"]}):
        assert_allclose(people_of(only(base | {"migration": {"m": form}}))[..., ::gap], counted)
    assert_allclose(values(implied["total"]), 2 * MOVERS.sum(), rtol=1e-9 if gap == 1 else 0.01)


def test_a_pattern_may_be_the_last_year_of_a_matrix_but_a_migrants_table_may_not_be_a_series():
    rates = matrix(FERTILE_AGES, np.column_stack([schedule()[::-1], schedule()]), years=[2018, 2019])
    assert result(spec(fertility={"medium": {"tfr": 1.6, "pattern": rates}})) == result(spec())
    assert "must be a Matrix" in refusal(spec(migration={"m": both(PATTERN)})).detail


def test_sexes_that_cross_in_an_observed_year_alone_are_no_cause_for_a_warning():
    men = 1.5 * rank_one(walk())
    men[5:15, -1] /= 2
    sources = {"female": rank_one(walk()), "male": men}
    mortality = {sex: {"spec": from_rates("lee-carter", rates) | {"sex": sex}} for sex, rates in sources.items()}
    assert "sexes_cross" not in warnings(spec(base_year=2018, horizon=3, mortality={"m": mortality}))


def test_one_number_for_life_expectancy_holds_for_good():
    source = {"rates": matrix(AGES, RATES, years=[2020]), "life_expectancy": 84}
    annuity = {"kind": "annuity", "sex": "male", "mortality": source, "basis": "period", "interest": 0, "ages": [0]}
    assert_allclose(values(result(annuity | {"years": [2020, 2090]})["factors"]) - 0.5, 84, atol=0.003)


def test_observed_rates_that_cross_by_chance_are_not_said_to_cross():
    noise = np.random.default_rng(4).lognormal(0, 0.3, (2, len(AGES), 20))
    tables = {
        sex: {"rates": matrix(AGES, RATES[:, None] * own, years=range(2020, 2040))}
        for sex, own in zip(SEXES, noise, strict=True)
    }
    assert "sexes_cross" not in warnings(spec(mortality={"m": tables}))
