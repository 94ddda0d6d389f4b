"""Fits ln m(x,t) = level(x) - pace(x) t at single ages, to the data's own groups.

Both curves are drawn toward prior ones, from which they depart smoothly in age. So few deaths leave them near the
prior, many make them the population's own, and ages without data follow their neighbours.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from compute.evidence import Evidence
from compute.mortality.forecast.grouping import Grouping
from compute.mortality.forecast.pattern import stretched
from compute.tables import Floats
from compute.timeseries.wandering import main_factors, nearness

_MOST_STEPS, _SETTLED, _LONGEST_STEP = 40, 1e-3, 1.0
_OPEN_LEVEL, _OPEN_PACE = 0.12, 0.01
_LOG_RATES = (-20.0, 1.0)


@dataclass(frozen=True)
class Line:
    """`open_level` and `open_pace` are what an open group has beyond its ages, as its mix is not a life table's."""

    level: Floats
    pace: Floats
    open_level: float = 0.0
    open_pace: float = 0.0


@dataclass(frozen=True)
class Freedom:
    """How far a fit may leave its prior: the level as a share of how far populations differ, and the pace outright.

    `year` is the standard deviation of a single year's own luck.
    """

    level: float
    pace: float
    year: float = 0.015


@dataclass(frozen=True)
class Lines:
    """Fits to one population. `t` has each column's time, with 0 at the jump-off."""

    grouping: Grouping
    evidence: Evidence
    t: Floats
    is_open: bool
    period: int

    def by_group(self, line: Line) -> tuple[Floats, Floats]:
        """The level and the pace of the data's groups."""
        level, pace = self.grouping.pooled(line.level), self.grouping.response(line.level) @ line.pace
        return level + self._open * line.open_level, pace + self._open * line.open_pace

    def rates(self, line: Line) -> Floats:
        level, pace = self.by_group(line)
        return np.asarray(np.exp((level[:, None] - np.outer(pace, self.t)).clip(-30, 5)))

    def fit(self, prior: Line, weights: Floats, freedom: Freedom) -> tuple[Line, Floats]:
        """The likeliest line, by Newton's steps, and the doubt about its level as loadings (groups, factors).

        `weights` are the columns'. Each column may also lie higher or lower at all ages, as in a hard winter.
        """
        of_level, of_pace = _departures(len(self.grouping.x))
        of_level, of_pace, n = freedom.level * of_level, freedom.pace * of_pace, of_level.shape[1] + 1
        own_level, own_pace = min(freedom.level, 1) * _OPEN_LEVEL, min(freedom.pace, _OPEN_PACE)
        found, line = np.zeros(n + of_pace.shape[1] + 1), prior
        winters, shared = np.zeros(len(self.t)), self.period / freedom.year**2
        for _ in range(_MOST_STEPS):
            response = self.grouping.response(line.level)
            a = np.column_stack([response @ of_level, own_level * self._open])
            b = np.column_stack([response @ of_pace, own_pace * self._open])
            score, weight = self.evidence.score(self.rates(line) * np.exp(winters))
            w0, w1, w2 = (weight @ (weights * (-self.t) ** power) for power in range(3))
            by_chance = np.block([[a.T * w0 @ a, a.T * w1 @ b], [b.T * w1 @ a, b.T * w2 @ b]]) + np.eye(len(found))
            slope = np.append(score @ weights @ a, score @ (weights * -self.t) @ b) - found

            # Each column's own effect is solved for in closed form.
            linked, firmness = np.vstack([a.T @ weight, b.T @ weight * -self.t]), weight.sum(axis=0) + shared
            pull = (score.sum(axis=0) - shared * winters) / firmness
            step = np.linalg.solve(
                by_chance - linked * weights / firmness @ linked.T, slope - linked @ (weights * pull)
            )
            moved = np.abs(a @ step[:n]).max() + np.abs(b @ step[n:]).max() * np.abs(self.t[weights > 0]).max()
            share = min(1, _LONGEST_STEP / max(moved, 1e-12))
            found, winters = found + share * step, winters + share * (pull - step @ linked / firmness).clip(-1, 1)
            line = Line(
                (prior.level + of_level @ found[: n - 1]).clip(*_LOG_RATES),
                prior.pace + of_pace @ found[n:-1],
                prior.open_level + own_level * found[n - 1],
                prior.open_pace + own_pace * found[-1],
            )
            if moved < _SETTLED:
                break
        return line, a @ np.linalg.cholesky(np.linalg.inv(by_chance)[:n, :n])

    @property
    def _open(self) -> Floats:
        return np.append(np.zeros(len(self.grouping.belongs) - 1), self.is_open)


@cache
def _departures(ages: int) -> tuple[Floats, Floats]:
    """Loadings (ages, factors) of how populations' levels differ from the usual ones, and of a unit of pace.

    Levels differ most among the young. They do so at all ages together, over decades of age, and over a few years.
    """
    x = np.arange(0.5, ages)
    broad, fine = (np.interp(x, (30, 70, 100), sizes) for sizes in ((0.35, 0.2, 0.08), (0.12, 0.04, 0.02)))
    level = np.outer(broad, broad) * (0.5 + nearness(stretched(x), 25)) + np.outer(fine, fine) * nearness(
        stretched(x), 4.5
    )
    level[0, 0] += 0.2**2
    size = np.interp(x, (30, 70, 100), (1.3, 1, 0.6))
    pace = np.outer(size, size) * (1 + nearness(stretched(x), 18)) / 2
    return main_factors(level, 1e-5), main_factors(pace, 1e-4)
