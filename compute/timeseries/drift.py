"""The random walk with drift."""

from dataclasses import dataclass

import numpy as np

from compute.tables import Ints, Series
from compute.timeseries.forecast import IndexForecast, Origin


@dataclass(frozen=True)
class Drift:
    """k(t + 1) = k(t) + drift + e, per calendar year, so that a gap of n years counts as n steps.

    After h years the standard error is sigma sqrt(h + h² / span), where the second term is the
    doubt about a drift that was estimated over `span` years. A mean of p years moves less than a single year does:
    each such mean takes (p² - 1) / 6p years off the variance of a change (Working's effect).
    """

    @property
    def fewest_years(self) -> int:
        return 3

    def forecast(self, index: Series, origin: Origin, years: Ints) -> IndexForecast:
        gaps, changes = np.diff(index.labels), np.diff(index.values)
        span = gaps.sum()
        drift = changes.sum() / span
        averaged = (index.period**2 - 1) / (6 * index.period)
        freedom = len(gaps) - 1 - 2 * averaged * ((1 / gaps).sum() - 1 / span)
        sigma = np.sqrt(((changes - drift * gaps) ** 2 / gaps).sum() / freedom)
        h = years - origin.year
        return IndexForecast(
            years,
            central=origin.value + drift * h,
            description="random walk with drift",
            uncertainty="yearly shocks to the index, and the estimate of its drift",
            parameters={"drift": float(drift), "sigma": float(sigma)},
            covariance=sigma**2 * (np.minimum.outer(h, h) - averaged + np.outer(h, h) / span),
        )
