"""An index that reverts to a level: the AR(1) of Li and Lee's population-specific factors."""

from dataclasses import dataclass

import numpy as np

from compute.tables import Ints, Series
from compute.timeseries.forecast import IndexForecast, Origin


@dataclass(frozen=True)
class Reversion:
    """k(t + 1) - level = persistence (k(t) - level) + e, by conditional likelihood. A gap of n years is n steps.

    The persistence is sought between 0 and `most_persistence`, so that the index does settle.
    """

    most_persistence: float = 0.97

    @property
    def fewest_years(self) -> int:
        return 5

    def forecast(self, index: Series, origin: Origin, years: Ints) -> IndexForecast:
        candidates = np.linspace(0, self.most_persistence, 1001)[:, None]
        kept = candidates ** np.diff(index.labels)
        weights = (1 - candidates**2) / (1 - kept**2)
        new = index.values[1:] - kept * index.values[:-1]
        levels = (weights * new * (1 - kept)).sum(axis=1) / (weights * (1 - kept) ** 2).sum(axis=1)
        squares = (weights * (new - levels[:, None] * (1 - kept)) ** 2).sum(axis=1)
        best = int((np.log(squares + 1e-300) - np.log(weights).mean(axis=1)).argmin())
        persistence, level, variance = candidates[best, 0], levels[best], squares[best] / (len(index.labels) - 3)

        h = years - origin.year
        settled = 1 - persistence ** (2 * np.minimum.outer(h, h))
        return IndexForecast(
            years,
            central=level + (origin.value - level) * persistence**h,
            description="AR(1)",
            uncertainty="yearly shocks to the index",
            parameters={"persistence": float(persistence), "level": float(level), "sigma": float(variance**0.5)},
            covariance=variance * persistence ** np.abs(h[:, None] - h) * settled / (1 - persistence**2),
        )
