"""How far the last year of a series lies from its course."""

from dataclasses import dataclass

import numpy as np

from compute.tables import Series

_HISTORY = 30
_FEWEST_STEPS = 5
_LONGEST_SHOCK = 3
_NOISE_QUANTILE = 0.8
_SIGMAS_AT_THAT_QUANTILE = 1.2816


@dataclass(frozen=True)
class Departure:
    """The last value less what its course led one to expect, and how sure that is, in robust standard deviations."""

    size: float
    score: float


def last_departure(series: Series, least_noise: float = 0.0) -> Departure | None:
    """The worst of three readings: that a shock came in the last year, or came one or two years before and lasts.

    Drift and noise come from quantiles of the steps before the shock, so that older shocks do not hide it.
    Noise counts as at least a third of the drift, so that a smooth series is not flagged for a trifle.
    None if the series is too short to judge.
    """
    seen = np.isfinite(series.values)
    years, values = series.labels[seen][-_HISTORY:], series.values[seen][-_HISTORY:]
    departures = []
    for back in range(1, min(_LONGEST_SHOCK, len(years) - 1 - _FEWEST_STEPS) + 1):
        gaps, changes = np.diff(years[:-back]), np.diff(values[:-back])
        drift = np.median(changes / gaps)
        scatter = np.quantile(np.abs(changes - drift * gaps) / np.sqrt(gaps), _NOISE_QUANTILE)
        noise = max(scatter / _SIGMAS_AT_THAT_QUANTILE, abs(drift) / 3, least_noise, 1e-9)
        spans = years[-back:] - years[-back - 1]
        sizes = values[-back:] - values[-back - 1] - drift * spans
        scores = np.sign(sizes[-1]) * sizes / (noise * np.sqrt(spans))
        departures.append(Departure(float(sizes[-1]), max(float(scores.min()), 0.0)))
    return max(departures, key=lambda departure: departure.score, default=None)
