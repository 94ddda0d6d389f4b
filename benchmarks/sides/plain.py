"""Baselines where no peer exists, as a careful user of NumPy and SciPy would write them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammainc, gammaincc, xlogy

from benchmarks.sides.files import long_csv
from benchmarks.sides.timing import main


def log_gamma(data: Any) -> Callable[[], Any]:
    """A loop of Nelder-Mead over the three shape parameters, with C concentrated out as ours has it."""
    edges = np.arange(15, 51)

    def loss(theta: Any, births: Any, seen: Any) -> float:
        u, b, shape = theta[0], np.exp(theta[1]), theta[2]
        w = np.exp(shape * (edges - u) / b) / shape**2
        shares = np.maximum(np.diff((gammainc if shape > 0 else gammaincc)(shape**-2, w))[seen], 1e-300)
        expected = min(births.sum() / shares.sum(), 1) * shares
        return float(-births @ np.log(expected) - xlogy(max(1 - births.sum(), 0), max(1 - expected.sum(), 1e-12)))

    def fit(rates: Any) -> float:
        seen = ~np.isnan(rates)
        start = [15.5 + np.nanargmax(rates), np.log(4.5), -0.4]
        options: Any = {"xatol": 1e-5, "fatol": 1e-10}
        return -float(minimize(loss, start, (rates[seen], seen), "Nelder-Mead", options=options).fun)

    return lambda: [fit(rates) for rates in data["schedules"]]


def scenario(data: Any) -> Callable[[], Any]:
    """A loop over paths, each vectorized over ages. It gives the same indicators' bands as ours, from Lee-Carter."""
    fits = []
    for rates in data["rates"]:
        a = np.log(rates).mean(axis=1)
        u, s, vt = np.linalg.svd(np.log(rates) - a[:, None], full_matrices=False)
        fits.append((a, u[:, 0] / u[:, 0].sum(), s[0] * vt[0] * u[:, 0].sum()))
    changes = np.diff([k for _, _, k in fits])
    drift, root, span = changes.mean(axis=1), np.linalg.cholesky(np.cov(changes)), changes.shape[1]

    def path(rng: np.random.Generator) -> Any:
        shocks = root @ rng.standard_normal((2, 51))
        steps = np.cumsum(drift[:, None] + shocks[:, :1] / np.sqrt(span) + shocks[:, 1:], axis=1)
        m = np.exp([a[:, None] + np.outer(b, k[-1] + own) for (a, b, k), own in zip(fits, steps, strict=True)])
        alive = np.cumprod(np.concatenate([np.ones((2, 1, 50)), 1 - (m / (1 + m / 2))[:, :-1]], axis=1), axis=1)
        lived = alive / (1 + m / 2)
        lived[:, -1] = alive[:, -1] / m[:, -1]
        survival = lived[:, 1:] / lived[:, :-1]
        survival[:, -1] = lived[:, -1] / lived[:, -2:].sum(axis=1)
        people, found = data["people"], []
        for t in range(50):
            later = np.zeros_like(people)
            later[:, 1:] = people[:, :-1] * survival[..., t]
            later[:, -1] += people[:, -1] * survival[:, -1, t]
            births = data["fertility"] @ (people[0, 15:50] + later[0, 15:50]) / 2
            later[:, 0] = births * np.array([1, 1.05]) / 2.05 * lived[:, 0, t]
            below = np.cumsum(later.sum(axis=0))
            median, deaths = np.interp(below[-1] / 2, below, np.arange(1, 102)), people.sum() + births - below[-1]
            found.append((below[-1], below[14], below[64] - below[14], below[-1] - below[64], median, births, deaths))
            people = later
        return found

    def work() -> Any:
        rng = np.random.default_rng(1)
        return np.quantile([path(rng) for _ in range(1000)], [0.025, 0.1, 0.9, 0.975], axis=0)[1:3, -1, 0]

    return work


def areas(data: Any) -> Callable[[], Any]:
    """Hamilton and Perry's method in a loop over areas, each vectorized over ages."""

    def cohorts(people: Any) -> Any:
        return np.column_stack([people[:, :-2], people[:, -2:].sum(axis=1)])

    def projected(before: Any, now: Any) -> float:
        ratios = np.divide(now[:, 1:], start := cohorts(before), out=np.ones_like(start), where=start > 0)
        children = now[:, 0] / max(now[0, 3:10].sum(), 1)
        for _ in range(5):
            older = cohorts(now) * ratios
            now = np.column_stack([children * older[0, 2:9].sum(), older])
        return float(now.sum())

    return lambda: sum(map(projected, *data["areas"][-2:]))


def rows(data: Any) -> Callable[[], Any]:
    """pyarrow's reading into Python rows, each of which has two values."""
    import pyarrow as pa
    from pyarrow import csv

    content = long_csv(200, data)
    return lambda: 2 * len(csv.read_csv(pa.BufferReader(content), csv.ReadOptions(use_threads=False)).to_pylist())


if __name__ == "__main__":
    main({"log-gamma": log_gamma, "scenario": scenario, "areas": areas, "rows": rows})
