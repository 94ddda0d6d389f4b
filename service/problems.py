"""The errors of the service. They are raised by code, and given their HTTP status here alone."""

from collections.abc import Sequence

from schemas.problems import FieldError, Problem

_STATUS = {
    "key_needed": 401,
    "not_local": 403,
    "run_not_found": 404,
    "dataset_not_found": 404,
    "batch_not_found": 404,
    "table_not_found": 404,
    "chart_not_found": 404,
    "not_found": 404,
    "method_not_allowed": 405,
    "body_stalled": 408,
    "run_ended": 409,
    "no_result": 409,
    "too_large": 413,
    "unknown_encoding": 415,
    "rate_limited": 429,
    "queue_full": 429,
    "internal_error": 500,
    "worker_lost": 500,
    "database_unavailable": 503,
    "database_not_migrated": 503,
    "disk_full": 503,
    "helper_lost": 503,
}
_INVALID = 422
_MOST_ERRORS = 20


class ProblemError(Exception):
    """A refusal or failure that the caller will read."""

    def __init__(self, code: str, detail: str, errors: Sequence[FieldError] = ()) -> None:
        super().__init__(detail)
        self.problem = Problem(
            type=f"urn:suikei:problem:{code}",
            title=code.replace("_", " ").capitalize(),
            status=_STATUS.get(code, _INVALID),
            code=code,
            detail=_printable(detail),
            errors=list(errors),
        )


class OperationError(Exception):
    """Why a command cannot go on, in words for whoever ran it."""


def fault(code: str, detail: str, pointer: str = "") -> FieldError:
    return FieldError(pointer=_printable(pointer), detail=_printable(detail), code=code)


def refusal(*errors: FieldError) -> ProblemError:
    """A 422 that takes its code and its words from the first fault."""
    more = f" ({len(errors) - 1} more in `errors`.)" if len(errors) > 1 else ""
    return ProblemError(errors[0].code, errors[0].detail + more, errors[:_MOST_ERRORS])


def json_pointer(path: Sequence[str | int]) -> str:
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)


def _printable(text: str) -> str:
    """Messages quote the caller, whose text may hold what neither UTF-8 nor Postgres can."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
