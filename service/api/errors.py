"""Turns every error into an RFC 9457 problem."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from service.problems import ProblemError, fault, refusal
from service.specs.execution import encode
from service.store.failures import DID_NOT_FIT, as_problem, disk_full

PROBLEM_JSON = "application/problem+json"


_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "1"},
}

_log = logging.getLogger(__name__)


def install(app: FastAPI) -> None:
    """Any other error reaches the gate, which answers it in the same way."""
    for kind in (ProblemError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, respond)


async def respond(request: Request, error: Exception) -> Response:
    problem = _as_problem(request, error).problem
    if problem.code == "internal_error":
        _log.error("A request failed", exc_info=error)
    room = request.app.state.backend.room
    if problem.detail == DID_NOT_FIT:
        room.ran_out()
    if problem.code == "database_unavailable" and room.disk and room.disk.is_exhausted:
        problem = disk_full().problem
    headers = _HEADERS.get(problem.status) or getattr(error, "headers", None)
    if problem.status == 405:
        headers = {"Allow": _allowed(request)}
    return Response(encode(problem), problem.status, headers, PROBLEM_JSON)


def _as_problem(request: Request, error: Exception) -> ProblemError:
    if isinstance(error, RequestValidationError):
        named = ((str(each["loc"][-1]), each["msg"]) for each in error.errors())
        return refusal(*(fault("invalid_value", f"`{name}`: {message}.", name) for name, message in named))
    if isinstance(error, ClientDisconnect):
        return refusal(fault("invalid_json", "The caller left before the request had ended."))
    if isinstance(error, HTTPException) and error.status_code == 405:
        return ProblemError("method_not_allowed", f"This address does not take {request.method}. See /docs.")
    if isinstance(error, HTTPException):
        return ProblemError("not_found", "There is nothing at this address. See /docs.")
    return as_problem(error)


def _allowed(request: Request) -> str:
    """Each method is a route of its own, and Starlette names the first one's only."""
    routes, asking = request.app.router.routes, ("GET", "POST", "DELETE")
    allowed = [
        m for m in asking if any(route.matches({**request.scope, "method": m})[0] == Match.FULL for route in routes)
    ]
    return ", ".join(allowed or ["GET"]).replace("GET", "GET, HEAD")
