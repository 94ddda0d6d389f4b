"""Kaneko's cohort model: a log-gamma schedule for each order and cohort, corrected by an error pattern."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, softmax, xlogy

from compute.fertility.cohorts.course import Course, say_of_cohorts
from compute.fertility.cohorts.lexis import Lexis
from compute.fertility.log_gamma import likelihood
from compute.fertility.log_gamma.error_pattern import STANDARD_AGES, standard_ages, standard_ratios
from compute.fertility.log_gamma.model import PARAMETERS
from compute.tables import Floats, Mask

# The schedule's own misfit, not sampling, limits what a nation's rates can tell. They count as this many women's.
_WOMEN, _WOMEN_CLOSELY = 3e3, 1e5
# Of logit C (ln C for an order that can pass 1), u, ln b and lambda.
_SHOCKS = np.array([0.007, 0.03, 0.01, 0.01])
_SHOCK_OF_LOG_LEVEL = 0.003
# A faint pull toward a usual schedule, for an order with hardly any births.
_USUAL, _PULL = np.array([0.0, 28.0, np.log(4.5), -0.3]), np.array([1e-3, 1e-3, 0.1, 0.3])
_DAMPING = 0.7
# A log-gamma tail knows no end of fecundity. Left alone, a later schedule would put a baby boom at 45.
_HALF_FECUND_AGE, _TAPER = 41.5, 2.0
_MOST_ITERATIONS = 100


@dataclass(frozen=True)
class LogGammaCohorts:
    """`theta` is (orders, cohorts, 4) on the scale of the prior. `shapes` are the rates of a cohort whose C is 1."""

    once: Mask
    theta: Floats
    shapes: Floats
    converged: bool

    @property
    def parameters(self) -> dict[str, Floats]:
        values = np.array([_readable(theta, once) for theta, once in zip(self.theta, self.once, strict=True)])
        return dict(zip(PARAMETERS, np.moveaxis(values, 2, 0), strict=True))

    def rates(self, push: Floats | float = 0.0) -> Floats:
        level = self.theta[:, None, :, 0] + push
        return self.shapes * np.where(self.once[:, None, None], expit(level), np.exp(level.clip(-40, 4)))


def fit_log_gamma_cohorts(lexis: Lexis, closely: bool = False) -> LogGammaCohorts:
    """Poisson likelihood on the observed cells, under the prior of `Course`. Fit and pattern are found by turns.

    A projection is best served by stiff parameters. To describe the past, `closely` lets the data count for more.
    """
    edges = np.append(lexis.ages, lexis.ages[-1] + 1).astype(float)
    women = (_WOMEN_CLOSELY if closely else _WOMEN) * say_of_cohorts(lexis)
    fits = []
    for order, rates, once in zip(lexis.orders, lexis.rates, lexis.once, strict=True):
        taper = (
            np.ones(len(lexis.ages)) if order == "marriage" else expit((_HALF_FECUND_AGE - edges[:-1] - 0.5) / _TAPER)
        )
        form = _Form(edges, once, taper, np.ones(len(STANDARD_AGES)))
        theta, converged = _maximize(form, rates.T, women, _start(edges, rates.T, once))
        plain = form.expected(theta)[0]
        form = replace(form, pattern=standard_ratios(standard_ages(edges, _readable(theta, once)), rates.T, plain))
        theta, converged = _maximize(form, rates.T, women, theta)
        fits.append((theta, form.expected(theta)[0].T / _readable(theta, once)[:, 0], converged))
    thetas, shapes, each_converged = (np.array(column) for column in zip(*fits, strict=True))
    return LogGammaCohorts(lexis.once, thetas, shapes, bool(each_converged.all()))


def _readable(theta: Floats, once: bool) -> Floats:
    level = expit(theta[:, 0]) if once else np.exp(theta[:, 0].clip(-40, 4))
    scale = np.exp(theta[:, 2].clip(-2, 4))
    return np.column_stack([level, theta[:, 1], scale, theta[:, 3]]).clip(likelihood.LOWER, likelihood.UPPER)


@dataclass(frozen=True)
class _Form:
    """One order's schedule: the log-gamma, times a `taper` by age and a `pattern` at `STANDARD_AGES`."""

    edges: Floats
    once: bool
    taper: Floats
    pattern: Floats

    def expected(self, theta: Floats) -> tuple[Floats, Floats]:
        """Rates (cohorts, ages) that sum to C, and the derivatives of their logarithm on a middle axis."""
        parameters = _readable(theta, self.once)
        level, u, b, shape = parameters.T
        log_share, scores = likelihood.log_shares(self.edges, u, b, shape)
        z = standard_ages(self.edges, parameters)
        steepness = np.interp(z, STANDARD_AGES, np.gradient(np.log(self.pattern), STANDARD_AGES), left=0, right=0)
        scores[:, 0] -= steepness / b[:, None]
        scores[:, 1] -= steepness * z
        share = softmax(log_share + np.log(self.taper * np.interp(z, STANDARD_AGES, self.pattern)), axis=1)
        scores = np.where(share[:, None] > 1e-30, scores, 0)
        scores -= scores @ share[:, :, None]
        by_level = np.broadcast_to((1 - level * self.once)[:, None, None], scores[:, :1].shape)
        return level[:, None] * share, np.concatenate([by_level, scores], axis=1)


