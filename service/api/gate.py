"""What every request passes through: its id, its route, access, its owner's budget, and its line in the log."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import logs
from service.api import errors
from service.api.access import Access
from service.api.backend import Backend
from service.api.budgets import Claim
from service.api.metrics import REQUESTS

_OWN_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)
_RUN = re.compile(r"/v1/runs/([0-9a-f-]{36})")
_METHODS = ("GET", "HEAD", "POST", "DELETE", "OPTIONS")

_log = logging.getLogger(__name__)


class Gate:
    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app, self._backend, self._access = app, backend, Access(backend)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers, began, status, method = Headers(scope=scope), time.perf_counter(), 0, scope["method"]
        scope = self._as_routed(scope)
        given = headers.get("x-request-id", "")
        logs.request_id.set(request_id := given if _OWN_ID.fullmatch(given) else secrets.token_hex(8))
        logs.run_id.set(found[1] if (found := _RUN.match(scope["route_path"])) else None)

        async def marking(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] += [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            if scope["route_path"].startswith("/v1"):
                scope["owner"] = await self._access.owner(scope, headers)
                with Claim(self._backend.budgets.requests, scope["owner"]).require(1):
                    await self._app(scope, receive, marking)
            else:  # the page's links are relative, so its address must end with a slash
                await (self._app if scope["route_path"] else RedirectResponse(scope["path"] + "/"))(
                    scope, receive, marking
                )
        except Exception as error:
            if status:
                raise
            await (await errors.respond(Request(scope), error))(scope, receive, marking)
        finally:
            _record(scope, method, status, time.perf_counter() - began)

    def _as_routed(self, scope: Scope) -> Scope:
        """A proxy may pass the prefix on or take it off. HEAD is routed as GET, and the server drops the body."""
        prefix, path, is_head = self._backend.settings.path_prefix, scope["path"], scope["method"] == "HEAD"
        own = path.removeprefix(prefix) if f"{path}/".startswith(f"{prefix}/") else path
        return {**scope, "path": prefix + own, "route_path": own, "head": is_head} | (
            {"method": "GET"} if is_head else {}
        )


def _record(scope: Scope, method: str, status: int, seconds: float) -> None:
    """Reads that succeed are many, and are logged only at the level `debug`. Queries and headers never are."""
    REQUESTS.labels(method if method in _METHODS else "other", status).inc()
    level = logging.DEBUG if scope["method"] == "GET" and status < 400 else logging.INFO
    if _log.isEnabledFor(level):
        fields = {
            "method": method,
            "path": scope["path"][:200],
            "status": status,
            "seconds": round(seconds, 4),
        }
        _log.log(level, "request", extra={"fields": fields | {"owner": scope.get("owner")}})
