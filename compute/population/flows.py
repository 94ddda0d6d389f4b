"""A pattern of net migrants as two flows: the ages that gain people, and those that lose them. The method is ours."""

import numpy as np

from compute.caller import unlikely
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Series

_WHOLES = np.array([1, 100, 1000, 10_000, 100_000])
_PEOPLE_PER_PERSON, _MOST_TOTAL = (2e-4, 0.15), 3.0
_LEAST_NET_SHARE, _NOTABLE_FLOW, _MOST_STRETCH = 0.2, 0.02, 3.0


def meeting(pattern: Floats, turnover: float, totals: Floats) -> Floats:
    """(cells, years). The inflow I is multiplied and the outflow O divided by the s for which I s - O / s = total.

    So no age changes its sign. `turnover` is I + O. A pattern of one sign is simply scaled.
    """
    if not _two_signed(pattern):
        return np.outer(pattern / pattern.sum(), totals)
    gains, losses = (np.maximum(side * pattern, 0) for side in (1, -1))
    product = gains.sum() * losses.sum() * (turnover / np.abs(pattern).sum()) ** 2
    arriving = totals / 2 + np.sqrt(totals**2 / 4 + product)
    leaving = np.maximum(arriving - totals, 0)
    return np.asarray(np.outer(gains / gains.sum(), arriving) - np.outer(losses / losses.sum(), leaving))


def turnover_of(pattern: Floats, totals: Floats, people: float | None) -> tuple[float, Notes]:
    """The pattern's own, if it can be in people a year. Shares are scaled so that their net is the usual total."""
    if np.isnan(pattern).any() or not pattern.any():
        raise DataError("invalid_value", "`pattern` needs some migrants, and a value at each of its ages.", "pattern")
    gross, net, usual = float(np.abs(pattern).sum()), abs(float(pattern.sum())), float(np.abs(totals).mean())
    fits = people is not None and _PEOPLE_PER_PERSON[0] * people < gross < _PEOPLE_PER_PERSON[1] * people
    in_people = fits and not _in_shares(pattern) and usual <= _MOST_TOTAL * gross
    turnover = gross if in_people else usual * gross / max(net, _LEAST_NET_SHARE * gross)
    if gross - net < 2 * _NOTABLE_FLOW * gross:
        return turnover, ()
    message = (
        f"`pattern` has ages that gain and ages that lose, so its unit matters. It was taken to be in "
        f"{'people a year' if in_people else 'shares'}, and so to move {turnover:,.0f} people a year, in and out "
        "together. Set `turnover` to confirm or change that."
    )
    return turnover, (Note("turnover_assumed", message),)


def stretch_notes(pattern: Floats, turnover: float, totals: Series) -> Notes:
    """A total of the other sign falls on the few ages that have that sign, or on the wrong ones if none has.

    Shares of one sign are the ages of those who move, whichever way.
    """
    moved, against = meeting(pattern, turnover, totals.values), totals.values * pattern.sum() < 0
    lesser = np.sign(pattern) == -np.sign(pattern.sum())
    usual = np.abs(pattern[lesser]).sum() / np.abs(pattern).sum()
    far = against & (np.abs(moved[lesser]).sum(axis=0) >= _MOST_STRETCH * usual * turnover)
    if not far.any() or (_in_shares(pattern) and not lesser.any()):
        return ()
    outcome = "falls on the few ages of that sign" if lesser.any() else "turns every age round"
    message = (
        f"In {spans(totals.labels[far])} `total` has the other sign than `pattern`, and {outcome}. "
        "Give a pattern from years like those, or net migrants by age."
        + " If it has the ages of all who move, give it as shares of 1."
        * (not lesser.any())
    )
    return (unlikely("pattern_stretched", message),)


def _in_shares(pattern: Floats) -> bool:
    return bool(np.isclose(_WHOLES[:, None], [np.abs(pattern).sum(), abs(pattern.sum())], rtol=2e-3).any())


def _two_signed(pattern: Floats) -> bool:
    return bool(pattern.min() < 0 < pattern.max())
