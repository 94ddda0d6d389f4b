"""What the service needs to know about a kind."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Generic, TypeVar, get_args

from compute.tables import Progress
from schemas.base import Diagnostics, Model, Spec

S = TypeVar("S", bound=Spec)
R = TypeVar("R", bound=Model)
D = TypeVar("D", bound=Diagnostics)


@dataclass(frozen=True)
class Kind(Generic[S, R, D]):
    """`check` runs at submission, and raises DataError for whatever can be seen without fitting.

    `constants` is the version of any that were learned from data.
    """

    spec: type[S]
    result: type[R]
    diagnostics: type[D]
    check: Callable[[S], object]
    compute: Callable[[S, Progress], tuple[R, D]]
    constants: str | None = field(default=None, kw_only=True)

    @property
    def name(self) -> str:
        return str(get_args(self.spec.model_fields["kind"].annotation)[0])

    @property
    def summary(self) -> str:
        return (self.spec.__doc__ or "").strip()

    def example(self) -> bytes:
        return (files("examples") / f"{self.name}.json").read_bytes()
