"""Period terms that were fitted to few deaths. The method is ours.

A random walk takes every change in a fitted k for real, and carries it on. With few deaths most of it is chance, whose
covariance the fit knows. So the true k walks unseen, with a drift and steps that are the usual ones unless the data say
otherwise.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from compute.mortality.gapc.engine import Terms
from compute.mortality.gapc.family import Observed
from compute.mortality.gapc.preparation import GapcOptions, Prepared
from compute.tables import Floats, Ints, mid_ages, middles
from compute.timeseries.forecast import IndexForecast
from compute.timeseries.wandering import nearness

FEW_DEATHS = 3000
"""A year, in the fitted cells. Chance then moves the overall rate as much as a real year does."""

# For the first, second and third term, as changes in a typical age's log rate.
_USUAL_DRIFT, _DRIFTS_DIFFER, _USUAL_STEP = np.array([[-0.015, 0, 0], [0.01, 0.003, 0.001], [0.015, 0.005, 0.003]])
_ROUGHNESSES = 2.0 ** np.arange(-1, 2.6, 0.5)
_CORRELATED_AT = 10
_B_DIFFERS, _B_ALIKE_WITHIN, _ROUNDS = 0.5, 20, 12


class Walks(NamedTuple):
    """The forecast of each term, and the correlation of their errors."""

    periods: tuple[IndexForecast, ...]
    correlation: Floats


def yearly_deaths(prepared: Prepared) -> float:
    return float(np.median(Observed.of(prepared.data, "log").deaths.sum(axis=0))) / prepared.data.period


def has_few_deaths(prepared: Prepared, options: GapcOptions) -> bool:
    """Renshaw and Haberman's k shares its trend with g, so no drift is usual for it."""
    if options.few_deaths is not None:
        return options.few_deaths
    return options.model != "rh" and yearly_deaths(prepared) < FEW_DEATHS


def with_smooth_b(prepared: Prepared, options: GapcOptions, terms: Terms) -> Terms:
    """A free b follows the chance at each age. This one leaves a level b smoothly, as far as the deaths show."""
    observed, x = Observed.of(prepared.data, options.link), mid_ages(prepared.data.ages)
    prior, n = (_B_DIFFERS / len(x)) ** 2 * nearness(x, _B_ALIKE_WITHIN), len(x)

    def pull(terms: Terms) -> tuple[Floats, Floats]:
        expected, variance = observed.expected(prepared.engine.predictor(terms))
        return observed.deaths - expected, variance + 1e-12

    overall = np.log((observed.deaths.sum(axis=1) + 0.5) / (observed.at_risk.sum(axis=1) + 1))
    terms = replace(terms, ax=overall, bx=np.full((1, n), 1 / n), kt=0 * terms.kt)
    for _ in range(_ROUNDS):
        (surplus, weight), b = pull(terms), terms.bx[0]
        k = terms.kt[0] + (b @ surplus / (b**2 @ weight)).clip(-n / 2, n / 2)
        surplus, weight = pull(terms := replace(terms, kt=k[None]))
        mean_k = weight @ k / weight.sum(axis=1)  # b turns about it, so that a need not follow
        known = weight @ k**2 - weight.sum(axis=1) * mean_k**2
        wanted = surplus @ k - surplus.sum(axis=1) * mean_k + known * (b - 1 / n)
        turned = 1 / n + prior @ np.linalg.solve(known[:, None] * prior + np.eye(n), wanted)
        a = terms.ax + (surplus.sum(axis=1) / weight.sum(axis=1)).clip(-1, 1) - (turned - b) * mean_k
        terms = replace(
            terms, ax=a + turned * k.mean(), bx=turned[None] / turned.sum(), kt=(k - k.mean())[None] * turned.sum()
        )
    return terms


def through_chance(prepared: Prepared, options: GapcOptions, terms: Terms, years: Ints) -> Walks:
    """Fitted and future k are jointly normal, so the forecast is a regression of the one on the other."""
    data, n = prepared.data, len(terms.kt)
    size = np.sqrt((terms.bx**2).mean(axis=1))
    past = middles(data.years, data.period)
    t, seen = np.append(past, years) - past[0], slice(n * len(past))
    ahead = slice(seen.stop, None)

    # All is in order of time first and term second. Each term starts where the data say.
    mean = np.kron(t, _USUAL_DRIFT[:n] / size) + np.tile(terms.kt.mean(axis=1), len(t))
    lasting = np.kron(np.outer(t, t), np.diag((_DRIFTS_DIFFER[:n] / size) ** 2))
    lasting += np.kron(np.ones((len(t), len(t))), np.diag(25 / size**2))
    steps = np.kron(np.minimum.outer(t, t), np.diag((_USUAL_STEP[:n] / size) ** 2))
    surprise, by_chance = terms.kt.T.ravel() - mean[seen], _by_chance(prepared, options, terms)

    def log_chance(roughness: float) -> float:
        covariance = lasting[seen, seen] + roughness**2 * steps[seen, seen] + by_chance
        misfit = surprise @ np.linalg.solve(covariance, surprise) + np.linalg.slogdet(covariance)[1]
        return float(-misfit / 2 - 1.5 * np.log(roughness) ** 2)

    chances = np.array([log_chance(each) for each in _ROUGHNESSES])
    roughness = np.sqrt(np.average(_ROUGHNESSES**2, weights=np.exp(chances - chances.max())))
    prior = lasting + roughness**2 * steps
    gain = np.linalg.solve(prior[seen, seen] + by_chance, prior[seen, ahead]).T
    central, errors = (mean[ahead] + gain @ surprise).reshape(-1, n).T, prior[ahead, ahead] - gain @ prior[seen, ahead]
    drifts = _USUAL_DRIFT[:n] / size + (_DRIFTS_DIFFER[:n] / size) ** 2 * (
        t[: len(past)] @ np.linalg.solve(prior[seen, seen] + by_chance, surprise).reshape(-1, n)
    )

    periods = tuple(
        IndexForecast(
            years,
            central[i],
            description="random walk with drift, seen through the chance in few deaths",
            uncertainty="yearly shocks to the index, and the estimates of its drift and of where it stands",
            parameters={"drift": float(drifts[i]), "sigma": float(roughness * _USUAL_STEP[i] / size[i])},
            covariance=errors[i::n, i::n],
        )
        for i in range(n)
    )
    at = n * (min(len(years), _CORRELATED_AT) - 1)
    together = errors[at : at + n, at : at + n]
    return Walks(periods, together / np.sqrt(np.outer(np.diag(together), np.diag(together))))


def _by_chance(prepared: Prepared, options: GapcOptions, terms: Terms) -> Floats:
    """The inverse of each year's information about its k."""
    variances = Observed.of(prepared.data, options.link).expected(prepared.engine.predictor(terms))[1]
    return np.asarray(block_diag(*np.linalg.pinv(np.einsum("ix,xt,jx->tij", terms.bx, variances, terms.bx))))
