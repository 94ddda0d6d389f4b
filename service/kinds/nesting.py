"""Specs within a spec."""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar

import orjson

from schemas.base import Spec

S = TypeVar("S", bound=Spec)
T = TypeVar("T")


class Nested:
    """Does the work of equal specs once. While `checking`, nothing is to be fitted."""

    def __init__(self, checking: bool) -> None:
        self.checking = checking
        self._done: dict[bytes, Any] = {}

    def __len__(self) -> int:
        return len(self._done)

    def once(self, spec: S, work: Callable[[S], T]) -> T:
        if (key := identity(spec)) not in self._done:
            self._done[key] = work(spec)
        done: T = self._done[key]
        return done


def identity(spec: Spec) -> bytes:
    return hashlib.sha256(orjson.dumps(spec.model_dump(exclude={"label"}), option=orjson.OPT_SERIALIZE_NUMPY)).digest()
