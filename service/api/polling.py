"""Answers the commonest request, a poll of a run that has not changed, without the cost of routing."""

import re
from uuid import UUID

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api.backend import Backend
from service.api.headers import matches, run_headers
from service.store.runs import Runs

_RUN = re.compile(r"/v1/runs/([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})")
_WITH_RESULT = {b"": True, b"result=true": True, b"result=false": False}


class Unchanged:
    """Anything but a plain 304 goes on to `get_run`, which would give the same answer."""

    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app, self._database = app, backend.database

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (await self._answer(scope) or self._app)(scope, receive, send)

    async def _answer(self, scope: Scope) -> Response | None:
        if scope.get("method") != "GET" or not (found := _RUN.fullmatch(scope["route_path"])):
            return None
        asked, with_result = Headers(scope=scope), _WITH_RESULT.get(scope["query_string"])
        if with_result is None or "if-none-match" not in asked or "prefer" in asked:
            return None
        headers = run_headers(await Runs(self._database, scope["owner"]).get(UUID(found[1])), with_result)
        return Response(status_code=304, headers=headers) if matches(asked["if-none-match"], headers["ETag"]) else None
