"""Our method: each area changes as the whole does, times a level and an age pattern of its own.

Both borrow from areas that are alike. The caller's own history says how much of a level lasts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.population.areas.change import Change, among, cohorts
from compute.population.areas.counts import AreaCounts
from compute.screens import humans
from compute.tables import Floats, Ints, Mask

PERIOD = 5
"""Years. History is taken in such periods, and all that fades does so by them."""

# The weight of a period, beside the next one's.
_MEMORY_OF_WHOLE, _MEMORY_OF_PATTERN, _MEMORY_OF_CHILDREN = 0.7, 0.3, 0.5
_MEMORIES_OF_LEVEL, _USUAL_MEMORY, _AREAS_TO_CHOOSE = np.linspace(0.1, 1, 10), 0.4, 300
# What is left after a period.
_OWN_LEVEL_LASTS, _PATTERN_LASTS, _CHILDREN_LAST, _DEATHS_LAST = 0.85, 0.96, 0.87, 0.95
_USUAL_WEIGHTS, _MOST_WEIGHTS = np.array([1.0, 0.65]), np.array([1.1, 1.0])
# How many people it takes for an area's own figure to count half.
_FOR_A_LEVEL, _FOR_A_CELL, _FOR_CHILDREN, _FOR_A_SEX = 300, 300, 100, 50
_FOR_OLD_AGE, _FOR_A_RATIO = 300, 20
_USUAL_DEATHS = 0.2
_RIDGE_OF_KINDS, _RIDGE_OF_WEIGHTS = 60.0, 0.04
_PATTERNS, _AREAS_FOR_PATTERNS = 2, 10
_SETTLED_AGE, _OLD_AGE = 55, 60


class Levels(NamedTuple):
    """By area, the log of a period's growth over the whole's: what areas of its kind have, and the rest."""

    of_kind: Floats
    own: Floats


@dataclass(frozen=True)
class Pooled:
    """`weights` say how much of each part of the `levels` is there in the next period. `misses` (cases, 3) are the
    past errors of that rule, with the area's size and its level. `swing` is how far the whole's migration moves.
    """

    ages: Ints
    whole: Floats
    swing: float
    levels: Levels
    weights: Floats
    memory: float
    misses: Floats
    patterns: Floats
    whole_children: Floats
    own_children: Floats

    def changes(self, people: Floats, steps: int) -> Iterator[Change]:
        """The areas' cohorts together are kept to those of the whole, as growing areas would otherwise run away."""
        step, mothers = int(self.ages[1]), _mothers(self.ages)
        dying = (self.ages[1:] >= _OLD_AGE) & (self.ages[1:] < self.ages[-1]) & (self.whole < 0)
        for n in range(steps):
            before, after = max((n + 0.5) * step / PERIOD - 0.5, 0), (n + 0.5) * step / PERIOD + 0.5
            whole = np.exp(np.where(dying, self.whole * _DEATHS_LAST**after, self.whole))
            lasting = self.weights * np.array([min(self.weights[0], 1), _OWN_LEVEL_LASTS]) ** before
            level = lasting @ np.array(self.levels) * step / PERIOD
            own = np.exp(level[:, None, None] * _mobility(self.ages) + _PATTERN_LASTS**after * self.patterns)
            start = cohorts(people)
            own *= (start.sum(axis=0) + 1e-100) / ((own * start).sum(axis=0) + 1e-100)
            children = np.exp(_CHILDREN_LAST**after * self.own_children)[:, None] * self.whole_children
            people = (change := Change(whole * own, children, mothers)).applied(people)
            yield change


