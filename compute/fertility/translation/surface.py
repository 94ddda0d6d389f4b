"""Suzuki's models as one continuous surface, and its indices by numerical integration.

Time s counts from the origin: it is the year of birth in a cohort model, and the calendar year in a period model.

    m(s, x) = exp(growth s) c0(x - shift s) + s c1(x)

The models that shift horizontally or change exponentially have no c1. Ryder's linear ones have only c1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.tables import Floats, Ints

Perspective = Literal["cohort", "period"]
Curve = Callable[[Floats], Floats]

_NODES = 4
_STEP = 1e-3


@dataclass(frozen=True)
class Indices:
    """Those of the years, and of the cohorts, with the same labels."""

    tfr: Floats
    period_mean_age: Floats
    period_mean_age_change: Floats
    completed: Floats
    cohort_mean_age: Floats
    cohort_mean_age_change: Floats
    timing_index: Floats
    average_cohort_fertility: Floats
    adjusted_tfr: Floats


@dataclass(frozen=True)
class FertilitySurface:
    """c0 and c1 are polynomials between the `edges`, and 0 outside them."""

    perspective: Perspective
    edges: Floats
    c0: Curve
    c1: Curve
    shift: float = 0.0
    growth: float = 0.0

    @property
    def sign(self) -> int:
        """Along a line of the other perspective, s = its label - sign x."""
        return 1 if self.perspective == "cohort" else -1

    def rate(self, year: Floats, age: Floats) -> Floats:
        s = year - age if self.perspective == "cohort" else year + 0 * age
        return np.asarray(np.exp(self.growth * s) * self.c0(age - self.shift * s) + s * self.c1(age + 0 * s))

    def quadrature(self) -> tuple[Floats, Floats]:
        """Gauss-Legendre nodes and weights over the base schedule's ages."""
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        half = np.diff(self.edges)[:, None] / 2
        return (self.edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()

    def births(self, line: Perspective, labels: Floats) -> tuple[Floats, Floats]:
        """Ages, and the births that they stand for, along each year or cohort. The ages follow the shifted schedule."""
        base_ages, weights = self.quadrature()
        stretch = self._stretch(line)
        ages = (base_ages + self.shift * labels[..., None]) / stretch
        years = labels[..., None] + ages * (line == "cohort")
        return ages, self.rate(years, ages) * weights / stretch

    def by_single_ages(self, line: Perspective, labels: Floats, ages: Ints) -> Floats:
        """Rates (ages, labels). Each year of age is cut to the schedule's ends, where the rate may jump to 0."""
        first, last = self.ends(line, labels)
        start, end = (np.clip(ages[:, None] + side, first, last) for side in (0, 1))
        nodes, weights = np.polynomial.legendre.leggauss(3 * _NODES)
        x = start[..., None] + (end - start)[..., None] * (nodes + 1) / 2
        return np.asarray(self.rate(labels[:, None] + x * (line == "cohort"), x) @ weights * (end - start) / 2)

    def ends(self, line: Perspective, labels: Floats) -> Floats:
        """The first and the last age of childbearing along each line."""
        return np.asarray((self.edges[[0, -1], None] + self.shift * labels) / self._stretch(line))

    def _stretch(self, line: Perspective) -> float:
        return 1.0 if line == self.perspective else 1 + self.sign * self.shift

    def total(self, line: Perspective, labels: Floats) -> Floats:
        return np.asarray(self.births(line, labels)[1].sum(axis=-1))

    def mean_age(self, line: Perspective, labels: Floats) -> Floats:
        ages, births = self.births(line, labels)
        return np.asarray((ages * births).sum(axis=-1) / births.sum(axis=-1))

    def mean_age_change(self, line: Perspective, labels: Floats) -> Floats:
        return (self.mean_age(line, labels + _STEP) - self.mean_age(line, labels - _STEP)) / (2 * _STEP)

    def cohorts_of_mothers(self, years: Floats) -> Floats:
        return years[:, None] - self.births("period", years)[0]

    def indices(self, labels: Floats) -> Indices:
        """With Ryder's TI = integral of m(t, x) / CFR(t - x) and ACF = TFR / TI, and ATFR = TFR / (1 - mu_p')."""
        births = self.births("period", labels)[1]
        completed = np.array([self.total("cohort", born) for born in self.cohorts_of_mothers(labels)])
        tfr, change = births.sum(axis=1), self.mean_age_change("period", labels)
        timing = (births / completed).sum(axis=1)
        return Indices(
            tfr,
            self.mean_age("period", labels),
            change,
            self.total("cohort", labels),
            self.mean_age("cohort", labels),
            self.mean_age_change("cohort", labels),
            timing,
            tfr / timing,
            tfr / (1 - np.where(change < 1, change, np.nan)),
        )
