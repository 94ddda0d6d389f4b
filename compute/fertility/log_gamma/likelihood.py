"""The censored likelihood of log-gamma schedules, maximized for many schedules at once.

A schedule is a row of `births`: events per woman in each age group, NaN where unobserved. Its parameters
are a row (C, u, b, lambda).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from compute.fertility.log_gamma import distribution
from compute.optimize import minimize
from compute.tables import Floats, Ints, Mask, last_marked

LOWER = np.array([0.0, 10.0, 0.5, -5.0])
UPPER = np.array([np.inf, 60.0, 25.0, 3.0])

_NODES_PER_YEAR = 4
_TINY = 1e-300
_BLOCK = 300  # schedules whose arrays fit a processor's cache
_gauss_legendre = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True)
class Estimates:
    parameters: Floats
    log_likelihood: Floats
    converged: Mask
    iterations: Ints


def group_shares(edges: Floats, parameters: Floats) -> Floats:
    """G(x + n) - G(x) for each schedule (rows) and age group (columns)."""
    _, u, b, shape = parameters.T[:, :, None]
    return np.maximum(np.diff(distribution.cdf(edges, u, b, shape), axis=1), 0)


def log_shares(edges: Floats, u: Floats, b: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """ln (G(x + n) - G(x)) as (schedules, groups), and its scores by u, ln b and lambda on a middle axis.

    Integrating the density by Gauss-Legendre is faster than the incomplete gamma function, has
    derivatives in closed form, and cannot underflow in a tail.
    """
    log_share, scores = _integrated(*_nodes(edges), u, b, shape)
    return np.ascontiguousarray(log_share.T), np.ascontiguousarray(scores.transpose(2, 0, 1))


def _nodes(edges: Floats) -> tuple[Floats, Floats]:
    """Their ages and their weights, as (nodes, groups, 1)."""
    width = np.diff(edges)[:, None]
    nodes, weights = (each[:, None, None] for each in _gauss_legendre(_NODES_PER_YEAR + 2 * int(width.max() - 1)))
    return edges[:-1, None] + width * (nodes + 1) / 2, width * weights / 2


def _integrated(x: Floats, weights: Floats, u: Floats, b: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """`log_shares` with the schedules along the last axis, where NumPy is quickest."""
    mass, slopes = distribution.log_density(x, u, b, shape)
    mass -= (peak := mass.max(axis=0))
    np.exp(mass, out=mass)
    mass *= weights
    total = mass.sum(axis=0)
    return peak + np.log(total), np.array([np.einsum("qgn,qgn->gn", mass, slope) for slope in slopes]) / total


def maximize(edges: Floats, births: Floats, once: Mask, fixed: Floats, start: Floats | None = None) -> Estimates:
    """ln L = sum m ln P + S ln(1 - sum P) over the observed ages, with P = C dG and S = 1 - sum m.

    C concentrates out as sum m / sum dG, at most 1 for an event that happens `once`. Other events are
    Poisson, so C is free and the shape maximizes sum m ln(P / sum P). `fixed` is NaN where a parameter is free,
    and `start` where there is nothing better than a guess to start from.
    """
    seen = ~np.isnan(births)
    m = np.where(seen, births, 0.0)
    total = m.sum(axis=1)
    spared, ends, (nodes, weights) = np.maximum(1 - total, 0), last_marked(seen.T) + 1, _nodes(edges)
    events, unseen, fixed_level = m.T.copy(), np.where(seen, 0, -1e30).T.copy(), fixed[:, 0]

    def shapes(theta: Floats, rows: Ints) -> tuple[Floats, ...]:
        if len(rows) > _BLOCK:
            blocks = (shapes(theta[at : at + _BLOCK], rows[at : at + _BLOCK]) for at in range(0, len(rows), _BLOCK))
            return tuple(np.concatenate(each, axis=-1) for each in zip(*blocks, strict=True))
        n, (u, log_b, shape) = ends[rows].max(initial=1), theta.T  # no work for the ages that none has reached
        log_share, scores = _integrated(nodes[:, :n], weights[:, :n], u, np.exp(log_b), shape)
        return _within_ages(log_share + unseen[:n].take(rows, axis=1), scores, events[:n].take(rows, axis=1))

    def evaluate(theta: Floats, rows: Ints) -> tuple[Floats, ...]:
        """C, the two likelihoods, and the score and information of the whole one, per event.

        It splits into the shape within the observed ages, and the total that falls in them.
        """
        within, score, information, log_covered, mean_score = shapes(theta, rows)
        observed, single, given = total[rows], once[rows], fixed_level[rows]
        covered, free = np.minimum(np.maximum(np.exp(log_covered), _TINY), 1 - 1e-12), np.isnan(given)
        level = np.where(free, np.minimum(observed / covered, np.where(single, 1, np.inf)), given)
        expected = level * covered
        rest = np.where(single, np.maximum(1 - expected, 1e-12), 1)
        of_total = observed * (np.log(level) + log_covered) + np.where(single, spared[rows] * np.log(rest), -expected)
        held = (~free | (single & (level == 1))) * mean_score / (rest * observed)
        score = score / observed + (observed - expected) * held
        return level, within, within + of_total, score.T, (information + expected * held * mean_score[:, None]).T

    def objective(theta: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        *_, value, score, information = evaluate(theta, rows)
        return -value / total[rows], -score, information

    guess = _first_guess(edges, m)
    start = guess if start is None else np.where(np.isnan(start), guess, start)
    lower, upper = (_unconstrained(np.where(np.isnan(fixed), bound, fixed)) for bound in (LOWER, UPPER))
    with np.errstate(over="ignore", invalid="ignore"):  # the optimizer steps back from a trial that overflows
        fit = minimize(objective, _unconstrained(start), lower, upper)
        level, within, value, *_ = evaluate(fit.parameters, np.arange(len(m)))
    u, log_b, shape = fit.parameters.T
    parameters = np.where(np.isnan(fixed), np.column_stack([level, u, np.exp(log_b), shape]), fixed)
    return Estimates(parameters, np.where(once, value, within), fit.converged, fit.iterations)


def _within_ages(log_share: Floats, scores: Floats, events: Floats) -> tuple[Floats, ...]:
    """sum m ln(P / sum P), its score, and its information per event; then ln sum dG and its score."""
    log_share -= (peak := log_share.max(axis=0))
    share = np.exp(log_share)
    share /= (covered := share.sum(axis=0))
    log_share -= (log_covered := np.log(covered))
    scores -= (mean_score := np.einsum("gn,ign->in", share, scores))[:, None]
    within, score = np.einsum("gn,gn->n", events, log_share), np.einsum("gn,ign->in", events, scores)
    return within, score, np.einsum("ign,jgn->ijn", scores * share, scores), peak + log_covered, mean_score


def enough_ages(births: Floats, fixed: Floats) -> Mask:
    """A fit needs events at as many ages as it has free parameters, and at one at least."""
    return np.asarray((births > 0).sum(axis=-1) >= np.maximum(np.isnan(fixed).sum(axis=-1), 1))


def at_bounds(parameters: Floats, fixed: Floats) -> Mask:
    """Marks the schedules in which a free u, b or lambda ran to the edge of the search."""
    edge = np.isclose(parameters, LOWER) | np.isclose(parameters, UPPER)
    return np.asarray((edge & np.isnan(fixed))[:, 1:].any(axis=1))


def derivatives(edges: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """P as (schedules, groups), and d ln P by C, u, b and lambda on a middle axis."""
    level, u, b, shape = parameters.T
    log_share, scores = log_shares(edges, u, b, shape)
    scores[:, 1] /= b[:, None]
    by_level = np.broadcast_to(1 / level[:, None, None], scores[:, :1].shape)
    return level[:, None] * np.exp(log_share), np.concatenate([by_level, scores], axis=1)


def standard_errors(edges: Floats, seen: Mask, once: Mask, parameters: Floats, free: Mask, sizes: Floats) -> Floats:
    """From the Fisher information of `sizes` women. NaN for a parameter that is not free, or not identified."""
    expected, scores = derivatives(edges, parameters)
    slopes = scores * (expected * seen)[:, None]
    information = slopes @ np.where(seen[:, None], scores, 0).swapaxes(1, 2)
    rest = np.maximum(1 - (expected * seen).sum(axis=1), 1e-12)
    of_total = slopes.sum(axis=2)
    information += (once / rest)[:, None, None] * of_total[:, :, None] * of_total[:, None]
    information = np.where(free[:, :, None] & free[:, None], information, np.eye(4))

    scale = np.sqrt(np.maximum(np.einsum("nii->ni", information), 1e-100))
    eigenvalues, vectors = np.linalg.eigh(information / (scale[:, :, None] * scale[:, None]))
    eigenvalues = np.where(eigenvalues[:, :1] > 1e-12, eigenvalues, np.nan)
    errors = np.sqrt((vectors**2 / eigenvalues[:, None]).sum(axis=2) / sizes[:, None]) / scale
    return np.where(free, errors, np.nan)


def _unconstrained(parameters: Floats) -> Floats:
    return np.column_stack([parameters[:, 1], np.log(parameters[:, 2]), parameters[:, 3]])


def _first_guess(edges: Floats, m: Floats) -> Floats:
    peak = ((edges[:-1] + edges[1:]) / 2)[(m / np.diff(edges)).argmax(axis=1)]
    return np.column_stack(np.broadcast_arrays(1.0, peak, 4.5, -0.4))