def fit(past: AreaCounts, ordinary: Mask) -> Pooled:
    """From counts a step apart. Only `ordinary` steps are learned from, unless there are none."""
    ordinary = ordinary if ordinary.any() else np.ones_like(ordinary)
    per, counts, mobility = PERIOD // past.step, past.counts, _mobility(past.ages)
    firsts = np.arange(len(ordinary) % per if len(ordinary) > per else 0, len(ordinary), per)
    start, end = (
        np.add.reduceat(each * ordinary[..., None, None], firsts)
        for each in (cohorts(counts[:-1]), counts[1:, ..., 1:])
    )
    expected = start * ((end.sum(axis=1) + 1e-100) / (start.sum(axis=1) + 1e-100))[:, None]
    moving = (expected * mobility**2).sum(axis=(2, 3)) + 1
    seen = np.log(np.maximum(1 + ((end - expected) * mobility).sum(axis=(2, 3)) / moving, 0.1))
    history = _History(past.ages, per * seen, start.sum(axis=(2, 3)) > 0, counts[[*firsts[1:], -1]])
    memory, weights, misses = history.tuned()
    return Pooled(
        past.ages,
        *_of_the_whole(past.ages, start.sum(axis=1), end.sum(axis=1)),
        history.levels(len(firsts), memory),
        weights,
        memory,
        misses,
        _patterns(expected * np.exp(seen[..., None, None] * mobility), end),
        *_children(past),
    )


@dataclass(frozen=True)
class _History:
    """By periods and areas: the levels that were `seen`, whether they are `known`, and the `people` at the end."""

    ages: Ints
    seen: Floats
    known: Mask
    people: Floats

    def levels(self, periods: int, memory: float) -> Levels:
        """From the first `periods`. An area's kind is its size, and its shares of young adults and of the old."""
        weights = _fading(periods, memory)[:, None] * self.known[:periods]
        mean = (weights * self.seen[:periods]).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-100)
        by_age = self.people[periods - 1].sum(axis=1)
        sizes = np.maximum(by_age.sum(axis=1), 1)
        trust = sizes / (sizes + _FOR_A_LEVEL) * weights.any(axis=0)
        traits = [np.log(sizes), *(by_age @ among(self.ages, ages) / sizes for ages in ((20, 39), (65, 200)))]
        kinds = np.column_stack([np.ones(len(sizes)), *(_standardized(each, trust) for each in traits)])
        ridge = np.array([1e-6, *[_RIDGE_OF_KINDS] * len(traits)])
        of_kind = kinds @ _least_absolute(kinds, mean, trust, np.zeros(len(ridge)), ridge)
        return Levels(of_kind, (mean - of_kind) * trust)

    def tuned(self) -> tuple[float, Floats, Floats]:
        """The memory and the weights that would have foretold each period best from those before it."""
        if len(self.seen) < 2:
            return _USUAL_MEMORY, _USUAL_WEIGHTS, np.zeros((0, 3))
        sizes, outcomes = self.people[:-1].sum(axis=(2, 3)), self.seen[1:].ravel()
        trust = (_fading(len(sizes), 0.7)[:, None] * self.known[1:] * sizes / (sizes + _FOR_A_LEVEL)).ravel()

        def tried(memory: float) -> tuple[Floats, Floats]:
            parts = np.vstack([np.transpose(self.levels(t, memory)) for t in range(1, len(self.seen))])
            weights = _least_absolute(parts, outcomes, trust, _USUAL_WEIGHTS, np.full(2, _RIDGE_OF_WEIGHTS))
            weights = weights.clip(0, _MOST_WEIGHTS)
            return weights, parts @ weights

        memory = _USUAL_MEMORY
        if len(self.seen) > 2:  # two earlier periods can be averaged
            best = min(_MEMORIES_OF_LEVEL, key=lambda each: float(trust @ np.abs(outcomes - tried(each)[1])))
            cases = self.known[2:].sum()
            memory += float((best - memory) * cases / (cases + _AREAS_TO_CHOOSE))
        weights, foretold = tried(memory)
        return memory, weights, np.column_stack([outcomes - foretold, sizes.ravel(), foretold])[trust > 0]


