"""Answers in gzip, for callers who accept it.

ISA-L packs several times as fast as zlib, and a body comes a slice at a time, so the API's loop is never held long.
"""

import re

from isal import isal_zlib
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_WORTH_PACKING = re.compile(r"text/|application/(json|xml|javascript)")
_ACCEPTED = re.compile(r"(^|,)\s*gzip\s*(,|$|;\s*q=(?!0(\.0*)?\s*(,|$)))", re.IGNORECASE)
_SMALLEST = 2000
_GZIP = 31


class Packing:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        is_accepted = _ACCEPTED.search(Headers(scope=scope).get("accept-encoding", ""))
        start: Message | None = None
        packer = None

        async def packing(message: Message) -> None:
            nonlocal start, packer
            if message["type"] == "http.response.start" and _is_worth_it(message):
                MutableHeaders(scope=message).add_vary_header("Accept-Encoding")
                if is_accepted:
                    start, packer = message, isal_zlib.compressobj(1, wbits=_GZIP)
                    return
            elif packer:
                plain, is_last = message.get("body", b""), not message.get("more_body")
                message["body"] = packer.compress(plain) + (packer.flush() if is_last else b"")
                if start:
                    headers = MutableHeaders(scope=start)
                    headers["Content-Encoding"] = "gzip"
                    del headers["Content-Length"]
                    if is_last and plain:
                        headers["Content-Length"] = str(len(message["body"]))
                    await send(start)
                    start = None
            await send(message)

        await self._app(scope, receive, packing)


def _is_worth_it(start: Message) -> bool:
    headers = Headers(raw=start["headers"])
    is_text = _WORTH_PACKING.match(headers.get("content-type", "")) and "content-encoding" not in headers
    return bool(is_text) and start["status"] <= 202 and int(headers.get("content-length", 0)) >= _SMALLEST
