"""Sample paths. They are made and used a year at a time, so that memory does not grow with the horizon."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from compute.problems import DataError
from compute.tables import Band, Floats, Ints, Series

MOST_KEPT_CELLS = 25_000_000
TAILS = 5
"""The degrees of freedom of Student's t, which the errors of real forecasts follow better than the normal law."""
_WORST_STORM = 3.0


@dataclass(frozen=True)
class Noise:
    """The chance behind a set of paths.

    `leading` (years, paths) holds the standard normal shocks that move a model's overall level. Two models are
    correlated through them. Whatever else a model needs, it draws from a named `stream`.
    """

    seed: tuple[int, ...]
    first_year: int
    leading: Floats

    @classmethod
    def drawn(cls, seed: Sequence[int], years: Ints, paths: int) -> "Noise":
        shocks = np.random.default_rng(list(seed)).standard_normal((years[-1] - years[0] + 1, paths))
        return cls(tuple(seed), int(years[0]), shocks)

    @property
    def paths(self) -> int:
        return int(self.leading.shape[1])

    def shocks(self, years: Ints) -> Floats:
        return self.leading[years - self.first_year]

    def stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([*self.seed, *name.encode()])

    def following(self, leader: "Noise", correlation: float) -> "Noise":
        return replace(self, leading=correlation * leader.leading + np.sqrt(1 - correlation**2) * self.leading)

    def split(self, parts: int) -> list["Noise"]:
        shares = np.array_split(self.leading, min(parts, self.paths), axis=1)
        return [Noise((*self.seed, n + 1), self.first_year, share) for n, share in enumerate(shares)]


Sampler = Callable[[Noise], Iterator[Floats]]
"""Yields the rates (ages, paths) of each projected year in turn. The same noise gives the same rates."""


def stormy(noise: Noise) -> Floats:
    """A factor for each path's normal errors, which gives them heavy tails: some futures are calm, and some are not."""
    return np.sqrt(TAILS / noise.stream("storms").chisquare(TAILS, noise.paths)).clip(max=_WORST_STORM)


def pooled(samplers: Sequence[Sampler]) -> Sampler:
    """Shares the paths out evenly, as among the refits of a bootstrap."""

    def sample(noise: Noise) -> Iterator[Floats]:
        running = [sampler(part) for sampler, part in zip(samplers, noise.split(len(samplers)), strict=False)]
        return (np.concatenate(year, axis=1) for year in zip(*running, strict=True))

    return sample


def correlation_of_changes(histories: Sequence[Series]) -> Floats:
    """Of the yearly changes in the years that all have. A series that does not vary is independent of the rest."""
    years = np.array(sorted(set.intersection(*(set(history.labels.tolist()) for history in histories))))
    if len(years) < 4:
        return np.eye(len(histories))
    gaps, changes = np.diff(years), np.diff([history.at(years) for history in histories], axis=1)
    shocks = (changes - changes.sum(axis=1, keepdims=True) * gaps / gaps.sum()) / np.sqrt(gaps)
    size = np.linalg.norm(shocks, axis=1, keepdims=True)
    shocks /= np.where(size > 1e-9 * np.abs(changes).max(axis=1, keepdims=True), size, np.inf)
    return np.where(np.eye(len(histories)), 1.0, (shocks @ shocks.T).clip(-1, 1))


def correlated_shocks(noise: Noise, years: Ints, correlation: Floats) -> Floats:
    """Standard normal shocks (indices, years, paths). The first index takes the leading ones."""
    others = noise.stream("indices").standard_normal((len(years), len(correlation) - 1, noise.paths))
    independent = np.concatenate([noise.shocks(years)[None], others.swapaxes(0, 1)])
    return np.tensordot(square_root(correlation), independent, axes=1)


def square_root(covariance: Floats) -> Floats:
    """The lower Cholesky factor, also of a matrix that is singular, as that of an index without noise is."""
    return np.linalg.cholesky(covariance + np.diag(1e-10 * np.diag(covariance) + 1e-300)).astype(np.float64)


def tails(level: int) -> Floats:
    """The probabilities at the ends of a central interval of `level` percent."""
    return np.array([(100 - level) / 200, (100 + level) / 200])


def bands_of(outcomes: Floats, levels: Iterable[int]) -> dict[int, Band]:
    """Central intervals over the last axis. NaN where any path is. One sort is quicker than NumPy's quantiles."""
    ordered, last, levels = np.sort(outcomes, axis=-1), outcomes.shape[-1] - 1, list(levels)
    below, share = np.divmod(np.ravel([tails(level) for level in levels]) * last, 1)
    low, high = (ordered[..., np.minimum(below.astype(np.int64) + step, last)] for step in (0, 1))
    ends = np.where(np.isnan(ordered[..., -1:]), np.nan, low + share * (high - low))
    return {level: Band(ends[..., 2 * n], ends[..., 2 * n + 1]) for n, level in enumerate(levels)}


def stacked(by_year: Sequence[dict[int, Band]]) -> dict[int, Band]:
    """Each year's bands, side by side along a new last axis."""
    return {level: Band(*np.stack([bands[level] for bands in by_year], axis=-1)) for level in by_year[0]}


@dataclass(frozen=True)
class KeptPaths:
    """The first paths of a simulation, for the caller: `values` is (paths, ages, years), in single precision."""

    ages: Ints
    years: Ints
    values: NDArray[np.float32]

    @classmethod
    def empty(cls, paths: int, ages: Ints, years: Ints) -> "KeptPaths":
        require_room(paths, len(ages) * len(years))
        return cls(ages, years, np.empty((paths, len(ages), len(years)), dtype=np.float32))

    def keep(self, column: int, outcomes: Floats) -> None:
        self.values[:, :, column] = outcomes[:, : len(self.values)].T.clip(max=1e30)


def require_drawn(kept: int, paths: int) -> None:
    if kept > paths:
        raise DataError("out_of_range", f"{kept} paths cannot be kept of {paths}. Raise `simulations`.", "keep_paths")


def require_room(paths: int, cells_each: int) -> None:
    if paths * cells_each > MOST_KEPT_CELLS:
        message = (
            f"{paths} paths of {cells_each} cells pass the limit of {MOST_KEPT_CELLS:,} cells. "
            f"Keep {MOST_KEPT_CELLS // cells_each} at most, and get more from runs with other seeds."
        )
        raise DataError("out_of_range", message, "keep_paths")
