"""Completes every cohort: by the trend, or steered so that a reference cohort reaches a target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from compute.fertility.cohorts.course import CohortModel
from compute.fertility.cohorts.extended_lee_carter import fit_extended_lee_carter
from compute.fertility.cohorts.joining import fading, joined, returning, within_parity
from compute.fertility.cohorts.lexis import Lexis
from compute.fertility.cohorts.log_gamma import fit_log_gamma_cohorts
from compute.fertility.cohorts.targets import Target
from compute.fertility.cohorts.timing import shifted
from compute.problems import DataError
from compute.tables import Floats, Mask, ratio
from compute.timeseries.easing import smoothstep

Method = Literal["log-gamma", "extended-lee-carter"]

_REFERENCE_AGE = 15
_FARTHEST_REFERENCE = 100
_FARTHEST_PUSH, _FARTHEST_SHIFT, _MOST_ROUNDS = 6.0, 10.0, 20
_UNMOVED_AGE = 38
_SHORTEST_PASSAGE = 5
_ONSETS = (0.75, 0.87)
_MOST_GUESSED = 0.05


@dataclass(frozen=True)
class Completion:
    """Rates on the grid `lexis`: `rates` has the observed ones where they exist, and `model` never does."""

    lexis: Lexis
    rates: Floats
    model: Floats
    limited: Mask

    @property
    def known_from_the_start(self) -> Mask:
        """Marks the cohorts that had hardly any of their births before the data begin."""
        past = ~np.maximum.accumulate(self.lexis.seen, axis=1) & (self.lexis.years <= self.lexis.last_year)
        return np.asarray((self.rates * past).sum(axis=(0, 1)) <= _MOST_GUESSED * self.rates.sum(axis=(0, 1)))

    @property
    def share_observed(self) -> Floats:
        """Of each cohort's completed fertility."""
        return ratio(np.nansum(self.lexis.rates, axis=(0, 1)), self.rates.sum(axis=(0, 1)))


def reference_cohort(lexis: Lexis, wanted: int | None) -> int:
    """By default those aged 15 in the last year, as in Japan's official projections."""
    if wanted is None:
        return lexis.last_year - _REFERENCE_AGE
    first = max(
        lexis.last_year - int(lexis.ages[-1]) + 1, int(lexis.observed_years[0]) - _REFERENCE_AGE, lexis.cohorts[0]
    )
    if not first <= wanted <= lexis.last_year + _FARTHEST_REFERENCE:
        message = (
            f"The reference cohort must be unfinished in {lexis.last_year}, and no older than {_REFERENCE_AGE} when "
            f"the data begin. Choose one from {first} to {lexis.last_year + _FARTHEST_REFERENCE}, not {wanted}."
        )
        raise DataError("out_of_range", message, "reference_cohort")
    return wanted


class Completer:
    """One fit, from which any number of futures follow. Cohorts after the reference cohort repeat it."""

    def __init__(self, lexis: Lexis, method: Method, reference: int, last_cohort: int) -> None:
        self.reference = reference
        self.modelled = lexis.through(max(reference, lexis.last_year - _REFERENCE_AGE))
        self.lexis = lexis.through(max(last_cohort, int(self.modelled.cohorts[-1]), int(lexis.cohorts[-1])))
        fit = fit_log_gamma_cohorts if method == "log-gamma" else fit_extended_lee_carter
        self.model: CohortModel = fit(self.modelled)
        self._column = lexis.column(reference)
        # A target moves no cohort that is nearly done, and no past year. It sets in and levels off smoothly.
        unmoved = min(lexis.last_year - _UNMOVED_AGE, reference - _SHORTEST_PASSAGE)
        way = np.interp(self.modelled.cohorts, (unmoved, reference), (0.0, 1.0))
        self._passage, self._of_timing = (
            smoothstep(way) * (1 - fading(onset, np.maximum(self.modelled.years - lexis.last_year, 0)))
            for onset in _ONSETS
        )

    @cached_property
    def trend(self) -> Completion:
        return self.steered(Target())

    def steered(self, target: float | Target) -> Completion:
        """The trend, with its level and then its timing moved until the reference cohort meets the target."""
        target, orders = Target.of(target), self.modelled.orders
        own = [target.orders.get(order, Target()) for order in orders]

        def pushed(pushes: Floats) -> Floats:
            return self._up_to_reference(self.model.rates(pushes[:, None, None] * self._passage))[0]

        def total(pushes: Floats, of: Mask) -> float:
            return float(pushed(pushes)[of, :, self._column].sum())

        pushes = _meeting(total, target.completed, [each.completed for each in own], _FARTHEST_PUSH)
        model = self.model.rates(pushes[:, None, None] * self._passage)
        rates, limited = self._up_to_reference(model)

        def moved(shifts: Floats) -> Floats:
            return shifted(self.modelled, rates, shifts[:, None, None] * self._of_timing)

        def mean_age(shifts: Floats, of: Mask) -> float:
            births = moved(shifts)[of, :, self._column].sum(axis=0) + 1e-100
            return float(np.average(self.modelled.ages + 0.5, weights=births))

        shifts = _meeting(mean_age, target.mean_age, [each.mean_age for each in own], _FARTHEST_SHIFT)
        return self._complete(model, moved(shifts), limited)

    def _up_to_reference(self, model: Floats) -> tuple[Floats, Mask]:
        return within_parity(self.modelled, joined(self.modelled, model))

    def _complete(self, model: Floats, rates: Floats, limited: Mask) -> Completion:
        columns, n = np.arange(len(self.lexis.cohorts)), self._column + 1
        model = model[:, :, np.minimum(columns, model.shape[2] - 1)]
        # Later cohorts that were observed go on from their own rates to the reference cohort's.
        repeated = rates[:, :, np.minimum(columns, self._column)]
        repeated = np.where(
            (columns < n) | self.lexis.seen | (self.lexis.years > self.lexis.last_year), repeated, model
        )
        final, limited_later = within_parity(self.lexis, returning(self.lexis, repeated))
        final[:, :, :n], limited_later[:, :n] = rates[:, :, :n], limited[:, :n]
        return Completion(self.lexis, final, model, limited_later)


def _meeting(
    measure: Callable[[Floats, Mask], float], of_all: float | None, by_order: Sequence[float | None], farthest: float
) -> Floats:
    """A move for each order, at which a `measure` of some orders has the wanted values. Orders without one move alike.

    Each order has its births after the one before, so they are set in turn, until none changes.
    """
    moves, units = np.zeros(len(by_order)), np.eye(len(by_order), dtype=bool)
    goals = [(units[n], units[n], wanted) for n, wanted in enumerate(by_order) if wanted is not None]
    if of_all is not None:
        goals.append((np.array([wanted is None for wanted in by_order]), units.any(axis=0), of_all))
    for _ in range(_MOST_ROUNDS if len(goals) > 1 else 1):
        before = moves
        for moving, measured, wanted in goals:
            moves = _moved_until(measure, moves, moving, measured, wanted, farthest)
        if np.abs(moves - before).max() < 1e-6:
            break
    return moves


def _moved_until(
    measure: Callable[[Floats, Mask], float], moves: Floats, moving: Mask, of: Mask, wanted: float, farthest: float
) -> Floats:
    from scipy.optimize import brentq  # slow to import, and only targets need it

    def gap(move: float) -> float:
        return measure(np.where(moving, move, moves), of) - wanted

    end = -np.sign(start := gap(0.0)) * farthest
    return np.where(moving, brentq(gap, 0.0, end, xtol=1e-10) if start * gap(end) < 0 else end, moves)
