"""Kaneko's type H against his type H': whether a period effect was made up, or changed completed fertility.

He defines the two, and measures only their sum. This split is ours.
"""

from dataclasses import dataclass

import numpy as np

from compute.fertility.cohorts.lexis import Lexis
from compute.tables import Floats, Ints, Mask, ratio

_FINISHED = 0.99
_BEFORE, _AFTER, _LONGEST_HIDDEN, _LEAST_BETWEEN = 1, 5, 9, 3


@dataclass(frozen=True)
class Split:
    """Three parts of the effect, by orders and years. `change` is by orders and cohorts, NaN if unfinished."""

    made_up: Floats
    lasting: Floats
    undetermined: Floats
    cohorts: Ints
    change: Floats


def years_around(years: Ints, effects: Floats, threshold: float) -> Ints:
    """Those of the outstanding effects, and those in which they may be made up, as far as a fit can bridge them."""
    hidden: Ints = years[:0]
    for t in np.argsort(-np.abs(np.nan_to_num(effects))):
        more = np.union1d(hidden, years[(years >= years[t] - _BEFORE) & (years <= years[t] + _AFTER)])
        longest = max(map(len, np.split(more, np.flatnonzero(np.diff(more) > _LEAST_BETWEEN) + 1)))
        if abs(effects[t]) > threshold and longest <= _LONGEST_HIDDEN:
            hidden = more
    return hidden


def split(lexis: Lexis, effects: Floats, undisturbed: Floats, unseen: Mask) -> Split:
    """All are on the grid of `lexis`: the effects, a model of what would have been, and the cells `unseen` by it.

    A finished cohort's net gain or loss in those cells, over its gross one, is the lasting share of its effects of
    that sign. A model takes up what lasts in the cells that it has seen, so what is left there is made up.
    """
    beyond = np.where(unseen, np.nan_to_num(lexis.rates - undisturbed), 0)
    change = beyond.sum(axis=1, keepdims=True)
    share = np.nan_to_num(ratio(change, np.where(beyond * change > 0, beyond, 0).sum(axis=1, keepdims=True)))
    done = _finished(lexis)
    lasting = np.where(unseen & (effects * change > 0) & done, effects * share, 0)
    made_up, kept, unknown = (
        np.nansum(lexis.by_years(part, lexis.observed_years), axis=1)
        for part in (effects * done - lasting, lasting, effects * ~done)
    )
    return Split(made_up, kept, unknown, lexis.cohorts, np.where(done, lasting.sum(axis=1), np.nan))


def _finished(lexis: Lexis) -> Mask:
    """Past the age by which the last years' mothers have had nearly all their births."""
    recent = np.nansum(lexis.by_years(lexis.rates, lexis.observed_years[-5:]), axis=(0, 2))
    return np.asarray(
        lexis.last_year - lexis.cohorts >= lexis.ages[np.searchsorted(np.cumsum(recent), _FINISHED * recent.sum())]
    )
