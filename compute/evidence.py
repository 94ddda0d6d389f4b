"""How much each cell of a table says: by its count, by the scatter of rates that have none, or by being suppressed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

from compute.problems import Note, Notes, spans
from compute.tables import Floats, Ints, Mask

MISFIT = 0.02
"""No smooth curve comes nearer than this to a log rate, however large its count."""

_NO_RATE = 1e-30
_REAL_CHANGE = 0.006
_USUAL_LIMITS, _NEXT_TO_NONE, _STRAY_ZEROS = (3, 20), 3, 0.1
_UNLIKELY = np.log(1e-4)


@dataclass(frozen=True)
class Evidence:
    """Counts by age and year, with no exposure where a cell says nothing. A `suppressed` cell has one of `hidden`."""

    events: Floats
    exposures: Floats
    suppressed: Mask
    hidden: Floats

    @classmethod
    def of(cls, events: Floats, exposures: Floats, period: int = 1, suppressed_below: int | None = None) -> "Evidence":
        """From the counts of whole periods, with NaN where they are unknown.

        Without a limit, one is seen where some cells lack only their events, and all others reach a small count. A
        period's limit may be that of its sum, or of its yearly mean. A year with no count at all is missing, unless
        the others too have next to none.
        """
        least = int(np.ceil(events[events > 0].min(initial=1e9) - 1e-6))
        if suppressed_below:
            of_means = (suppressed_below - 1) * period + 1
            limit = of_means if least >= of_means else suppressed_below
        else:
            limit = least if _USUAL_LIMITS[0] <= least <= _USUAL_LIMITS[1] * period else 1
        shown = (events > 0).sum(axis=0)
        published = (shown > 0) | may_show_none(shown)
        suppressed = np.isnan(events) & (exposures > 0) & published & (limit > 1)
        hidden = np.arange(shows_zeros(events), limit, dtype=float) if limit > 1 else np.zeros(0)
        counted = np.where(np.isnan(events) & ~suppressed, 0, np.nan_to_num(exposures))
        return cls(np.nan_to_num(events), counted, suppressed, hidden)

    def given(self, rates: Floats) -> tuple[Floats, Floats, Floats]:
        """Each cell's events, those that the rates expect, and the share of its information that is not hidden.

        A suppressed cell gets the mean of the counts that it may have. If far more are expected, it is just missing.
        """
        expected = self.exposures * rates
        events, known = self.events.copy(), np.ones_like(expected)
        if self.suppressed.any():
            mean = expected[self.suppressed]
            log_chances = np.outer(self.hidden, np.log(mean)) - mean - gammaln(self.hidden + 1)[:, None]
            chances = np.exp(log_chances - (total := logsumexp(log_chances, axis=0)))
            first, second = self.hidden @ chances, self.hidden**2 @ chances
            missing = (total < _UNLIKELY) & (mean > 3 * self.hidden[-1])
            events[self.suppressed] = np.where(missing, mean, first)
            known[self.suppressed] = np.where(missing, 0, (1 - (second - first**2) / mean).clip(0, 1))
        return events, expected, known

    def score(self, rates: Floats) -> tuple[Floats, Floats]:
        """The slope of each cell's log-likelihood in its log rate, and its information."""
        events, expected, known = self.given(rates)
        trust = 1 / (1 + expected * MISFIT**2)
        return trust * (events - expected), trust * expected * known

    def notes(self, ages: Ints, events: str) -> Notes:
        if not self.suppressed.any():
            return ()
        message = (
            f"{self.suppressed.sum()} cell(s) at the ages {spans(ages[self.suppressed.any(axis=1)])} have exposure but "
            f"null {events}. They were taken for suppressed counts of {self.hidden[0]:g} to {self.hidden[-1]:g}, "
            "unless far more were expected. Set `suppressed_below` to the publisher's limit, or to 1 if they are "
            "missing for another reason."
        )
        return (Note("cells_suppressed", message),)


def may_show_none(shown: Ints) -> bool:
    """Whether a year without a count is likely, among years that show so many."""
    return bool(np.median(shown) <= _NEXT_TO_NONE or shown[shown > 0].min() < _NEXT_TO_NONE)


def shows_zeros(cells: Floats) -> bool:
    """Some publishers show zeros and hide only the counts above. A stray zero among many nulls does not say so."""
    return bool((cells == 0).sum() > _STRAY_ZEROS * np.isnan(cells).sum())


def mean_seen(cells: Floats) -> Floats:
    """Each row's mean over its cells that are not NaN, or 0 if it has none."""
    return np.asarray(np.nansum(cells, axis=1) / np.maximum((~np.isnan(cells)).sum(axis=1), 1))


def apparent_size(rates: Floats, shares: Floats, largest: float, cell: float) -> float:
    """The multiple of the exposures `shares` (ages) at which chance would give these rates (ages, years) their scatter.

    A difference across both ages and years leaves that scatter, as the level, the trend and a bad year cancel. It also
    leaves some real change, which grows with a `cell`'s years of age times the years from one column to the next.
    """
    typical = mean_seen(rates)
    rates, shares, typical = (each[typical > _NO_RATE] for each in (rates, shares, typical))
    contrasts = np.diff(np.diff(rates / typical[:, None], axis=0), axis=1)
    each, known = 1 / (shares * typical)[:, None], ~np.isnan(contrasts)
    by_chance = np.broadcast_to(2 * (each[1:] + each[:-1]), contrasts.shape)[known]
    scatter = ((contrasts[known] ** 2 - (_REAL_CHANGE * cell) ** 2) / by_chance**2).sum() / max(
        (1 / by_chance).sum(), 1e-300
    )
    return float(1 / np.clip(scatter, 1 / largest, 1))
