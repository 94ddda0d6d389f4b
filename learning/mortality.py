"""python -m learning.mortality DATA, where that has the folders hmd and un."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from compute.mortality.forecast import course, errors
from compute.mortality.forecast.grouping import Grouping, years_left
from compute.mortality.forecast.history import Past, Record, pasts_of
from compute.mortality.forecast.pattern import AHEAD_OF_BOTH, KNOT_AGES, LEVELS, Pattern, shares
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.intervals import InfantRule
from compute.mortality.life_tables.life_table import life_table
from compute.mortality.observed.data import MortalityData
from compute.population.step import SEXES
from compute.tables import Floats, Ints, Mask, middles
from learning.fitting import least_absolute, surprise
from learning.mortality_data import Population, load, until
from learning.writing import write

LAST_CALM_YEAR = 2019
"""The pandemic teaches the size of errors, but not the central course, which treats such years apart."""

_GRID = AgeGrid(np.array([0, 1, *range(5, 101, 5)]), "open", InfantRule("total"))
_GROUPS = Grouping.of(_GRID)
_STEPS = np.array([1, 2, 3, 5, 7, 10, 13, 15, 20, 25])
_HALF_LIFE, _PATTERN_HALF_LIFE = 15, 25
"""A lesson's weight for the central course halves in so many years. For the errors, all years count alike."""
_LASTING_SHARE, _LASTING_FROM_AGE = 0.6, 70
_FOLDS = 4


@dataclass(frozen=True)
class Case:
    """One sex of one population at one origin, and how far its log rates then fell: (five-year groups, steps).

    `stakes` are the groups' shares in life expectancy, and `by_chance` the variance that is no error of the course.
    """

    country: str
    origin: int
    weight: float
    steps: Ints
    calm: Mask
    beyond_usual: Floats
    terms: Floats
    stakes: Floats
    stage: float
    roughness: float
    period: int
    by_chance: Floats

    @property
    def weights(self) -> Floats:
        """Near years count most."""
        return self.weight / (self.steps + 4)


def learn(populations: Sequence[Population]) -> course.Constants:
    pattern = usual_pattern(populations)
    # In the end the young improve no faster than the old, as in Li, Lee and Gerland's rotation, and all more slowly.
    last = pattern.pace(course.PATTERN_AGES, LEVELS[-1:])[:, 0]
    lasting = _LASTING_SHARE * gaussian_filter1d(np.minimum(last, last[_LASTING_FROM_AGE]), 5, mode="nearest")
    constants = course.Constants("", lasting.tolist(), (), np.nan, np.nan, np.nan, (), pattern=pattern)
    cases = [case for each in populations for origin in each.origins for case in _cases(each, origin, constants)]

    # The errors are those of countries that were left out of the learning, a quarter at a time.
    fold = {name: n % _FOLDS for n, name in enumerate(sorted({case.country for case in cases}))}
    without = [_weights([case for case in cases if fold[case.country] != n]) for n in range(_FOLDS)]
    misses = [case.beyond_usual - case.terms @ without[fold[case.country]] for case in cases]
    return _with_errors(replace(constants, weights=_weights(cases).tolist()), cases, misses)


def usual_pattern(populations: Sequence[Population]) -> Pattern:
    """Of the UN's countries: log rates by least squares, and the next ten years' paces by least absolute errors."""
    countries = [each for each in populations if each.saw is each.now and each.now["female"].period > 1]
    usual, lessons = {}, []
    bends = np.diff(np.eye(len(LEVELS)), 2, axis=0)
    for sex in SEXES:
        tables = [each.now[sex] for each in countries]
        levels = np.array([data.grid.life_expectancy(data.rates)[0] for data in tables]) - AHEAD_OF_BOTH[sex]
        log_rates, years = np.log([data.rates.T for data in tables]), tables[0].years
        weights = 0.5 ** ((years[-1] - years) / _PATTERN_HALF_LIFE) * (levels > LEVELS[0] - 5)
        design = shares(levels.ravel()) * np.sqrt(weights.ravel())
        weighted = (log_rates * np.sqrt(weights)[..., None]).reshape(weights.size, -1)
        usual[sex] = np.linalg.solve(design @ design.T + bends.T @ bends, design @ weighted).ravel().tolist()
        declines = (log_rates[:, :-2] - log_rates[:, 2:]).reshape(-1, len(KNOT_AGES)) / 10
        lessons.append((levels[:, :-2].ravel() + 1, declines, weights[:, 2:].ravel()))
    levels, declines, weights = map(np.concatenate, zip(*lessons, strict=True))

    # A level that hardly any country had reached takes the pace of the one below.
    steps = np.tril(np.ones((len(LEVELS), len(LEVELS))))
    paces = steps @ np.transpose(
        [least_absolute(shares(levels).T @ steps, each, weights, 0.01, 1e-3) for each in declines.T]
    )
    pattern = Pattern(usual["female"], usual["male"], gaussian_filter1d(paces, 1, mode="nearest").ravel().tolist(), ())
    rates = [pattern.log_rates(_GROUPS.x, "total", level) for level in LEVELS]
    gains = [
        years_left(m - pace)[0] - years_left(m)[0]
        for m, pace in zip(rates, pattern.pace(_GROUPS.x, LEVELS).T, strict=True)
    ]
    return replace(pattern, gains=gains)


