"""The course of a net migration rate, and its errors. The method is ours.

A history is summed up as a lasting level, a recent departure from it, and its roughness. How much of each is still
there at each horizon was learned from the world's countries.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.paths import Noise, stormy
from compute.tables import Floats

HORIZONS = (1, 2, 4, 7, 11, 16, 25)
"""Where the constants are learned. They run straight between these, and stay as they are after the last."""

LONG, RECENT = 20, 5

_LARGE = 0.03
_USUAL_ROUGHNESS, _WORTH_YEARS = 0.002, 3
_LIMITS = (-0.5, 0.5)


@dataclass(frozen=True)
class Constants:
    """`weights` and `spreads` are by horizon and term, flat. Of a path's errors a share is `lasting`, and the rest keep
    `memory` of the year before's.
    """

    version: str
    weights: tuple[float, ...]
    spreads: tuple[float, ...]
    lasting: float
    memory: float


@dataclass(frozen=True)
class Summary:
    """Of histories along the last axis. `terms` move the forecast, and `sizes` add up, squared, to its error."""

    level: Floats
    terms: Floats
    sizes: Floats

    @classmethod
    def of(cls, rates: Floats, spacing: int = 1) -> "Summary":
        """Rates that were seen every `spacing` years only look calm in between."""
        past = rates[..., -LONG:]
        level, years = np.median(past, axis=-1), past.shape[-1]
        off = past - level[..., None]
        unseen = _WORTH_YEARS * (1 - years / LONG)  # a short history cannot show that it is calm
        rough = (np.abs(off).sum(axis=-1) + unseen * _USUAL_ROUGHNESS) / (years + unseen) + 1e-6
        jitter = spacing * np.abs(np.diff(past, axis=-1)).mean(axis=-1)
        smooth = np.clip(1 - jitter / (np.sqrt(2) * rough), 0, 1)  # 0 for pure noise, and 1 for a steady drift
        steady = level**2 / (level**2 + rough**2)
        lasting, last, recent = _damped(level), _damped(off[..., -1]), _damped(off[..., -RECENT:].mean(axis=-1))
        terms = [lasting, lasting * steady, np.maximum(lasting, 0), last, last * smooth, recent, level - lasting]
        sizes = [_USUAL_ROUGHNESS + 0 * level, rough, jitter, np.abs(off[..., -1]), np.abs(level)]
        return cls(level, np.stack(terms, axis=-1), np.stack(sizes, axis=-1))

    def central(self, constants: Constants, horizon: int) -> Floats:
        return np.asarray(self.terms @ _by_horizon(constants.weights, horizon))

    def scales(self, constants: Constants, horizon: int) -> Floats:
        return np.asarray(np.sqrt(self.sizes**2 @ _by_horizon(constants.spreads, horizon) ** 2))


def paths(central: Floats, scales: Floats, constants: Constants, noise: Noise) -> Iterator[Floats]:
    """(1, paths) for each year, with heavy tails."""
    draws, storms = noise.stream("migration"), stormy(noise)
    for_good, passing = draws.standard_normal((2, noise.paths))
    for middle, scale in zip(central, scales, strict=True):
        error = np.sqrt(constants.lasting) * for_good + np.sqrt(1 - constants.lasting) * passing
        yield np.clip(middle + scale * storms * error, *_LIMITS)[None]
        passing = constants.memory * passing + np.sqrt(1 - constants.memory**2) * draws.standard_normal(noise.paths)


def _damped(rates: Floats) -> Floats:
    """Wars and booms count for little more than large ordinary flows."""
    return np.asarray(rates / np.sqrt(1 + (rates / _LARGE) ** 2))


def _by_horizon(flat: tuple[float, ...], horizon: int) -> Floats:
    """(terms, years)."""
    years = np.arange(1, horizon + 1)
    return np.array([np.interp(years, HORIZONS, term) for term in np.reshape(flat, (len(HORIZONS), -1)).T])
