"""python -m learning.population FOLDER: learns the constants of `migration-forecast` from its `un/wpp2024`."""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from compute.paths import TAILS
from compute.population.forecast.course import HORIZONS, LONG, Constants, Summary
from compute.tables import Floats
from learning import world
from learning.fitting import least_absolute, surprise
from learning.writing import write

FIRST_YEAR = 1950

_SOURCE = (
    "Learned from the net migration rates of the United Nations' World Population Prospects 2024 (CC BY 3.0 IGO), "
    "1950-2023."
)
_CALIBRATED_AT, _ITS_QUANTILE = 0.95, 2.571
_COMPARED_OVER = 15


def load(folder: Path) -> Floats:
    """(countries, years), per person."""
    return np.array([each.values for each in world.series(folder / "un", world.LATEST, "cnmr").values()]) / 1000


def learn(rates: Floats) -> Constants:
    """Every other year is an origin. A quarter of them see a short history, as many callers have."""
    ends = range(LONG, rates.shape[1], 2)
    seen = [Summary.of(rates[:, end - (8 if n % 4 == 3 else LONG) : end]) for n, end in enumerate(ends)]
    weights, spreads = [], []
    for horizon in HORIZONS:
        cases = [
            (each, rates[:, end + horizon - 1])
            for each, end in zip(seen, ends, strict=True)
            if end + horizon <= rates.shape[1]
        ]
        terms, sizes = (np.vstack([getattr(each, part) for each, _ in cases]) for part in ("terms", "sizes"))
        outcomes = np.concatenate([outcome for _, outcome in cases])
        weights.append(least_absolute(terms, outcomes, np.ones(len(outcomes)), 2e-4, ridge=2e-9))
        spreads.append(_spreads(outcomes - terms @ weights[-1], sizes))
    found = Constants("", tuple(np.ravel(weights)), tuple(np.ravel(spreads)), 0.0, 0.0)
    errors = [
        (rates[:, end : end + _COMPARED_OVER] - each.central(found, _COMPARED_OVER))
        / each.scales(found, _COMPARED_OVER)
        for each, end in zip(seen, ends, strict=True)
        if end + _COMPARED_OVER <= rates.shape[1]
    ]
    return Constants("", found.weights, found.spreads, *_persistence(np.vstack(errors)))


def _spreads(misses: Floats, sizes: Floats) -> Floats:
    """By the likelihood of Student's t, and then widened until the 95% band holds that share."""
    assert TAILS == 5

    def loss(logs: Floats) -> float:
        return surprise(misses, sizes**2 @ np.exp(2 * logs), np.ones(len(misses)))

    found = np.exp(
        minimize(loss, np.full(sizes.shape[1], -1.0), method="L-BFGS-B", bounds=[(-6, 2)] * sizes.shape[1]).x
    )
    return np.asarray(
        found * np.quantile(np.abs(misses) / np.sqrt(sizes**2 @ found**2), _CALIBRATED_AT) / _ITS_QUANTILE
    )


def _persistence(errors: Floats) -> tuple[float, float]:
    """The lasting share and the memory that give the errors' correlations from year to year."""
    correlations = np.corrcoef(errors.clip(-4, 4).T)
    lags = np.arange(1, len(correlations))
    seen = np.array([np.diagonal(correlations, lag).mean() for lag in lags])

    def misfit(guess: Floats) -> float:
        lasting, memory = guess
        return float(((lasting + (1 - lasting) * memory**lags - seen) ** 2).sum())

    found = minimize(misfit, np.array([0.2, 0.7]), bounds=[(0, 0.95)] * 2)
    return float(found.x[0]), float(found.x[1])


if __name__ == "__main__":
    write("population", learn(load(Path(sys.argv[1]))), _SOURCE)