def _cases(population: Population, origin: int, constants: course.Constants) -> Iterator[Case]:
    saw = until(population.saw, origin)
    pasts = pasts_of([Record(data) for data in saw.values()], constants.pattern)
    group = [past.single for past in pasts]
    for (sex, data), past in zip(saw.items(), pasts, strict=True):
        own, history, (years, decline, by_chance) = past.single, past.history, _later(data, population.now[sex], past)
        steps = years - int(middles(data.years, data.period)[-1])
        if not (kept := np.isin(steps, _STEPS)).any():
            continue
        steps, response = steps[kept], _GROUPS.response(own.level)
        usual = course.usual_decline(_GROUPS.x, group, steps, constants) - np.outer(own.shock, course.shock_left(steps))
        terms = np.tensordot(response, course.terms(_GROUPS.x, own, group, steps, constants.pattern), axes=1)
        table = life_table(_GRID.ages, np.exp(_GROUPS.pooled(own.level)), data.rule)
        stakes = table.dx * (table.ex + np.append(table.ex[1:], table.ex[-1]))
        stakes /= stakes.sum()
        passing = history.yearly / data.period + past.shocks.unrest**2 * np.diag(errors.leap_covariance(steps))
        yield Case(
            country=population.country,
            origin=origin,
            weight=population.weight,
            steps=steps,
            calm=years[kept] <= LAST_CALM_YEAR,
            beyond_usual=decline[:, kept] - response @ usual,
            terms=terms,
            stakes=stakes,
            stage=history.stage,
            roughness=history.roughness,
            period=data.period,
            by_chance=stakes**2 @ by_chance[:, kept] + passing,
        )


def _later(saw: MortalityData, now: MortalityData, past: Past) -> tuple[Ints, Floats, Floats]:
    """The middles of the later years, the fall of the groups' log rates until then, and its variance by chance.

    A later revision's change is added to the level that was seen.
    """
    later, level = now.in_years(now.years > saw.years[-1]), past.history.level[:, None]
    years = later.years + later.period // 2
    if later.counts is None:
        revised = now.rates[:, now.years == saw.years[-1]] / saw.rates[:, -1:]
        return years, level - np.log(later.rates / revised), 0 * later.rates
    deaths, expected = (
        np.add.reduceat(np.nan_to_num(each), _GRID.ages).clip(0.5)
        for each in (later.counts.deaths, later.counts.exposures * np.exp(level))
    )
    return years, np.log(expected / deaths), 1 / deaths


def _weights(cases: Sequence[Case]) -> Floats:
    """By the errors of life expectancy, and half as much by those of the closed groups' log rates."""
    rows, latest = [], max(case.origin for case in cases)
    for case in cases:
        terms, target = case.terms[:, case.calm], case.beyond_usual[:, case.calm]
        by_age = np.append((case.stakes + 1 / len(case.stakes))[:-1] / 4, 1)
        rows.append(
            (
                np.concatenate([*terms[:-1], np.tensordot(case.stakes, terms, axes=1)]),
                np.append(target[:-1], case.stakes @ target),
                np.outer(by_age, case.weights[case.calm]).ravel() * 0.5 ** ((latest - case.origin) / _HALF_LIFE),
            )
        )
    design, target, weights = map(np.concatenate, zip(*rows, strict=True))
    return least_absolute(design, target, weights, 0.02, 1e-7)


def _with_errors(constants: course.Constants, cases: Sequence[Case], misses: Sequence[Floats]) -> course.Constants:
    """Their pattern by age is that of the median miss. Their size is the likeliest for those of life expectancy."""
    far = np.hstack([(miss / case.steps)[:, case.steps >= 5] for case, miss in zip(cases, misses, strict=True)])
    by_age = gaussian_filter1d(
        np.interp(course.PATTERN_AGES, KNOT_AGES, np.median(np.abs(far), axis=1)), 6, mode="nearest"
    )
    usual = float(np.median([case.roughness for case in cases]))
    constants = replace(constants, by_age=(by_age / by_age[60:90].mean()).tolist(), usual_roughness=usual)

    loadings, rows = errors.age_loadings(KNOT_AGES, constants), []
    for case, miss in zip(cases, misses, strict=True):
        size = errors.width(case.roughness, constants) ** 2 * np.sum((case.stakes @ loadings) ** 2)
        walk, slope = (size * np.diag(each) for each in errors.covariances(case.steps))
        rows.append((case.stakes @ miss, walk, slope, case.by_chance, case.weights))
    miss, walk, slope, by_chance, weights = map(np.concatenate, zip(*rows, strict=True))
    stages, in_periods = np.repeat(
        [(case.stage, case.period > 1) for case in cases], [len(case.steps) for case in cases], axis=0
    ).T

    def loss(logs: Floats) -> float:
        of_level = np.interp(stages, LEVELS, np.append(np.exp(logs[3:]), 1)) * np.exp(logs[2] * in_periods)
        variances = of_level**2 * (np.exp(2 * logs[0]) * walk + np.exp(2 * logs[1]) * slope) + by_chance
        return surprise(miss, variances, weights) + 0.02 * float(np.sum(np.diff(np.append(logs[3:], 0)) ** 2))

    found = np.exp(minimize(loss, np.append(np.log([0.01, 0.005]), np.zeros(len(LEVELS))), method="L-BFGS-B").x)
    of_walk, of_slope, of_periods, *by_level = found.tolist()
    return replace(constants, walk=of_walk, slope=of_slope, of_periods=of_periods, by_level=[*by_level, 1.0])


if __name__ == "__main__":
    taught = load(Path(sys.argv[1]))
    source = (
        f"Learned from {len({each.country for each in taught})} countries since 1950: the United Nations' World "
        "Population Prospects (CC BY 3.0 IGO), and the Human Mortality Database."
    )
    write("mortality", learn(taught), source)
