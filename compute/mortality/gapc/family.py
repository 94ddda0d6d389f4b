"""The members of the family, and its two error distributions.

link(rate) = a(x) + sum of b_i(x) k_i(t) + g(t - x)
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, gammaln, logit, xlogy

from compute.mortality.observed.data import MortalityData
from compute.tables import Floats

ModelName = Literal["lc", "cbd", "apc", "rh", "m6", "m7", "plat"]
Link = Literal["log", "logit"]
AgeWeight = Literal["free", "level", "slope", "falling", "bend"]


@dataclass(frozen=True)
class Form:
    """`cohort_degree` is that of the polynomial in t - x which the other terms can absorb, and g is cleared of."""

    has_ax: bool
    weights: tuple[AgeWeight, ...]
    cohort_degree: int | None = None

    @property
    def free(self) -> bool:
        return self.weights[0] == "free"

    def age_weights(self, x: Floats) -> Floats:
        """(terms, ages). A free one starts level, and sums to 1."""
        centred = x - x.mean()
        shapes = {"free": 1 / len(x), "level": 1.0, "slope": centred, "falling": -centred, "bend": centred**2 - x.var()}
        return np.array([shapes[name] + 0 * x for name in self.weights])


FORMS: dict[ModelName, Form] = {
    "lc": Form(True, ("free",)),
    "cbd": Form(False, ("level", "slope")),
    "apc": Form(True, ("level",), 1),
    "rh": Form(True, ("free",), 0),
    "m6": Form(False, ("level", "slope"), 1),
    "m7": Form(False, ("level", "slope", "bend"), 2),
    "plat": Form(True, ("level", "falling"), 2),
}


@dataclass(frozen=True)
class Observed:
    """Deaths that are Poisson on central exposures (`log`), or binomial on E + D / 2 (`logit`). 0 where left out."""

    link: Link
    deaths: Floats
    at_risk: Floats

    @classmethod
    def of(cls, data: MortalityData, link: Link) -> "Observed":
        deaths, exposures = np.nan_to_num(data.require_counts("`gapc`", data.source))
        return cls(link, deaths, exposures + deaths / 2 * (link == "logit"))

    def expected(self, predictor: Floats) -> tuple[Floats, Floats]:
        """Deaths, and their variance."""
        if self.link == "log":
            return (mean := self.at_risk * np.exp(predictor.clip(-100, 100))), mean
        q = expit(predictor.clip(-100, 30))
        return self.at_risk * q, self.at_risk * q * (1 - q)

    def deviance_terms(self, expected: Floats) -> Floats:
        d, n = self.deaths, self.at_risk
        rest = expected - d if self.link == "log" else xlogy(n - d, (n - d) / np.maximum(n - expected, 1e-300))
        return np.asarray(2 * (xlogy(d, d / np.maximum(expected, 1e-300)) + rest))

    def log_likelihood(self, expected: Floats) -> float:
        """The binomial coefficient is that of the rounded counts, as in StMoMo."""
        d, n = self.deaths, self.at_risk
        if self.link == "log":
            return float((xlogy(d, expected) - expected - gammaln(d + 1)).sum())
        q, ways = expected / np.maximum(n, 1e-300), gammaln(n.round() + 1) - gammaln(d.round() + 1)
        return float((xlogy(d, q) + xlogy(n - d, 1 - q) + ways - gammaln(n.round() - d.round() + 1)).sum())

    def rough_predictor(self) -> Floats:
        share = (self.deaths + 0.5) / (self.at_risk + 1)
        return np.asarray(np.log(share) if self.link == "log" else logit(share))


def central_rates(predictor: Floats, link: Link) -> Floats:
    """m. Under `logit` it is q / (1 - q / 2), which undoes E + D / 2."""
    return np.asarray(np.exp(predictor) if link == "log" else 1 / (np.exp(-predictor) + 0.5))
