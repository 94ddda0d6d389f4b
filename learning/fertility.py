"""python -m learning.fertility DATA, where that has the folders hfd and un."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from compute.fertility.forecast import course, errors
from compute.fertility.forecast.past import Footing, footing
from compute.fertility.forecast.record import record_of
from compute.fertility.observed.data import from_rates
from compute.paths import Noise, bands_of
from compute.tables import Floats, covered
from learning.fertility_data import Population, load
from learning.fitting import least_absolute, surprise
from learning.writing import write

_STEPS = np.arange(1, len(course.AGES))
_HALF_LIFE, _PACES_HALF_LIFE, _PACE_YEARS = 10, 20, 10
"""A lesson's weight for the central course halves in so many years. For the errors, all years count alike."""
_OF_TFR, _OF_COHORTS, _OF_RATES = 1.2, 1.0, 5.0
_RIDGE, _HIGH_RIDGE, _ROUNDS = 1e-4, 5e-4, 100
_FOLDS = 3
_MADE_UP, _PATHS, _COHORT_ROWS = (0.0, 1.0, 2.0, 3.0, 4.0, 6.0), 200, slice(5, 25)
# Row i marks the cells (ages, steps) that are still to come for the women in row i of the last year.
_DIAGONALS = np.array(
    [(np.arange(len(course.AGES))[:, None] - _STEPS == i).ravel() for i in range(len(_STEPS))], dtype=float
)


@dataclass(frozen=True)
class Case:
    """One population at one origin. `later` (ages, steps) and `growth` of the TFR followed, and are NaN if unknown."""

    country: str
    origin: int
    weight: float
    period: int
    now: Footing
    signs: Floats
    later: Floats
    growth: Floats

    def forecast(self, constants: course.Constants) -> Floats:
        return np.asarray(self.now.main[:, -1:] * np.exp(course.changes(self.signs, _STEPS, constants).sum(axis=-1)))


def learn(populations: Sequence[Population]) -> course.Constants:
    """The errors are those of countries that were left out of the learning, a third at a time."""
    constants = course.Constants("", (), (), (), np.nan, (), (), paces=usual_paces(populations))
    cases = [_case(each, origin, constants) for each in populations for origin in each.origins]
    fold = {name: n % _FOLDS for n, name in enumerate(dict.fromkeys(case.country for case in cases))}
    without = [_central([case for case in cases if fold[case.country] != n], constants) for n in range(_FOLDS)]
    forecasts = [case.forecast(without[fold[case.country]]) for case in cases]
    constants = _with_errors(_central(cases, constants), cases, forecasts)
    tried = [replace(constants, made_up=each) for each in _MADE_UP]
    return min(tried, key=lambda each: sum(_cohort_bands(*pair, each) for pair in zip(cases, forecasts, strict=True)))


def usual_paces(populations: Sequence[Population]) -> list[float]:
    """The median change of the next ten years by level, since 1965. It is never a rise, and at the lowest none."""
    courses = [each.tfr.through_middles() for each in populations if each.rates and each.rates.period > 1]
    levels, years = np.log([each.values for each in courses]), courses[0].labels[:-_PACE_YEARS]
    changes, levels = (levels[:, _PACE_YEARS:] - levels[:, :-_PACE_YEARS]) / _PACE_YEARS, levels[:, :-_PACE_YEARS]
    weights = np.tile(0.5 ** ((years[-1] - years) / _PACES_HALF_LIFE) * (years >= 1965), len(courses))
    design = np.column_stack(
        [np.interp(levels.ravel(), np.log(course.LEVELS), unit) for unit in np.eye(len(course.LEVELS))]
    )
    return [0.0, *least_absolute(design, changes.ravel(), weights, 0.005, 1e-6)[1:].clip(max=0).tolist()]


def _case(population: Population, origin: int, constants: course.Constants) -> Case:
    """A later revision's change in the TFR counts from its own level at the origin."""
    saw, rates, period = population.until(origin).saw, population.rates, population.saw.period
    now = footing(record_of(from_rates({"all": saw})), constants)
    years, later = now.year + _STEPS, np.full((len(course.AGES), len(_STEPS)), np.nan)
    if rates:
        middles = rates.times + period // 2
        later[:, np.isin(years, middles)] = rates.values[:, np.isin(middles, years)]
    tfr = population.tfr.through_middles()
    start = tfr.at(covered(saw.times[-1:], period)).mean() if period > 1 else now.rates[:, -1].sum()
    growth = np.where(years > origin, tfr.at(years) / start, np.nan)
    return Case(
        population.country, origin, population.weight, period, now, course.signs(now.main, _STEPS), later, growth
    )


