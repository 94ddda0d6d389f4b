"""Changes that will not go on: an evacuation, a merger, a new border."""

from collections.abc import Iterator

import numpy as np

from compute.population.areas.counts import AreaCounts, quoted
from compute.problems import Note, listed
from compute.tables import Mask

_LEAP_IN_FIVE_YEARS, _CHANCE = 0.25, 3.0
_LEAST_FOR_A_NORM = 3


def ordinary_steps(past: AreaCounts) -> Mask:
    """(steps, areas). A leap that the step before or after repeats is a boom or a decline, and so ordinary."""
    sizes = past.counts.sum(axis=(2, 3))
    seen = (sizes[1:] > 0) & (sizes[:-1] > 0)
    growth = np.diff(np.log(np.maximum(sizes, 1e-100)), axis=0) * seen
    for own, known in zip(growth, seen, strict=True):
        own[known] -= np.median(own[known]) if known.sum() >= _LEAST_FOR_A_NORM else 0
    limit = (_LEAP_IN_FIVE_YEARS + _CHANCE / np.sqrt(np.maximum(sizes[:-1], 1))) * np.sqrt(past.step / 5)
    vanished = np.where((sizes[1:] == 0) & (sizes[:-1] > 0), sizes[:-1], np.inf).min(axis=1, keepdims=True)
    limit = np.where(growth * sizes[:-1] > vanished / 2, limit / 3, limit)  # it may have taken that area in
    beside = np.pad(growth, ((1, 1), (0, 0)))
    repeated = np.maximum(beside[:-2] * np.sign(growth), beside[2:] * np.sign(growth)) > np.abs(growth) / 3
    return np.asarray(seen & ((np.abs(growth) < limit) | repeated))


def notes_of(past: AreaCounts, ordinary: Mask, left_out: bool) -> Iterator[Note]:
    peopled = past.counts.sum(axis=(2, 3)) > 0
    if not peopled[-1].all():
        message = f"Nobody is counted in {past.named(~peopled[-1])} in {past.years[-1]}, so nobody is projected there."
        yield Note("areas_empty", f"{message} If they joined other areas, say so in `mergers`.")
    if (new := peopled[-1] & ~peopled.all(axis=0)).any():
        message = f"These have nobody in some earlier count: {past.named(new)}."
        yield Note("areas_new", message + " The other areas stand in for those years." * left_out)
    if len(leaps := np.argwhere(~ordinary & peopled[1:] & peopled[:-1])):
        where = listed((f"{quoted([past.names[n]])} after {past.years[t]}" for t, n in leaps), 30)
        done = "Those steps were left out." if left_out else "This method repeats the last step, whatever it was."
        message = f"These leap, as by an evacuation or a new border: {where}. {done} For a merger, set `mergers`."
        yield Note("areas_leap", message)
