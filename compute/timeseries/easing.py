"""How one course passes over into another without a kink."""

from typing import TypeVar

from compute.tables import Floats

_Way = TypeVar("_Way", float, Floats)


def smoothstep(way: _Way) -> _Way:
    """The cubic that rises from 0 to 1 as `way` does, and is level at both ends."""
    return way**2 * (3 - 2 * way)
