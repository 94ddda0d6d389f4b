"""The peer pystmomo, with its own defaults."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pystmomo
from scipy.special import xlogy

from benchmarks.sides.timing import main


def _fit(data: Any) -> Any:
    return pystmomo.lc().fit(data["deaths"], data["exposures"], ages=data["ages"], years=data["years"])


def lee_carter(data: Any) -> Callable[[], Any]:
    def work() -> Any:
        fit, deaths = _fit(data), data["deaths"]
        expected = data["exposures"] * np.exp(fit.ax[:, None] + fit.bx @ fit.kt)
        return 2 * (xlogy(deaths, deaths / expected) - deaths + expected).sum()

    return work


def bootstrap(data: Any) -> Callable[[], Any]:
    def work() -> Any:
        refits = pystmomo.semiparametric_bootstrap(_fit(data), nboot=200, seed=1).fits
        return np.ptp(np.quantile([each.ax for each in refits], [0.1, 0.9], axis=0), axis=0).mean()

    return work


def paths(data: Any) -> Callable[[], Any]:
    fit = _fit(data)
    return lambda: np.median(pystmomo.simulate(fit, nsim=1000, h=50, seed=1).rates[65, -1])


def forecast(data: Any) -> Callable[[], Any]:
    """A fit, its paths, and the bands of their rates."""

    def work() -> Any:
        rates = pystmomo.simulate(_fit(data), nsim=1000, h=50, seed=1).rates
        return np.quantile(rates, [0.5, 0.025, 0.1, 0.9, 0.975], axis=-1)[0, 75, 9]

    return work


if __name__ == "__main__":
    main({"lee-carter": lee_carter, "bootstrap": bootstrap, "paths": paths, "forecast": forecast})