def _of_the_whole(ages: Ints, start: Floats, end: Floats) -> tuple[Floats, float]:
    """Log ratios (sexes, ages), and the doubt about their level in a period.

    Migration is averaged over the periods, but deaths fall, so theirs is the last. A small whole borrows from earlier
    periods, from the other sex, and from a usual life table.
    """
    usual, old = np.exp(-ages[1] * humans.death_rates(ages, "open", _USUAL_DEATHS)[1:]), ages[1:] >= _OLD_AGE
    both = (end.sum(axis=1, keepdims=True) + _FOR_A_RATIO * usual) / (start.sum(axis=1, keepdims=True) + _FOR_A_RATIO)
    borrowed = np.where(old, _FOR_A_RATIO / 2, _FOR_A_SEX)
    logs = np.log((end + borrowed * both) / (start + borrowed))[start.any(axis=(1, 2)) | ~start.any()]
    memory = _MEMORY_OF_WHOLE * np.where(old, _FOR_OLD_AGE / (_FOR_OLD_AGE + start[-1]), 1)
    weights = memory ** np.arange(len(logs))[::-1, None, None]
    moving = logs[..., ages[1:] < _SETTLED_AGE] * PERIOD / ages[1]
    swings = np.append(np.diff(moving.mean(axis=(1, 2))), np.abs(moving[-1]).mean())
    return (weights * logs).sum(axis=0) / weights.sum(axis=0), float(np.sqrt(np.mean(swings**2)))


def _patterns(expected: Floats, end: Floats) -> Floats:
    """Each cell is shrunk toward what the areas' few leading patterns say, such as that of losing students."""
    expected, end = (np.tensordot(_fading(len(end), _MEMORY_OF_PATTERN), each, axes=1) for each in (expected, end))
    seen = np.log((end + 1) / (expected + 1)).reshape(len(end), -1)
    trust = (expected / (expected + _FOR_A_CELL)).reshape(len(end), -1)
    usual = np.zeros_like(seen)
    if len(seen) > _AREAS_FOR_PATTERNS:
        mean = (trust * seen).sum(axis=0) / (trust.sum(axis=0) + 1e-9)
        departures = trust * (seen - mean)
        leading = np.linalg.eigh(departures.T @ departures)[1][:, -_PATTERNS:]
        normal = leading.T @ (trust[..., None] * leading) + 0.1 * np.eye(_PATTERNS)
        usual = mean + np.linalg.solve(normal, (departures @ leading)[..., None])[..., 0] @ leading.T
    return np.asarray((usual + trust * (seen - usual)).reshape(end.shape))


def _children(past: AreaCounts) -> tuple[Floats, Floats]:
    """The whole's by sex per woman, and the log of each area's over that."""
    women, young = past.counts[:, :, 0] @ _mothers(past.ages), past.counts[..., 0]
    whole = young.sum(axis=(1, 2)) / np.maximum(women.sum(axis=1), 1e-100)
    weights = _fading(len(whole), _MEMORY_OF_CHILDREN ** (past.step / PERIOD))
    own = (weights @ young.sum(axis=2) + _FOR_CHILDREN) / (weights @ (women * whole[:, None]) + _FOR_CHILDREN)
    by_sex = young.sum(axis=(0, 1)) + _FOR_CHILDREN * np.array([1, 1.05])
    chance = _FOR_CHILDREN / (_FOR_CHILDREN + young[-1].sum())
    level = (1 - chance) * whole[-1] + chance * np.average(whole, weights=weights * women.sum(axis=1) + 1e-100)
    return level * by_sex / by_sex.sum(), np.log(own)


def _mothers(ages: Ints) -> Floats:
    """Women count by how many children of the first age group those of their age usually have."""
    return np.asarray(np.exp(-(((ages - 28.7) / 6.5) ** 2) / 2) * among(ages, (15, 49)))


def _mobility(ages: Ints) -> Floats:
    return np.where(ages[1:] < _SETTLED_AGE, 1.0, 0.5)


def _fading(periods: int, memory: float) -> Floats:
    return np.asarray(memory ** np.arange(periods - 1, -1, -1.0))


def _standardized(trait: Floats, weights: Floats) -> Floats:
    off = trait - np.average(trait, weights=weights + 1e-100)
    return np.asarray((off / (np.sqrt(np.average(off**2, weights=weights + 1e-100)) + 1e-9)).clip(-4, 4))


def _least_absolute(terms: Floats, outcomes: Floats, trust: Floats, usual: Floats, ridge: Floats) -> Floats:
    """Errors beyond 1% count by their size, and not by its square. The `ridge` pulls toward the `usual`."""
    found = usual
    for _ in range(12):
        weighted = terms.T * trust / np.maximum(np.abs(outcomes - terms @ found) / 0.01, 1)
        found = np.asarray(np.linalg.solve(weighted @ terms + np.diag(ridge), weighted @ outcomes + ridge * usual))
    return found
