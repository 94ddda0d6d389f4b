"""What the service needs to know about a kind."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Generic, TypeVar, get_args

from compute.tables import Progress
from schemas.base import Diagnostics, Model, Spec
from service.kinds.labels import plain
from service.kinds.nesting import Deferred
from service.kinds.screening import as_asked, screened

S = TypeVar("S", bound=Spec)
P = TypeVar("P")
M = TypeVar("M")
R = TypeVar("R", bound=Model)
D = TypeVar("D", bound=Diagnostics)

Fitting = Callable[[Progress], M]
"""What most kinds prepare: a model's fit, with its checked data and its options bound to it."""


@dataclass(frozen=True)
class Kind(Generic[S, P, R, D]):
    """`prepare` raises DataError for whatever can be seen without fitting, and `compute` takes its value.

    A kind that has sources defers that value until they are fitted. `constants` is the version of any that were
    learned from data.
    """

    spec: type[S]
    result: type[R]
    diagnostics: type[D]
    prepare: Callable[[S], P | Deferred[P]]
    compute: Callable[[S, P, Progress], tuple[R, D]]
    constants: str | None = field(default=None, kw_only=True)

    def check(self, spec: S) -> None:
        with as_asked(spec):
            self.prepare(plain(spec)[0])

    def run(self, spec: S, progress: Progress) -> tuple[R, D]:
        """Sources are resolved here, so that `compute` never calls back."""
        with as_asked(spec):
            spec, of_labels = plain(spec)
            prepared = self.prepare(spec)
            given = prepared.resolve() if isinstance(prepared, Deferred) else prepared
            result, diagnostics = self.compute(spec, given, progress)
            return result, screened(spec, result, diagnostics, of_labels)

    @property
    def name(self) -> str:
        return str(get_args(self.spec.model_fields["kind"].annotation)[0])

    @property
    def summary(self) -> str:
        return (self.spec.__doc__ or "").strip()

    def example(self) -> bytes:
        return (files("examples") / f"{self.name}.json").read_bytes()
