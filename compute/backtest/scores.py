"""From many outcomes to the scores and the ranking of methods."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compute.backtest.outcomes import Outcomes
from compute.tables import Band, Floats, Ints

BASELINE = "frozen_rates"

Trials = Mapping[Hashable, Mapping[str, Mapping[str, Outcomes]]]
"""By case (a population at an origin), method and measure. A method is absent from a case in which it failed."""


@dataclass(frozen=True)
class Score:
    """`relative_error` is the mean absolute error over that of frozen rates in the same cells."""

    method: str
    measure: str
    cells: int
    mean_absolute_error: float
    bias: float
    relative_error: float


@dataclass(frozen=True)
class BandScore:
    """The interval score is Gneiting and Raftery's: the width, plus a penalty for each miss. Lower is better."""

    method: str
    measure: str
    level: int
    coverage: float
    interval_score: float


@dataclass(frozen=True)
class Pooled:
    """One method's outcomes of one measure over all cases, with the baseline's errors in the same cells."""

    method: str
    measure: str
    outcomes: Outcomes
    naive: Floats

    def score(self, keep: Ints | slice = slice(None)) -> Score:
        errors, naive = self.outcomes.errors[keep], float(np.abs(self.naive[keep]).mean())
        size = float(np.abs(errors).mean())
        return Score(
            self.method, self.measure, len(errors), size, float(errors.mean()), size / naive if naive else np.nan
        )

    def scores_by(self, labels: Ints) -> Iterator[tuple[int, Score]]:
        return ((int(label), self.score(np.flatnonzero(labels == label))) for label in np.unique(labels))

    def band_scores(self) -> Iterator[BandScore]:
        for level, band in self.outcomes.bands.items():
            if len(lower := band.lower[known := np.isfinite(band).all(axis=0)]):
                missed = np.maximum(lower, 0) + np.maximum(-band.upper[known], 0)
                score = band.upper[known] - lower + 200 / (100 - level) * missed
                yield BandScore(self.method, self.measure, level, float((missed == 0).mean()), float(score.mean()))


def pool(trials: Trials) -> list[Pooled]:
    """Within a case, all methods are judged on the cells that all of them forecast."""
    gathered: dict[tuple[str, str], list[tuple[Outcomes, Floats]]] = defaultdict(list)
    for methods in trials.values():
        for measure in methods[BASELINE]:
            shared = _on_shared_cells({name: own[measure] for name, own in methods.items() if measure in own})
            for name, outcomes in shared.items():
                gathered[name, measure] += [(outcomes, shared[BASELINE].errors)] * bool(len(outcomes.errors))
    return [
        Pooled(
            name, measure, _joined([outcomes for outcomes, _ in parts]), np.concatenate([naive for _, naive in parts])
        )
        for (name, measure), parts in gathered.items()
        if parts
    ]


def ranking(pooled: Sequence[Pooled], methods: Sequence[str]) -> list[tuple[str, float]]:
    """By the mean over measures of the relative error. Where a method gave nothing, it counts as frozen rates."""
    naive = {each.measure: float(np.abs(each.naive).sum()) for each in pooled if each.method == BASELINE}
    naive = {measure: total for measure, total in naive.items() if total > 0}
    scores = dict.fromkeys(methods, 1.0)
    for each in (each for each in pooled if each.measure in naive):
        scores[each.method] += (
            float(np.abs(each.outcomes.errors).sum() - np.abs(each.naive).sum()) / naive[each.measure] / len(naive)
        )
    return sorted(scores.items(), key=lambda entry: entry[1])


def _on_shared_cells(methods: Mapping[str, Outcomes]) -> dict[str, Outcomes]:
    keys = {
        name: each.ages * 10_000 + each.horizons
        for name, each in methods.items()
        if len(each.errors) or name == BASELINE
    }
    shared = sorted(set.intersection(*(set(own.tolist()) for own in keys.values())))
    return {
        name: methods[name].where(np.intersect1d(own, shared, return_indices=True)[1]) for name, own in keys.items()
    }


def _joined(parts: Sequence[Outcomes]) -> Outcomes:
    bands = {level: Band(*np.hstack([part.bands[level] for part in parts])) for level in parts[0].bands}
    ages, horizons, errors = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("ages", "horizons", "errors")
    )
    return Outcomes(ages, horizons, errors, bands)