def _start(edges: Floats, births: Floats, once: bool) -> Floats:
    """The same schedule for all cohorts: a normal one, with the moments of the mean rates."""
    mean = np.nansum(births, axis=0) / np.maximum((~np.isnan(births)).sum(axis=0), 1) + 1e-9
    x = edges[:-1] + 0.5
    centre = np.average(x, weights=mean)
    spread = np.sqrt(np.average((x - centre) ** 2, weights=mean) + 1)
    level = logit(min(mean.sum(), 0.95)) if once else np.log(mean.sum())
    return np.tile([level, centre, np.log(spread), 0.0], (len(births), 1))


def _maximize(form: _Form, births: Floats, women: Floats, theta: Floats) -> tuple[Floats, bool]:
    """Fisher scoring, with steps halved until they gain."""
    course = Course(len(births), _SHOCKS if form.once else np.append(_SHOCK_OF_LOG_LEVEL, _SHOCKS[1:]), _DAMPING)
    m, weights = np.nan_to_num(births), women[:, None] * ~np.isnan(births)
    # Where a cohort has no data to resist it, the pull would be a trend of its own.
    faint = _PULL * (weights.mean(axis=1, keepdims=True) / weights.max()) ** 2

    def evaluate(theta: Floats) -> tuple[float, Floats, Floats]:
        expected, scores = form.expected(theta)
        slopes = scores * expected[:, None]
        expected += 1e-5  # or one stray birth in a tail that the schedule calls empty would decide the whole fit
        penalty, pull = course.penalty(theta)
        value = (weights * (expected - xlogy(m, expected))).sum() + penalty + (faint * (theta - _USUAL) ** 2).sum() / 2
        gradient = np.einsum("cpx,cx->cp", slopes, weights * (1 - m / expected)) + pull + faint * (theta - _USUAL)
        information = (slopes * (weights / expected)[:, None]) @ slopes.swapaxes(1, 2)
        return value, gradient, information + faint[:, None] * np.eye(len(_PULL))

    value, gradient, information = evaluate(theta)
    for _ in range(_MOST_ITERATIONS):
        step = -course.solve(information, gradient)
        if (gain := -(gradient * step).sum() / 2) < 1e-3:
            return theta, True
        step /= max(1.0, np.abs(step / [1, 3, 0.3, 0.5]).max())
        for _ in range(8):
            if (trial := evaluate(theta + step))[0] < value:
                break
            step /= 2
        else:
            # The pattern is a broken line, so its slope is only nearly that of the likelihood.
            return theta, bool(gain < 0.5)
        theta, (value, gradient, information) = theta + step, trial
    return theta, False
