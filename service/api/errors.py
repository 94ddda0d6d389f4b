"""Turns every error into an RFC 9457 problem."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.problems import ProblemError, fault, refusal
from service.specs.execution import encode
from service.store.database import UNAVAILABLE

PROBLEM_JSON = "application/problem+json"


_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}

_log = logging.getLogger(__name__)


def install(app: FastAPI) -> None:
    """Any other error reaches the gate, which answers it in the same way."""
    for kind in (ProblemError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, respond)


async def respond(request: Request, error: Exception) -> Response:
    problem = _as_problem(request, error).problem
    if problem.code == "internal_error":
        _log.error("A request failed", exc_info=error)
    headers = _HEADERS.get(problem.status) or getattr(error, "headers", None)
    return Response(encode(problem), problem.status, headers, PROBLEM_JSON)


def _as_problem(request: Request, error: Exception) -> ProblemError:
    if isinstance(error, ProblemError):
        return error
    if isinstance(error, RequestValidationError):
        named = ((str(each["loc"][-1]), each["msg"]) for each in error.errors())
        return refusal(*(fault("invalid_value", f"`{name}`: {message}.", name) for name, message in named))
    if isinstance(error, ClientDisconnect):
        return refusal(fault("invalid_json", "The request ended before its body did."))
    if isinstance(error, HTTPException) and error.status_code == 405:
        return ProblemError("method_not_allowed", f"This address does not take {request.method}. See /docs.")
    if isinstance(error, HTTPException):
        return ProblemError("not_found", "There is nothing at this address. See /docs.")
    if isinstance(error, UNAVAILABLE):
        return ProblemError("database_unavailable", "The database cannot be reached. Try again shortly.")
    return ProblemError("internal_error", "The request failed through a fault of ours. The service's log has more.")
