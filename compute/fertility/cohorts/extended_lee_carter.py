"""The extended Lee-Carter model of Iwasawa, Yoda and Ishii: hazards by parity, with three singular components.

We have only their abstract. All that it leaves open is our reconstruction.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from compute.fertility.cohorts.course import Course, say_of_cohorts
from compute.fertility.cohorts.lexis import Lexis
from compute.tables import Floats, Mask

COMPONENTS = 3

_WOMEN = 3000.0
_SHOCK = 0.006
_DAMPING = 0.85
_BASELINE_YEARS = 5
_YOUNGEST_TEACHER = 25
_TEACHERS = 30
_SMOOTHING = 1.0
_HIGHEST_HAZARD = 0.8
_LEAST_AT_RISK = 1e-4


@dataclass(frozen=True)
class ExtendedLeeCarter:
    """ln hazard = ln `baseline` (orders, ages) + `components` (orders, ages, 3) times the cohort's scores."""

    lexis: Lexis
    history: Floats
    baseline: Floats
    components: Floats
    scores: Floats
    converged: bool = True

    @property
    def parameters(self) -> dict[str, Floats]:
        return {f"k{i + 1}": self.scores[:, :, i] for i in range(COMPONENTS)}

    def rates(self, push: Floats) -> Floats:
        """Each hazard times the women at risk, who follow from the known rates as far as those go."""
        change = np.exp((self.components @ self.scores.swapaxes(1, 2) + push).clip(-30, 30))
        hazards = np.minimum(self.baseline[:, :, None] * change, _HIGHEST_HAZARD)
        expected, before = np.empty_like(hazards), np.ones(hazards.shape[1:])
        for n, once in enumerate(self.lexis.once):
            had, cumulative = np.zeros(hazards.shape[2]), np.empty_like(before)
            for x in range(len(before)):
                expected[n, x] = hazards[n, x] * np.maximum(before[x] - had * once, 0)
                cumulative[x] = had = had + np.where(np.isnan(self.history[n, x]), expected[n, x], self.history[n, x])
            before = cumulative
        return np.asarray(expected)


def fit_extended_lee_carter(lexis: Lexis) -> ExtendedLeeCarter:
    history = np.where(lexis.years <= lexis.last_year, _filled(lexis.rates), np.nan)
    course = Course(len(lexis.cohorts), np.full(COMPONENTS, _SHOCK), _DAMPING)
    fits = []
    for rates, at_risk in zip(lexis.rates, women_at_risk(history, lexis.once), strict=True):
        usable = ~np.isnan(rates) & (at_risk > _LEAST_AT_RISK)
        recent = usable & (np.cumsum(usable[:, ::-1], axis=1)[:, ::-1] <= _BASELINE_YEARS)
        baseline = np.where(recent, rates, 0).sum(axis=1) / np.maximum(np.where(recent, at_risk, 0).sum(axis=1), 1e-12)

        # A log hazard's precision is its number of births, so a zero from rounding carries no weight.
        usable &= (rates > 0) & (baseline > 0)[:, None]
        weights = _WOMEN * np.where(usable, rates, 0)
        deviations = np.log(
            np.divide(rates, at_risk * baseline[:, None], out=np.full_like(rates, np.nan), where=usable)
        )
        components = _components(lexis, deviations, weights)
        weights *= say_of_cohorts(lexis)
        information = np.einsum("xc,xi,xj->cij", weights, components, components) + 1e-2 * np.eye(COMPONENTS)
        scores = course.solve(information, (weights * np.nan_to_num(deviations)).T @ components)
        fits.append((baseline, components, scores))
    baselines, all_components, all_scores = (np.array(column) for column in zip(*fits, strict=True))
    return ExtendedLeeCarter(lexis, history, baselines, all_components, all_scores)


def women_at_risk(rates: Floats, once: Mask) -> Floats:
    """F(n-1) through this age, less F(n) before it. An open order's mothers stay at risk, and F(0) = 1."""
    cumulative = np.cumsum(rates, axis=1)
    before = np.concatenate([np.ones_like(cumulative[:1]), cumulative[:-1]])
    return np.asarray(before - (cumulative - rates) * once[:, None, None])


def _filled(values: Floats) -> Floats:
    """Fills along the last axis: straight across gaps, level beyond the ends, and 0 if there is nothing."""
    columns = np.arange(values.shape[-1])
    rows = values.reshape(-1, len(columns))
    known = ~np.isnan(rows)
    lines = [
        np.interp(columns, columns[k], row[k]) if k.any() else 0.0 * columns for row, k in zip(rows, known, strict=True)
    ]
    return np.array(lines).reshape(values.shape)


def _components(lexis: Lexis, deviations: Floats, weights: Floats) -> Floats:
    """The first singular vectors of the last cohorts that are far enough along, with their other ages held level.

    Ages count by their births. A score of 1 moves the log hazard by 1 at a typical age of childbearing.
    """
    teachers = np.flatnonzero(lexis.cohorts <= lexis.last_year - _YOUNGEST_TEACHER)[-_TEACHERS:]
    surface = _filled(deviations)[:, teachers]
    importance = weights.sum(axis=1) / np.maximum((weights > 0).sum(axis=1), 1) + 1e-9
    importance /= importance.sum()
    surface = gaussian_filter1d(surface * importance[:, None], _SMOOTHING, axis=0)
    surface /= gaussian_filter1d(importance, _SMOOTHING)[:, None]
    _, sizes, scores = np.linalg.svd(np.sqrt(importance)[:, None] * surface, full_matrices=False)
    components = np.zeros((len(surface), COMPONENTS))
    found = min(COMPONENTS, int((sizes > 1e-6).sum()))
    components[:, :found] = surface @ scores[:found].T / sizes[:found]
    return components * np.where(importance @ components < 0, -1, 1)
