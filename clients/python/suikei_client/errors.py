"""What goes wrong, and what deserves a look."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any


class SuikeiError(Exception):
    """`code` is the service's own, and each of `errors` has a `pointer` into the spec."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.code: str = problem["code"]
        self.detail: str = problem["detail"]
        self.status: int | None = problem.get("status")
        self.errors: list[dict[str, str]] = problem.get("errors") or []

    def __str__(self) -> str:
        faults = [f"{each['detail']} ({each['code']} at {each['pointer'] or '/'})" for each in self.errors]
        return "\n".join(faults) or f"{self.detail} ({self.code})"


class RefusedError(SuikeiError):
    """The service did not take the request."""


class UnreachableError(SuikeiError):
    """There was no answer, for as long as the client had patience."""


class RunFailedError(SuikeiError):
    """The run failed, or was cancelled."""


class IncompleteError(SuikeiError):
    """A batch's table lacks some of its runs."""


class SuikeiWarning(UserWarning):
    """A reason to distrust a file's reading or a result. Its text starts with its `code`, for filters to match."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return ": ".join(self.args)


def warn(code: str, message: str) -> None:
    """At the caller's line, and not at one of ours."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(SuikeiWarning(code, message), stacklevel=level)
