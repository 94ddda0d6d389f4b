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


def _lee_carter_paths(by_sex: Any, years: int) -> Callable[[np.random.Generator], Any]:
    """Fits by SVD. A path is the rates (sexes, ages, years) of random walks with a drift that is in doubt."""
    fits = []
    for rates in by_sex:
        a = np.log(rates).mean(axis=1)
        u, s, vt = np.linalg.svd(np.log(rates) - a[:, None], full_matrices=False)
        fits.append((a, u[:, 0] / u[:, 0].sum(), s[0] * vt[0] * u[:, 0].sum()))
    changes = np.diff([k for _, _, k in fits])
    drift, root, span = changes.mean(axis=1), np.linalg.cholesky(np.atleast_2d(np.cov(changes))), changes.shape[1]

    def path(rng: np.random.Generator) -> Any:
        shocks = root @ rng.standard_normal((len(fits), years + 1))
        steps = np.cumsum(drift[:, None] + shocks[:, :1] / np.sqrt(span) + shocks[:, 1:], axis=1)
        return np.exp([a[:, None] + np.outer(b, k[-1] + own) for (a, b, k), own in zip(fits, steps, strict=True)])

    return path


def _survival(m: Any) -> tuple[Any, Any]:
    """Into each age after the first, and from birth."""
    alive = np.cumprod(np.concatenate([np.ones((2, 1, 50)), 1 - (m / (1 + m / 2))[:, :-1]], axis=1), axis=1)
    lived = alive / (1 + m / 2)
    lived[:, -1] = alive[:, -1] / m[:, -1]
    survival = lived[:, 1:] / lived[:, :-1]
    survival[:, -1] = lived[:, -1] / lived[:, -2:].sum(axis=1)
    return survival, lived[:, 0]


def _year(people: Any, survival: Any, of_newborn: Any, fertility: Any) -> tuple[Any, Any]:
    """The people a year later, and the same indicators as ours."""
    later = np.zeros_like(people)
    later[:, 1:] = people[:, :-1] * survival
    later[:, -1] += people[:, -1] * survival[:, -1]
    births = fertility @ (people[0, 15:50] + later[0, 15:50]) / 2
    later[:, 0] = births * np.array([1, 1.05]) / 2.05 * of_newborn
    below = np.cumsum(later.sum(axis=0))
    median, deaths = np.interp(below[-1] / 2, below, np.arange(1, 102)), people.sum() + births - below[-1]
    return later, (below[-1], below[14], below[64] - below[14], below[-1] - below[64], median, births, deaths)


def _bands(path: Callable[[np.random.Generator], Any]) -> Any:
    """A loop over paths, each vectorized over ages. The answer is the 80% band."""
    rng = np.random.default_rng(1)
    return np.quantile([path(rng) for _ in range(1000)], [0.025, 0.1, 0.9, 0.975], axis=0)[1:3]


def scenario(data: Any) -> Callable[[], Any]:
    rates = _lee_carter_paths(data["rates"], 50)

    def path(rng: np.random.Generator) -> Any:
        (survival, of_newborn), people, found = _survival(rates(rng)), data["people"], []
        for t in range(50):
            people, seen = _year(people, survival[..., t], of_newborn[:, t], data["fertility"])
            found.append(seen)
        return found

    return lambda: _bands(path)[:, -1, 0]


def groups(data: Any) -> Callable[[], Any]:
    rates = _lee_carter_paths(data["rates"], 50)
    fertility = [data["fertility"] * (1 + more / data["fertility"].sum()) for more in (0, 0.1)]

    def path(rng: np.random.Generator) -> Any:
        (survival, of_newborn), people, found = _survival(rates(rng)), [data["people"] / 2] * 2, []
        for t in range(50):
            moved = 0.01 * (people[1] - people[0])
            both = zip((people[0] + moved, people[1] - moved), fertility, strict=True)
            stepped = [_year(own, survival[..., t], of_newborn[:, t], births) for own, births in both]
            people = [later for later, _ in stepped]
            found.append([seen for _, seen in stepped])
        return found

    return lambda: _bands(path)[:, -1, 0, 0]


def valuation(data: Any) -> Callable[[], Any]:
    rates, years = _lee_carter_paths(data["rates"][1:], 70), np.arange(70)
    reached, discount = np.minimum(np.arange(60, 96)[:, None] + years, 100), 1.03**-years

    def path(rng: np.random.Generator) -> Any:
        m, amounts = rates(rng)[0][reached, years], data["people"][1, 60:96]
        payments = np.append(amounts.sum(), amounts @ np.cumprod(1 - m / (1 + m / 2), axis=1)[:, :-1])
        return [value := payments @ discount, payments @ (discount * years) / value, *payments]

    return lambda: _bands(path)[:, 0]


def fertility_forecast(data: Any) -> Callable[[], Any]:
    """After Lee (1993): a fixed pattern of change by age, times a random walk. All paths are taken at once."""

    def work() -> Any:
        rates = data["births"]
        u, s, vt = np.linalg.svd(rates - rates.mean(axis=1, keepdims=True), full_matrices=False)
        k = np.cumsum(np.diff(s[0] * vt[0]).std() * np.random.default_rng(1).standard_normal((50, 1000)), axis=0)
        paths = np.maximum(rates[:, -1, None, None] + u[:, 0, None, None] * k, 0)
        return np.quantile([*paths, paths.sum(axis=0)], [0.5, 0.025, 0.1, 0.9, 0.975], axis=-1)[0, -1, 0]

    return work


def splitting(data: Any) -> Callable[[], Any]:
    """The penalized composite link model of Rizzi, Gampe and Eilers (2015), a year at a time, with one penalty."""
    belongs = 1.0 * (np.minimum(np.arange(101) // 5, 17) == np.arange(18)[:, None])
    bends = np.diff(np.eye(101), 2, axis=0)
    penalty = 10 * bends.T @ bends

    def split(totals: Any) -> Any:
        logs = np.log(totals / belongs.sum(axis=1)) @ belongs
        for _ in range(50):
            slopes, sums = belongs * np.exp(logs), belongs @ np.exp(logs)
            score = slopes.T @ (totals / sums - 1) - penalty @ logs
            logs = logs + (step := np.linalg.solve(slopes.T / sums @ slopes + penalty, score))
            if np.abs(step).max() < 1e-3:
                break
        return np.exp(logs)

    return lambda: [split(totals)[72] for totals in (belongs @ data["deaths"]).T]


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
    works = (log_gamma, scenario, groups, valuation, fertility_forecast, splitting, areas, rows)
    main({work.__name__.replace("_", "-"): work for work in works})
