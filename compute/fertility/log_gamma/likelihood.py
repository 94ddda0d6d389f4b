"""The censored likelihood of log-gamma schedules, maximized for many schedules at once.

A schedule is a row of `births`: events per woman in each age group, NaN where unobserved. Its parameters
are a row (C, u, b, lambda).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import xlogy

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
    width = edges[1:] - edges[:-1]
    nodes, weights = _gauss_legendre(_NODES_PER_YEAR + 2 * int(width.max() - 1))
    x = edges[:-1] + width * (nodes[:, None, None] + 1) / 2
    log_density, slopes = distribution.log_density(x, u[:, None], b[:, None], shape[:, None])
    peak = log_density.max(axis=0)
    mass = np.exp(log_density - peak) * weights[:, None, None]
    total = mass.sum(axis=0)
    scores = np.stack([np.einsum("qng,qng->ng", mass, slope) / total for slope in slopes], axis=1)
    return peak + np.log(total * width / 2), scores


def maximize(edges: Floats, births: Floats, once: Mask, fixed: Floats, start: Floats | None = None) -> Estimates:
    """ln L = sum m ln P + S ln(1 - sum P) over the observed ages, with P = C dG and S = 1 - sum m.

    C concentrates out as sum m / sum dG, at most 1 for an event that happens `once`. Other events are
    Poisson, so C is free and the shape maximizes sum m ln(P / sum P). `fixed` is NaN where a parameter is free,
    and `start` where there is nothing better than a guess to start from.
    """
    seen = ~np.isnan(births)
    m = np.where(seen, births, 0.0)
    total = m.sum(axis=1)
    spared, ends = np.maximum(1 - total, 0), last_marked(seen.T) + 1

    def evaluate(theta: Floats, rows: Ints) -> tuple[Floats, ...]:
        """C, sum m ln(P / sum P), the log-likelihood, and its score and information."""
        if len(rows) > _BLOCK:
            blocks = (evaluate(theta[at : at + _BLOCK], rows[at : at + _BLOCK]) for at in range(0, len(rows), _BLOCK))
            return tuple(map(np.concatenate, zip(*blocks, strict=True)))
        n = ends[rows].max(initial=1)  # no work for the ages that none of them has reached
        log_share, scores = log_shares(edges[: n + 1], theta[:, 0], np.exp(theta[:, 1]), theta[:, 2])
        log_share, events = np.where(seen[rows, :n], log_share, -1e30), m[rows, :n]
        peak = log_share.max(axis=1, keepdims=True)
        share = np.exp(log_share - peak)
        log_covered = peak[:, 0] + np.log(share.sum(axis=1))
        share /= share.sum(axis=1, keepdims=True)
        covered = np.exp(log_covered).clip(_TINY, 1 - 1e-12)

        observed, single = total[rows], once[rows]
        free = np.isnan(fixed[rows, 0])
        level = np.where(free, np.minimum(observed / covered, np.where(single, 1, np.inf)), fixed[rows, 0])
        held = ~free | (single & (level == 1))
        expected = level * covered
        rest = np.where(single, np.maximum(1 - expected, 1e-12), 1)

        # The likelihood splits into the shape within the observed ages, and the total that falls in them.
        mean_score = np.einsum("ng,nig->ni", share, scores)
        centred = scores - mean_score[:, :, None]
        within = (events * (log_share - log_covered[:, None])).sum(axis=1)
        of_total = observed * (np.log(level) + log_covered) + np.where(single, xlogy(spared[rows], rest), -expected)
        score = np.einsum("ng,nig->ni", events, centred) + (held * (observed - expected) / rest)[:, None] * mean_score
        weighted = centred * share[:, None]
        information = observed[:, None, None] * (weighted @ centred.swapaxes(1, 2))
        information += (held * expected / rest)[:, None, None] * mean_score[:, :, None] * mean_score[:, None]
        return level, within, within + of_total, score, information

    def objective(theta: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        *_, value, score, information = evaluate(theta, rows)
        scale = total[rows]
        return -value / scale, -score / scale[:, None], information / scale[:, None, None]

    guess = _first_guess(edges, m)
    start = guess if start is None else np.where(np.isnan(start), guess, start)
    lower, upper = (_unconstrained(np.where(np.isnan(fixed), bound, fixed)) for bound in (LOWER, UPPER))
    with np.errstate(over="ignore", invalid="ignore"):  # the optimizer steps back from a trial that overflows
        fit = minimize(objective, _unconstrained(start), lower, upper)
        level, within, value, *_ = evaluate(fit.parameters, np.arange(len(m)))
    u, log_b, shape = fit.parameters.T
    parameters = np.where(np.isnan(fixed), np.column_stack([level, u, np.exp(log_b), shape]), fixed)
    return Estimates(parameters, np.where(once, value, within), fit.converged, fit.iterations)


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
