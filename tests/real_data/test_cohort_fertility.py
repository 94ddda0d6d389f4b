import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import real
from tests.support.specs import band, by_code, by_label, compute, result, values

METHODS = pytest.mark.parametrize("method", ["log-gamma", "extended-lee-carter"])
TUNED_ON = ("JPN", "USA", "SWE", "NLD", "CZE", "CAN", "HUN", "PRT")
HELD_OUT = ("FRATNP", "GBRTENW", "RUS", "AUT", "DNK", "ESP")


def total(rates):
    return sum(values(table) for table in rates.values())


@METHODS
@pytest.mark.parametrize(
    ("code", "last_year"), [("JPN", 2005), ("KOR", 2023), ("USA", 2010), ("CZE", 2011), ("ESP", 2019)]
)
def test_a_projection_has_no_jump_no_kink_and_no_late_baby_boom(code, last_year, method):
    rates = real.period_rates(code, last_year)
    past = total(rates)
    now = past[:, -1].sum()
    usual_bend = np.abs(np.diff(past.sum(axis=0), 2)).mean()
    variants = {"trend": {}, "low": {"completed": 0.85 * now}, "high": {"completed": 1.25 * now}}
    got, diagnostics = compute({"kind": "cohort-fertility", "rates": rates, "method": method, "variants": variants})
    assert diagnostics["converged"]
    assert all(variant["target_reached"] for variant in diagnostics["variants"].values())
    for variant in got["variants"].values():
        future, ages = values(variant["rates"]), np.array(variant["rates"]["ages"])
        assert np.abs(future[:, 0] - past[:, -1]).max() < 0.008
        assert np.abs(np.diff(np.append(now, future.sum(axis=0)), 2)).max() < usual_bend
        assert (future[ages >= 45].sum(axis=0) / future.sum(axis=0)).max() < 0.015


def errors_beside_frozen_rates(codes, method):
    """(populations, ours or frozen, measures), from three origins.

    The measures are the births to come of women aged 22-36, and the rates of the next ten years.
    """
    found = np.zeros((len(codes), 2, 2))
    for errors, code in zip(found, codes, strict=True):
        whole = real.period_rates(code)
        ages, years = (np.array(next(iter(whole.values()))[axis]) for axis in ("ages", "years"))
        for origin in (1984, 1991, 1998):
            actual = total(whole)[:, years > origin]
            spec = {"rates": real.period_rates(code, origin), "method": method, "horizon": actual.shape[1]}
            ours = values(result({"kind": "cohort-fertility", **spec})["variants"]["medium"]["rates"])
            age_at_origin = ages[:, None] - np.arange(1, actual.shape[1] + 1)
            for row, forecast in enumerate((ours, total(spec["rates"])[:, -1:])):
                miss = forecast - actual
                errors[row, 0] += np.mean([abs(miss[age_at_origin == age].sum()) for age in range(22, 37)])
                errors[row, 1] += np.abs(miss[:, :10]).mean()
    return found


@METHODS
@pytest.mark.parametrize("codes", [TUNED_ON, HELD_OUT], ids=["tuned-on", "held-out"])
def test_the_trend_has_a_tenth_less_error_than_frozen_rates_when_pooled_and_less_in_most_populations(codes, method):
    ours, frozen = errors_beside_frozen_rates(codes, method).swapaxes(0, 1)
    print(f"{method}: {(ours.sum(axis=0) / frozen.sum(axis=0)).round(2)}, ahead in {(ours < frozen).sum(axis=0)}")
    assert (ours.sum(axis=0) < 0.9 * frozen.sum(axis=0)).all()
    assert ((ours < frozen).mean(axis=0) > 0.5).all()


@METHODS
def test_the_target_of_1992_is_called_implausible_and_that_of_2006_is_not(method):
    for last_year, target, warned in [(1990, 1.8, True), (2005, 1.2, False)]:
        spec = {"rates": real.period_rates("JPN", last_year), "variants": {"official": {"completed": target}}}
        diagnostics = compute({"kind": "cohort-fertility", "method": method, **spec})[1]
        assert ("implausible_recovery" in by_code(diagnostics)) == warned


@METHODS
def test_with_its_target_the_official_path_of_2006_is_nearly_retraced(method):
    rows = [row for row in real.records("data/japan/ipss_tfr_assumptions.csv") if row["vintage_year"] == "2006"]
    official = {int(row["target_year"]): float(row["assumed_tfr_mid"]) for row in rows}
    spec = {"rates": real.period_rates("JPN", 2005), "variants": {"medium": {"completed": 1.2}}, "method": method}
    got = by_label(result({"kind": "cohort-fertility", **spec})["variants"]["medium"]["tfr"])
    print(method, {year: (round(float(got[year]), 2), official[year]) for year in (2006, 2010, 2015, 2020, 2030, 2055)})
    # The official TFR also counts the Japanese children of foreign mothers, which adds 0.06 by 2055.
    assert_allclose(
        [got[year] for year in range(2007, 2056)], [official[year] for year in range(2007, 2056)], atol=0.07
    )


def test_bongaarts_feeney_agrees_with_hfd_for_korea():
    got = by_label(result({"kind": "tempo", "rates": real.period_rates("KOR")})["adjusted_tfr"])
    rows = [line.split() for line in real.path("data/hfd/adjtfrRRbo.txt").read_text().splitlines() if line[:3] == "KOR"]
    assert len(rows) > 10
    assert_allclose([got[int(row[1])] for row in rows], [float(row[2]) for row in rows], atol=0.002)


def test_period_effects_come_near_kanekos_five_years():
    spec = {"rates": real.period_rates("JPN"), "fit_until": 2005, "completion": {"completed": 1.2}}
    effect = by_label(result({"kind": "period-effects", **spec})["effect"])
    assert_allclose(
        [effect[y] for y in (1989, 1994, 2006, 2007, 2008)], [-0.034, 0.058, 0.065, 0.095, 0.134], atol=0.01
    )


@METHODS
def test_from_1990_the_bands_hold_the_completed_fertility_of_the_cohorts_aged_25_to_35(method):
    held, widths = [], []
    for code in TUNED_ON:
        tables = {order: frame.loc[:44] for order, frame in real.fertility_by_order(code, "years").items()}
        rates = {order: real.as_matrix(frame.loc[:, :1990]) for order, frame in tables.items()}
        got = result({"kind": "cohort-fertility", "method": method, "rates": rates, "horizon": 20})
        completed, whole = got["variants"]["medium"]["completed"], sum(tables.values())
        for cohort, (lower, upper) in zip(completed["cohorts"], band(completed, 95).T, strict=True):
            if 1955 <= cohort <= 1965 and {cohort + 15, cohort + 44} <= set(whole.columns):
                held.append(lower <= sum(whole.at[age, cohort + age] for age in whole.index) <= upper)
                widths.append(upper - lower)
    print(method, len(held), np.mean(held).round(2), np.mean(widths).round(3))
    assert np.mean(held) >= 0.85
    assert np.mean(widths) <= 0.2


def test_most_of_the_fiery_horse_years_dip_was_made_up():
    rates = real.as_matrix(real.table("hfd/JPNasfrRR.txt", "ASFR").loc[:, 1955:])
    got = result({"kind": "period-effects", "rates": {"all": rates}})
    effect, made_up = (by_label(got[name])[1966] for name in ("effect", "made_up"))
    print(round(effect, 2), round(made_up, 2))
    assert effect < made_up < 0.5 * effect < -0.2