def _central(cases: Sequence[Case], constants: course.Constants) -> course.Constants:
    """Least absolute errors, of the TFR, of completed fertility and of the rates, each as a share of the whole."""
    levels = [course.level_in(case.signs) for case in cases]
    signs = np.array([course.beyond_usual(case.signs, constants) for case in cases], dtype=np.float32)
    lowest, highest = np.quantile(signs[:, :, ::7], (0.005, 0.995), axis=(0, 1, 2))
    lowest[course.SIGNS.index("tfr_level")] = 0  # a low TFR is no sign of a rise
    signs = signs.clip(lowest, highest).reshape(len(cases), -1, len(course.SIGNS)).swapaxes(0, 1)
    signs = np.concatenate(
        [signs, signs * np.array([[course.share_high(level)] for level in levels])], axis=-1, dtype=np.float32
    )
    basis = course.basis(_STEPS).reshape(len(signs), -1)
    ridge = np.tile(np.repeat([_RIDGE, _HIGH_RIDGE], len(course.SIGNS)), basis.shape[1])
    start = np.array([case.now.main[:, -1:] for case in cases])
    usual = start * np.exp([course.usual_change(level, _STEPS, constants)[None] for level in levels])
    misses = _Misses(cases)

    def loss(weights: Floats) -> tuple[float, Floats]:
        by_cell = (basis @ weights.reshape(basis.shape[1], -1)).astype(np.float32)
        rates = usual * np.exp((signs @ by_cell[..., None])[..., 0].T.reshape(usual.shape))
        value, slopes = misses.of(rates)
        gradient = basis.T @ ((slopes * rates).reshape(len(cases), -1).T[:, None].astype(np.float32) @ signs)[:, 0]
        return value + ridge @ weights**2, gradient.ravel() + 2 * ridge * weights

    found = minimize(loss, np.zeros(len(ridge)), jac=True, method="L-BFGS-B", options={"maxiter": _ROUNDS}).x
    low, high = (each.ravel().tolist() for each in np.split(found.reshape(basis.shape[1], -1), 2, axis=1))
    return replace(constants, weights=low, high_weights=high, lowest=lowest.tolist(), highest=highest.tolist())


class _Misses:
    """What the outcomes make of any rates (cases, ages, steps). Near years and late origins count most."""

    def __init__(self, cases: Sequence[Case]) -> None:
        later, growth = np.array([case.later for case in cases]), np.array([case.growth for case in cases])
        origins, self._start = (
            np.array([[case.origin] for case in cases]),
            np.array([[case.now.main[:, -1].sum()] for case in cases]),
        )
        weights = np.array([[case.weight] for case in cases]) * 0.5 ** ((origins.max() - origins) / _HALF_LIFE)
        self._later, self._tfr = np.nan_to_num(later), np.nan_to_num(growth, nan=1) * self._start
        so_far = np.array([course.so_far(case.now.main)[:-1] for case in cases])
        self._completed = self._later.reshape(len(cases), -1) @ _DIAGONALS.T + so_far
        finished = np.isnan(later).reshape(len(cases), -1) @ _DIAGONALS.T == 0
        shares = (
            weights * ~np.isnan(growth) / (_STEPS + 4),
            np.sqrt(weights) * finished,
            weights[..., None] * ~np.isnan(later),
        )
        self._of_tfr, self._of_cohorts, self._of_rates = (
            whole * each / max(each.sum(), 1e-9)
            for whole, each in zip((_OF_TFR, _OF_COHORTS, _OF_RATES), shares, strict=True)
        )

    def of(self, rates: Floats) -> tuple[float, Floats]:
        """The loss, and its slope in each rate."""
        apart = rates - self._later
        of_tfr, by_tfr = _absolute(rates.sum(axis=1) - self._tfr, self._tfr, self._of_tfr, 0.01)
        of_cohorts, by_cohort = _absolute(
            apart.reshape(len(rates), -1) @ _DIAGONALS.T, self._completed, self._of_cohorts, 0.003
        )
        of_rates, by_rate = _absolute(apart, self._start[..., None], self._of_rates, 0.001)
        return of_tfr + of_cohorts + of_rates, by_rate + by_tfr[:, None] + (by_cohort @ _DIAGONALS).reshape(rates.shape)


