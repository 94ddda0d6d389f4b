"""Estimators of ln m(x,t) = a(x) + b(x) k(t), with sum b = 1."""

from dataclasses import dataclass, replace

import numpy as np

from compute.mortality.life_tables.grid import Counts
from compute.problems import DataError
from compute.tables import Floats

_TOLERANCE = 1e-9
_LONGEST_STEP = 1.0
_RUNAWAY = 100.0


@dataclass(frozen=True)
class Parameters:
    ax: Floats
    bx: Floats
    kt: Floats
    converged: bool = True
    iterations: int = 0

    def log_rates(self, k: Floats) -> Floats:
        """Ages along the first axis, then the shape of k."""
        # As one product of matrices, which writes each cell once.
        product: Floats = np.array([self.ax, self.bx]).T @ np.array([np.ones(k.size), k.ravel()])
        return product.reshape(len(self.ax), *k.shape)

    def rates(self, k: Floats) -> Floats:
        return np.exp(logs := self.log_rates(k), out=logs)

    def with_more_ages(self, log_rates: Floats, baseline_years: int | None) -> "Parameters":
        """Adds a and b for further rows of log rates, by least squares on this k, which they do not influence."""
        a = log_rates[:, -(baseline_years or 0) :].mean(axis=1)
        b = (log_rates - a[:, None]) @ self.kt / np.maximum(self.kt @ self.kt, 1e-300)
        return replace(self, ax=np.append(self.ax, a), bx=np.append(self.bx, b))

    def nearest_index(self, log_rates: Floats) -> float:
        """The k of a year that was not fitted, by least squares over its finite log rates."""
        seen = np.isfinite(log_rates)
        b = self.bx[seen]
        return float(b @ (log_rates - self.ax)[seen] / np.maximum(b @ b, 1e-300))


def fit_svd(log_rates: Floats, baseline_years: int | None = None) -> Parameters:
    """Lee and Carter (1992): a is the mean of the last `baseline_years`, and b k the first singular term."""
    a = log_rates[:, -(baseline_years or 0) :].mean(axis=1)
    return Parameters(a, *_summing_to_one(*_first_term(log_rates - a[:, None])))


def fit_poisson(counts: Counts, baseline_years: int | None = None, max_iterations: int = 500) -> Parameters:
    """Maximum likelihood for D ~ Poisson(E m), by turns: a Newton step for all k, then one for all (a, b).

    NaN cells have weight 0. With `baseline_years`, a is held at the pooled rate of those years.
    """
    deaths, exposures = np.nan_to_num(counts.deaths), np.nan_to_num(counts.exposures)
    recent = slice(-(baseline_years or 0), None)
    a = np.log(deaths[:, recent].sum(axis=1) / exposures[:, recent].sum(axis=1))
    # Starting from the proportional-hazards fit, which noisy cells cannot lead astray as they can an SVD.
    b = np.ones_like(a)
    k = np.log((deaths.sum(axis=0) + 1e-9) / (np.exp(a) @ exposures + 1e-9))
    log_rates = a[:, None] + np.outer(b, k)

    iterations, change = 0, np.inf
    # Where the likelihood has no maximum, the rate of an empty cell runs away. That ends the fit too.
    while change > _TOLERANCE and iterations < max_iterations and np.abs(log_rates).max() < _RUNAWAY:
        expected = exposures * np.exp(log_rates)
        step = _ratio(b @ (deaths - expected), b**2 @ expected)
        k = k + step * _restraint(np.abs(step) * np.abs(b).max())

        expected = exposures * np.exp(a[:, None] + np.outer(b, k))
        excess, total = deaths - expected, expected.sum(axis=1)
        # Measuring k from each age's own mean makes the two equations of an age independent.
        centre = np.zeros_like(a) if baseline_years else _ratio(expected @ k, total)
        offsets = k - centre[:, None]
        slope = _ratio((excess * offsets).sum(axis=1), (expected * offsets**2).sum(axis=1))
        level = np.zeros_like(a) if baseline_years else _ratio(excess.sum(axis=1), total)
        share = _restraint(np.abs(level) + np.abs(slope) * np.abs(offsets).max(axis=1))
        a, b = a + share * (level - slope * centre), b + share * slope

        previous, log_rates = log_rates, a[:, None] + np.outer(b, k)
        iterations, change = iterations + 1, np.abs(log_rates - previous).max()

    if not baseline_years:
        a, k = a + b * k.mean(), k - k.mean()
    return Parameters(a, *_summing_to_one(b, k), converged=bool(change <= _TOLERANCE), iterations=iterations)


def _first_term(centred: Floats) -> tuple[Floats, Floats]:
    u, s, vt = np.linalg.svd(centred, full_matrices=False)
    if s[0] < 1e-12:
        return np.ones(len(centred)), np.zeros(centred.shape[1])
    return u[:, 0], s[0] * vt[0]


def _summing_to_one(b: Floats, k: Floats) -> tuple[Floats, Floats]:
    if abs(b.sum()) < 1e-6 * np.abs(b).sum():
        message = "Rates rise at some ages as much as they fall at others, so b cannot sum to 1. Fit those ages apart."
        raise DataError("no_common_trend", message, "select/ages")
    return b / b.sum(), k * b.sum()


def _ratio(score: Floats, information: Floats) -> Floats:
    return np.divide(score, information, out=np.zeros_like(score), where=information > 1e-20)


def _restraint(reach: Floats) -> Floats:
    """The share of a Newton step to take, so that no log rate moves by more than 1."""
    return _LONGEST_STEP / np.maximum(reach, _LONGEST_STEP)
