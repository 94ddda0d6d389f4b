"""Bodies on their way in and out, a piece at a time, and callers who leave."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Mapping
from typing import Any, TypeVar

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from service.api.budgets import SMALL, Claim
from service.errands.spool import Spool
from service.errands.unpacking import require_size
from service.problems import ProblemError
from service.settings import Limits

T = TypeVar("T")

JSON = "application/json"
_PACKINGS = ("gzip", "deflate", "br", "zstd", "compress")


def is_packed(request: Request) -> bool:
    """Words that name no compression, such as `utf-8`, are a common slip, and are passed over."""
    named = [word.strip() for word in request.headers.get("content-encoding", "").lower().split(",")]
    packings = [word.removeprefix("x-") for word in named if word.removeprefix("x-") in _PACKINGS]
    if packings not in ([], ["gzip"]):
        raise ProblemError("unknown_encoding", "Send the body as it is, or packed once with gzip.")
    return bool(packings)


async def received(request: Request, limit: str, limits: Limits, claim: Claim) -> Spool:
    """`limit` names the setting. A length that is declared is judged before anything is read."""

    def require(size: int) -> None:
        require_size(size, limit, limits)
        claim.require(size * (size > SMALL))

    declared = request.headers.get("content-length", "")
    require(int(declared) if declared.isdigit() else 0)
    body, chunks = Spool(), request.stream()
    try:
        while True:
            async with asyncio.timeout(limits.stall_seconds):
                if (chunk := await anext(chunks, None)) is None:
                    return body
            require(body.size + len(chunk))
            body.write(chunk)
    except TimeoutError:
        detail = f"Nothing of the body came for {limits.stall_seconds:g} seconds (SUIKEI_STALL_SECONDS)."
        raise ProblemError("body_stalled", detail) from None


async def unless_left(request: Request, work: Coroutine[Any, Any, T]) -> T:
    """Cancels `work` if the caller closes the connection. The request's body must not be needed any more."""

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        scope.reschedule(0)

    try:
        async with asyncio.timeout(None) as scope:
            watching = asyncio.create_task(watch())
            try:
                return await work
            finally:
                watching.cancel()
    except TimeoutError:
        raise ClientDisconnect from None


class Download(StreamingResponse):
    """A large answer, which holds its `claim` until it has been sent."""

    def __init__(
        self, chunks: AsyncIterator[bytes], size: int, claim: Claim, status: int, headers: Mapping[str, str], media: str
    ) -> None:
        super().__init__(chunks, status, {**headers, "Content-Length": str(size)}, media)
        self._claim = claim

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._claim:
            if scope.get("head"):
                await Response(None, self.status_code, self.headers)(scope, receive, send)
            else:
                await super().__call__(scope, receive, send)


def sent(body: Spool, claim: Claim, status: int, headers: Mapping[str, str], media: str) -> Response:
    if body.size <= SMALL:
        return Response(b"".join(body.chunks()), status, headers, media)

    async def chunks() -> AsyncIterator[bytes]:
        for chunk in body.chunks():
            yield chunk
            await asyncio.sleep(0)  # a quick reader must not keep the loop to itself

    return Download(chunks(), body.size, claim.require(body.size) if status == 200 else claim, status, headers, media)
