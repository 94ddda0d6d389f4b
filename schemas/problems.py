"""Errors, as RFC 9457 problem details."""

from schemas.base import Model


class FieldError(Model):
    """One fault in a request."""

    pointer: str
    """Where: a JSON Pointer into the spec, or the name of a parameter or header."""
    detail: str
    """What is wrong, and what to do about it."""
    code: str
    """The kind of fault. Stable and documented."""


class Problem(Model):
    """Why a request was refused, or why a run failed."""

    type: str
    """A URI for `code`."""
    title: str
    """The code in words."""
    status: int
    """The HTTP status. In a failed run, the status that the fault would have had at submission."""
    code: str
    """Stable and documented."""
    detail: str
    """What went wrong, and what to do about it."""
    errors: list[FieldError]
    """The faults of an invalid request. Empty for other problems."""
