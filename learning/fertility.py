"""python -m learning.fertility FILE, where that is the Human Fertility Database's asfrRR.txt for all countries."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit, minimize
from scipy.special import ndtri

from compute.fertility.forecast import course, errors
from compute.paths import Noise
from compute.tables import Floats, Surface
from learning.writing import write
from service.files.reading.reader import read

_STEPS = np.arange(1, len(course.AGES))
_ORIGINS = [year for year in range(1970, 2100) if year % 5 in (0, 2)]
_LEAST_PAST = 20
_RIDGE, _WEIGHT_OF_RATES = 2e-4, 5.0
_FOLDS = 3
_LEVELS = np.array([0.8, 0.9])
_PATHS = 200
# Row i marks the cells (ages, steps) that are still to come for the women in row i of the last year.
_DIAGONALS = np.array(
    [(np.arange(len(course.AGES))[:, None] - _STEPS == i).ravel() for i in range(len(_STEPS))], dtype=float
)


@dataclass(frozen=True)
class Case:
    """One population at one origin. `later` has the rates (ages, steps) that followed, and NaN where none is known."""

    population: str
    origin: int
    past: Floats
    later: Floats

    def known_in(self, year: int) -> "Case":
        return replace(self, later=np.where(self.origin + _STEPS <= year, self.later, np.nan))


def load(file: Path) -> dict[str, Surface]:
    tables = read(file.read_bytes())[0]
    return {
        name.removesuffix(".all"): Surface(np.array(t["ages"]), np.array(t["years"]), t["values"])
        for name, t in tables.items()
    }


def cases(populations: Mapping[str, Surface]) -> list[Case]:
    found = []
    for name, table in populations.items():
        rates, years = table.values[np.isin(table.ages, course.AGES)], table.times
        for origin in (year for year in _ORIGINS if years[0] + _LEAST_PAST <= year < years[-1]):
            later = np.pad(rates[:, years > origin], ((0, 0), (0, len(_STEPS))), constant_values=np.nan)
            if not np.isnan(past := rates[:, years <= origin][:, -len(course.AGES) :]).any():
                found.append(Case(name, origin, past, later[:, : len(_STEPS)]))
    return found


def learn(lessons: Sequence[Case]) -> course.Constants:
    """The errors are those of populations that were left out of the learning, a third at a time."""
    names, constants = sorted({case.population for case in lessons}), _central(lessons)
    without = [_central([case for case in lessons if case.population not in names[n::_FOLDS]]) for n in range(_FOLDS)]
    forecasts = [_forecast(case, without[names.index(case.population) % _FOLDS]) for case in lessons]
    roughness = [errors.roughness(case.past) for case in lessons]
    usual = float(np.median(roughness))
    widths = np.array([errors.width(each, usual) for each in roughness])

    factors = np.array([_factors(*each) for each in zip(forecasts, (case.later for case in lessons), strict=True)])
    known = ~np.isnan(factors[:, 0]).all(axis=0)
    spreads = np.sqrt(np.nanmean((factors[..., known] / widths[:, None, None]) ** 2, axis=0))
    growth = [
        curve_fit(
            lambda h, a, b: errors.sizes(h, [a], [b])[0], _STEPS[known], each, (0.1, 5), sigma=each, bounds=(0, [1, 20])
        )[0]
        for each in spreads
    ]
    constants = replace(
        constants,
        usual_roughness=usual,
        errors=[float(a) for a, _ in growth],
        error_years=[float(b) for _, b in growth],
    )

    # One factor then makes the bands of completed fertility as wide as its errors.
    scores = np.concatenate(
        [_standard_misses(*each, constants) for each in zip(lessons, forecasts, widths, strict=True)]
    )
    needed = np.quantile(np.abs(scores), _LEVELS) / ndtri((1 + _LEVELS) / 2) if len(scores) else 1
    return replace(constants, errors=[float(size * np.mean(needed)) for size in constants.errors])


def _central(lessons: Sequence[Case]) -> course.Constants:
    """Least absolute errors, of completed fertility and of the rates, each as a share of the whole."""
    signs = np.array([course.signs(case.past, _STEPS) for case in lessons]).reshape(len(lessons), -1, len(course.SIGNS))
    lowest, highest = np.quantile(signs, (0.001, 0.999), axis=(0, 1))
    signs, basis = signs.clip(lowest, highest), course.basis(_STEPS).reshape(signs.shape[1], -1)
    start = np.array([np.repeat(case.past[:, -1], len(_STEPS)) for case in lessons])
    later = np.array([case.later.ravel() for case in lessons])
    seen, later = ~np.isnan(later), np.nan_to_num(later)
    finished = ~seen @ _DIAGONALS.T == 0
    completed = later @ _DIAGONALS.T + [course.so_far(case.past)[:-1] for case in lessons] + 1e-9
    tfr = np.array([[case.past[:, -1].sum()] for case in lessons])
    of_cohorts, of_rates = 1 / max(finished.sum(), 1), _WEIGHT_OF_RATES / seen.sum()

    def loss(weights: Floats) -> tuple[float, Floats]:
        rates = start * np.exp(np.einsum("ncj,cj->nc", signs, basis @ weights.reshape(basis.shape[1], -1)))
        by_cell = (rates - later) * seen / tfr
        by_cohort = (by_cell * tfr) @ _DIAGONALS.T / completed * finished
        cohort_size, cell_size = np.sqrt(by_cohort**2 + 1e-5), np.sqrt(by_cell**2 + 1e-6)
        slopes = of_cohorts * (by_cohort / cohort_size / completed) @ _DIAGONALS + of_rates * by_cell / cell_size / tfr
        gradient = basis.T @ np.einsum("nc,ncj->cj", slopes * rates * seen, signs)
        value = of_cohorts * cohort_size.sum() + of_rates * cell_size.sum() + _RIDGE * weights @ weights
        return value, gradient.ravel() + 2 * _RIDGE * weights

    found = minimize(loss, np.zeros(basis.shape[1] * len(course.SIGNS)), jac=True, method="L-BFGS-B")
    return course.Constants("", found.x.tolist(), lowest.tolist(), highest.tolist(), np.nan, (), ())


def _forecast(case: Case, constants: course.Constants) -> Floats:
    return np.asarray(
        case.past[:, -1:] * np.exp(course.changes(course.signs(case.past, _STEPS), _STEPS, constants).sum(axis=-1))
    )


def _factors(forecast: Floats, later: Floats) -> Floats:
    """(3, steps): the error in the log TFR, and those of timing and spread by least squares."""
    level = np.log(later.sum(axis=0) / forecast.sum(axis=0))
    rest, shapes = np.log((later + 1e-4) / (forecast + 1e-4)) - level, errors.shapes(course.AGES, forecast)
    return np.vstack([level, (forecast * shapes * rest).sum(axis=1) / (forecast * shapes**2).sum(axis=1)])


def _standard_misses(case: Case, forecast: Floats, width: float, constants: course.Constants) -> Floats:
    """Of the births still to come of the women aged 20-39, in standard deviations of the paths."""
    paths = errors.Errors(course.AGES, _STEPS, forecast, width, constants).sample(Noise.drawn([0], _STEPS, _PATHS))
    spread = (_DIAGONALS @ np.stack(list(paths), axis=1).reshape(-1, _PATHS)).std(axis=1)
    finished = _DIAGONALS @ np.isnan(case.later).ravel() == 0
    misses = _DIAGONALS @ np.nan_to_num(case.later - forecast).ravel() / spread
    return np.asarray(misses[5:25][finished[5:25]])


if __name__ == "__main__":
    taught = cases(load(Path(sys.argv[1])))
    used = ", ".join(sorted({case.population for case in taught}))
    write(
        "fertility", learn(taught), f"Learned from the Human Fertility Database, from the origins of 1970 on: {used}."
    )
