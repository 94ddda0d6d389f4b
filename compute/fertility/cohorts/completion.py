"""Completes every cohort: by the trend, or steered so that a reference cohort reaches a target."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from compute.fertility.cohorts.course import CohortModel
from compute.fertility.cohorts.extended_lee_carter import fit_extended_lee_carter
from compute.fertility.cohorts.joining import fading, joined, returning, within_parity
from compute.fertility.cohorts.lexis import Lexis
from compute.fertility.cohorts.log_gamma import fit_log_gamma_cohorts
from compute.problems import DataError
from compute.tables import Floats, Mask, ratio

Method = Literal["log-gamma", "extended-lee-carter"]

_REFERENCE_AGE = 15
_FARTHEST_REFERENCE = 100
_FARTHEST_PUSH = 6.0
_UNMOVED_AGE = 38
_SHORTEST_PASSAGE = 5
_ONSET = 0.75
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
        self._passage = (
            way**2 * (3 - 2 * way) * (1 - fading(_ONSET, np.maximum(self.modelled.years - lexis.last_year, 0)))
        )

    @cached_property
    def trend(self) -> Completion:
        return self._complete(0 * self._passage)

    def steered(self, target: float) -> Completion:
        """The trend with its level moved until the reference cohort has `target` children, or as near as it gets."""
        from scipy.optimize import brentq  # slow to import, and only targets need it

        def gap(push: float) -> float:
            rates, _ = self._up_to_reference(self.model.rates(push * self._passage))
            return float(rates[:, :, self._column].sum()) - target

        farthest = -np.sign(gap(0.0)) * _FARTHEST_PUSH
        push = brentq(gap, 0.0, farthest, xtol=1e-10) if gap(0.0) * gap(farthest) < 0 else farthest
        return self._complete(push * self._passage)

    def _up_to_reference(self, model: Floats) -> tuple[Floats, Mask]:
        return within_parity(self.modelled, joined(self.modelled, model))

    def _complete(self, push: Floats) -> Completion:
        model = self.model.rates(push)
        rates, limited = self._up_to_reference(model)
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
