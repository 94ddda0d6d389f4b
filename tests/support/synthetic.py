"""Synthetic populations whose true parameters are known."""

import numpy as np
from scipy.special import expit
from scipy.stats import gengamma, norm

from tests.support.specs import matrix

AGES = np.arange(101)
YEARS = np.arange(1990, 2020)
AX = np.log(expit(0.105 * (AGES + 0.5 - 102)) + 2e-4 + 6e-3 * np.exp(-2.0 * AGES))
BX = (1.5 - AGES / 100) / (1.5 - AGES / 100).sum()
KT = -1.0 * (YEARS - YEARS.mean())
FERTILE_AGES = np.arange(15, 50)


def rank_one(kt=KT):
    return np.exp(AX[:, None] + np.outer(BX, kt))


def walk(seed=1):
    """An index that drifts by -1 with noise, centred."""
    k = np.cumsum(np.random.default_rng(seed).normal(-1, 0.7, len(YEARS)))
    return k - k.mean()


def from_rates(kind, rates, ages=AGES, years=YEARS, **options):
    return {"kind": kind, "sex": "female", "rates": matrix(ages, rates, years=years), **options}


def counts(size=1e5, seed=2):
    exposures = np.full((len(AGES), len(YEARS)), size)
    return np.random.default_rng(seed).poisson(exposures * rank_one(walk())).astype(float), exposures


def from_counts(kind, deaths, exposures, ages=AGES, years=YEARS, **options):
    tables = {"deaths": matrix(ages, deaths, years=years), "exposures": matrix(ages, exposures, years=years)}
    return {"kind": kind, "sex": "female", **tables, **options}


def log_gamma_cdf(x, u, b, shape):
    """By SciPy's generalized gamma, which shares no code with ours."""
    k = shape**-2.0
    return gengamma.cdf(np.exp(np.asarray(x) - u), k, shape / b, scale=k ** (-b / shape))


def schedule(level=0.85, u=26.0, b=3.8, shape=-0.6, last_age=49):
    rates = level * np.diff(log_gamma_cdf(np.arange(15, 51), u, b, shape))
    return np.where(last_age >= FERTILE_AGES, rates, np.nan)


def log_gamma_spec(*schedules, order="1", **options):
    table = matrix(FERTILE_AGES, np.column_stack(schedules), cohorts=1950 + np.arange(len(schedules)))
    return {"kind": "log-gamma", "rates": {order: table}, **options}


FERTILE_YEARS = np.arange(1960, 2011)
ORDERS = {"1": (0.85, 25.0), "2": (0.65, 28.0), "3+": (0.3, 30.5)}


def shifting_fertility(shift=0.0, growth=0.0, spread=0.0, years=FERTILE_YEARS):
    """Normal schedules by order and year. Mean age, log level and deviation move steadily from the cohort of 1960."""
    x = FERTILE_AGES[:, None] + 0.5
    t = years - FERTILE_AGES[:, None] - 1960
    return {
        order: level * np.exp(growth * t) * norm.pdf(x, mean + 2 + shift * t, 3.2 + spread * t)
        for order, (level, mean) in ORDERS.items()
    }


def fertility_spec(kind, rates, years=FERTILE_YEARS, **options):
    return {"kind": kind, "rates": {o: matrix(FERTILE_AGES, r, years=years) for o, r in rates.items()}, **options}


def long_spec():
    """Keeps a worker busy for many seconds, and reports progress all along."""
    return from_rates("lee-carter", rank_one(walk()), horizon=300, simulations=25_000)


def many_cohorts(cohorts=1500):
    """The same for a second or more, for a test that lets it end."""
    noise = np.random.default_rng(3).lognormal(0, 0.1, (cohorts, len(FERTILE_AGES)))
    return log_gamma_spec(*np.round(schedule() * noise, 4))


SMALL = {"kind": "life-table", "sex": "male", "rates": matrix([80, 85], [0.1, 0.2], years=[2000], last_age="open")}


def failing_spec():
    """It is accepted, and fails once it has been computed."""
    return both_sexes("mortality-forecast", horizon=2, tables=["populations.nobody"])


def both_sexes(kind, male=None, female=None, **options):
    female = rank_one(walk()) if female is None else female
    rates = {"female": female, "male": 1.3 * female if male is None else male}
    populations = {sex: {"sex": sex, "rates": matrix(AGES, m, years=YEARS)} for sex, m in rates.items()}
    return {"kind": kind, "populations": populations, **options}


PEOPLE = 1000 * np.exp(-np.cumsum(rank_one()[:, -1]))


def scenario(**changes):
    """Of a town that is nearly stationary."""
    deaths = {"rates": matrix(AGES, rank_one()[:, -1], years=[2020]), "hold_last_year": True}
    return {
        "kind": "scenario",
        "base_year": 2020,
        "horizon": 20,
        "population": {sex: {"ages": AGES.tolist(), "values": PEOPLE.tolist()} for sex in ("female", "male")},
        "fertility": {"m": {"tfr": 2.0, "pattern": {"ages": FERTILE_AGES.tolist(), "values": schedule().tolist()}}},
        "mortality": {"m": {"female": deaths, "male": deaths}},
    } | changes


GROUPS = np.arange(0, 90, 5)


def town(size=1.0, pull=0.0, years=(2010, 2015, 2020), ages=GROUPS):
    """Counts of one that gains the share `pull` a year of its young adults, projected a year at a time from 1980."""
    people, counts = size * np.array([PEOPLE, PEOPLE]), []
    ratios = np.exp(pull * np.exp(-(((AGES[1:] - 25) / 8) ** 2)) - rank_one()[1:, -1])
    for year in range(1980, years[-1] + 1):
        counts += [np.add.reduceat(people, ages, axis=1)] * (year in years)
        older = np.add.reduceat(people, AGES[:-1], axis=1) * ratios
        people = np.hstack([np.full((2, 1), 0.9 * older[0, 14:49] @ schedule() / 0.85), older])
    tables = zip(("female", "male"), np.transpose(counts, (1, 2, 0)), strict=True)
    return {sex: matrix(ages, own, years=years, last_age="open") for sex, own in tables}


def towns(**grid):
    pulls = np.linspace(0.01, -0.02, 12)
    return {f"t{n}": town(size, pulls[n], **grid) for n, size in enumerate(np.geomspace(3, 0.03, 12))}
