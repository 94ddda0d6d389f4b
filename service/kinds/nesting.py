"""Specs within a spec: prepared with it, and fitted only when it runs."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Generic, TypeVar, cast

import orjson

from compute.problems import inside
from schemas.base import Spec
from service.kinds.screening import as_asked

S = TypeVar("S", bound=Spec)
T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Deferred(Generic[T]):
    """A value that needs nested specs to be fitted first."""

    resolve: Callable[[], T]


@dataclass(frozen=True)
class Pending(Generic[T]):
    """A source. If it has `work` left to do, its `outline` has the ages and years to check, but not the values."""

    outline: T
    work: Callable[[], T] | None = None

    def resolve(self) -> T:
        return self.work() if self.work else self.outline

    def then(self, step: Callable[[T], U]) -> "Pending[U]":
        """Takes the step on the outline now, so that it can refuse, and again on the real value."""
        return Pending(step(self.outline), (lambda: step(self.resolve())) if self.work else None)

    def beside(self, other: "Pending[U]") -> "Pending[tuple[T, U]]":
        work = (lambda: (self.resolve(), other.resolve())) if self.work or other.work else None
        return Pending((self.outline, other.outline), work)


def within(field: str, subject: str, read: Callable[[], Pending[T]]) -> Pending[T]:
    """Makes refusals point into `field`, whether they come now or when the work is done."""
    with inside(field, subject):
        found = read()
    return Pending(found.outline, inside(field, subject)(found.work) if found.work else None)


class Nested:
    """Prepares equal specs once, and fits them once at most. `fitted` counts those that were."""

    def __init__(self) -> None:
        self.fitted = 0
        self._known: dict[bytes, object] = {}

    def once(self, spec: S, prepare: Callable[[S], T], fit: Callable[[T], U]) -> tuple[T, Callable[[], U]]:
        """What `prepare` gives, and a way to its fit. Refusals point into `spec`."""
        if (key := _identity(spec)) not in self._known:
            with inside("spec"), as_asked(spec):
                prepared = prepare(spec)

            @cache
            def fitted() -> U:
                self.fitted += 1
                with inside("spec"), as_asked(spec):
                    return fit(prepared)

            self._known[key] = prepared, fitted
        return cast(tuple[T, Callable[[], U]], self._known[key])


def _identity(spec: Spec) -> bytes:
    return hashlib.sha256(orjson.dumps(spec.model_dump(exclude={"label"}), option=orjson.OPT_SERIALIZE_NUMPY)).digest()
