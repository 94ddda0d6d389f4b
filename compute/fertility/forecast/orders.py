"""Splits forecast births by order, so that each order's births come from the women who can have them."""

import numpy as np

from compute.fertility.forecast.course import so_far
from compute.tables import Floats, Mask

_RECENT_YEARS = 3
_LEAST_AT_RISK = 1e-3


def split_by_order(past: Floats, once: Mask, future: Floats) -> Floats:
    """From rates (orders, ages, years) and the forecast (ages, years) of all together, to (orders, ages, years).

    A cohort's births are shared out as its women at each parity would have them at the recent hazards.
    """
    past = np.pad(past, ((0, 0), (0, 0), (max(_RECENT_YEARS + 1 - past.shape[2], 0), 0)), mode="edge")
    years = past.shape[2]
    before = [_aged(np.array([so_far(order[:, : years - n]) for order in past])) for n in range(_RECENT_YEARS + 1)]
    recent = past[:, :, : -_RECENT_YEARS - 1 : -1]
    at_risk = sum(_at_risk(had, once) for had in before[1:])
    hazards = recent.sum(axis=2) / np.maximum(at_risk, _LEAST_AT_RISK)
    hazards[0] += 1e-12

    had, split = before[0], np.zeros((len(past), *future.shape))
    for t, total in enumerate(future.T):
        room = _at_risk(had, once)
        wanted = hazards * np.maximum(room, 1e-9)
        births = total * wanted / wanted.sum(axis=0)
        for n in np.flatnonzero(once[:-1]):  # what an order has no women for passes to the next
            spare = np.maximum(births[n] - room[n] - (births[n - 1] if n else 0), 0)
            births[n] -= spare
            births[n + 1] += spare
        split[:, :, t], had = births, _aged(had + births)
    return split


def _aged(had: Floats) -> Floats:
    return np.hstack([np.zeros((len(had), 1)), had[:, :-1]])


def _at_risk(had: Floats, once: Mask) -> Floats:
    """An open order's mothers stay at risk of it."""
    return np.maximum(np.vstack([np.ones_like(had[0]), had[:-1]]) - had * once[:, None], 0)
