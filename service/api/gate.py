"""What every request passes through: its id, access, the limits on its body, and its line in the log."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import logs
from service.api import errors
from service.api.access import Access
from service.api.backend import Backend
from service.api.metrics import REQUESTS
from service.problems import ProblemError

_OWN_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)
_RUN = re.compile(r"/v1/runs/([0-9a-f-]{36})")
_METHODS = ("GET", "HEAD", "POST", "DELETE", "OPTIONS")

_log = logging.getLogger(__name__)


class Gate:
    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app, self._settings, self._access = app, backend.settings, Access(backend)
        self._buffered = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers, began, status, received = Headers(scope=scope), time.perf_counter(), 0, 0
        given = headers.get("x-request-id", "")
        logs.request_id.set(request_id := given if _OWN_ID.fullmatch(given) else secrets.token_hex(8))
        logs.run_id.set(found[1] if (found := _RUN.match(scope["path"])) else None)

        async def counting() -> Message:
            nonlocal received
            size = len((message := await receive()).get("body", b""))
            received, self._buffered = received + size, self._buffered + size
            self._require_room(scope, received)
            return message

        async def marking(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] += [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
            await send(message)

        def release() -> None:
            nonlocal received
            self._buffered, received = self._buffered - received, 0

        scope["release_body"] = release
        try:
            if scope["path"].startswith("/v1"):
                scope["owner"] = await self._access.owner(scope, headers)
            if (declared := headers.get("content-length", "")).isdigit():
                self._require_room(scope, int(declared))
            await self._app(scope, counting, marking)
        except Exception as error:
            if status:
                raise
            await (await errors.respond(Request(scope), error))(scope, receive, marking)
        finally:
            release()
            _record(scope, status, time.perf_counter() - began)

    def _require_room(self, scope: Scope, size: int) -> None:
        limit = "max_file_mb" if scope["path"].startswith("/v1/datasets") else "max_spec_mb"
        if size > (most := getattr(self._settings, limit)) << 20:
            raise ProblemError(
                "too_large", f"The body is over {most} MB, this service's limit (SUIKEI_{limit.upper()})."
            )
        if size and self._buffered > self._settings.max_buffered_mb << 20:
            detail = "Too much is being uploaded at once (SUIKEI_MAX_BUFFERED_MB). Try again shortly."
            raise ProblemError("rate_limited", detail)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Reads that succeed are many, and are logged only at the level `debug`. Queries and headers never are."""
    REQUESTS.labels(scope["method"] if scope["method"] in _METHODS else "other", status).inc()
    level = logging.DEBUG if scope["method"] == "GET" and status < 400 else logging.INFO
    if _log.isEnabledFor(level):
        fields = {
            "method": scope["method"],
            "path": scope["path"][:200],
            "status": status,
            "seconds": round(seconds, 4),
        }
        _log.log(level, "request", extra={"fields": fields | {"owner": scope.get("owner")}})