def _absolute(misses: Floats, whole: Floats, weights: Floats, softness: float) -> tuple[float, Floats]:
    shares = misses / whole
    sizes = np.sqrt(shares**2 + softness**2)
    return float(np.vdot(weights, sizes)), weights * shares / sizes / whole


def _with_errors(constants: course.Constants, cases: Sequence[Case], forecasts: Sequence[Floats]) -> course.Constants:
    """The likeliest sizes: first the TFR's, which also tell how they vary by level; then those of timing and spread."""
    usual = float(np.median([errors.roughness(case.now.main) for case in cases]))
    constants = replace(constants, usual_roughness=usual)
    widths = np.array([[errors.width_for(case.now.main, case.now.years_known, 1, constants)] for case in cases])
    levels, in_periods = np.array([(course.level_in(case.signs), case.period > 1) for case in cases]).T
    factors = np.array([_factors(case, forecast) for case, forecast in zip(cases, forecasts, strict=True)]).swapaxes(
        0, 1
    )
    weights = np.array([[case.weight] for case in cases]) / (_STEPS + 4)
    start = np.array([errors.unknown_start(_STEPS, case.now.level_doubt, case.now.pace_doubt) for case in cases])

    def loss(logs: Floats, misses: Floats, scales: Floats, known: Floats | float) -> float:
        variances = (scales * errors.sizes(_STEPS, np.exp(logs[:1]).tolist(), np.exp(logs[1:2]).tolist())) ** 2 + known
        return surprise(np.nan_to_num(misses), variances, weights * ~np.isnan(misses))

    def scales(logs: Floats) -> Floats:
        by_level = np.interp(levels, np.log(course.LEVELS), np.exp(np.append(0, logs[3:])))
        return np.asarray(widths * (by_level * np.exp(logs[2] * in_periods))[:, None])

    def of_tfr(logs: Floats) -> float:
        return loss(logs, factors[0], scales(logs), start**2) + 0.05 * float(
            np.sum(np.diff(np.append(0, logs[3:])) ** 2)
        )

    first, limits = np.log([0.1, 8.0]), [(-6, 1), (0, np.log(40))]
    found = minimize(
        of_tfr, np.append(first, np.zeros(len(course.LEVELS))), bounds=[*limits, *[(-2, 2)] * len(course.LEVELS)]
    ).x
    others = [minimize(loss, first, (each, scales(found), 0.005**2), bounds=limits).x for each in factors[1:]]
    sizes, years = np.exp([found[:2], *others]).T.tolist()
    of_periods, *by_level = np.exp(found[2:]).tolist()
    return replace(constants, errors=sizes, error_years=years, of_periods=of_periods, by_level=[1.0, *by_level])


def _factors(case: Case, forecast: Floats) -> Floats:
    """(3, steps): the error in the log TFR, and those of timing and spread by least squares."""
    level = np.log(case.growth * case.now.main[:, -1].sum() / forecast.sum(axis=0))
    rest = np.log((case.later + 1e-4) / (forecast + 1e-4) * forecast.sum(axis=0) / case.later.sum(axis=0))
    shapes = errors.shapes(course.AGES, forecast)
    return np.vstack([level, (forecast * shapes * rest).sum(axis=1) / (forecast * shapes**2).sum(axis=1)])


def _cohort_bands(case: Case, forecast: Floats, constants: course.Constants) -> float:
    """The interval score of the 80% and 95% bands of the births still to come of the women aged 20-39."""
    finished = (_DIAGONALS @ np.isnan(case.later).ravel() == 0)[_COHORT_ROWS]
    if case.origin % 5 or not finished.any():
        return 0.0
    width = errors.width_for(case.now.main, case.now.years_known, case.period, constants)
    paths = errors.Errors(course.AGES, _STEPS, forecast, width, constants).sample(
        Noise.drawn([case.origin], _STEPS, _PATHS)
    )
    diagonals = _DIAGONALS[_COHORT_ROWS][finished]
    misses = diagonals @ (np.stack(list(paths), axis=1) - np.nan_to_num(case.later)[..., None]).reshape(-1, _PATHS)
    return sum(
        float(np.sum((high - low) * (100 - level) / 200 + low.clip(0) - high.clip(max=0)))
        for level, (low, high) in bands_of(misses, (80, 95)).items()
    )


if __name__ == "__main__":
    taught = load(Path(sys.argv[1]))
    source = (
        f"Learned from {len({each.country for each in taught})} countries, from the origins of 1970 on: the United "
        "Nations' World Population Prospects (CC BY 3.0 IGO), and the Human Fertility Database."
    )
    write("fertility", learn(taught), source)
