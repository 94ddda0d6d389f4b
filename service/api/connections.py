"""Drops connections that stop moving, which an ASGI application cannot do by itself."""

import asyncio
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


def dropping_after(seconds: float) -> type[asyncio.Protocol]:
    class Connection(HttpToolsProtocol):
        """One that owes us a request's headers, or takes none of its answer, for so many seconds."""

        _heading = True
        _state: tuple[int, int] | None = None
        _resumed = 0

        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            self._look()

        def connection_lost(self, exc: Exception | None) -> None:
            self._looking.cancel()
            super().connection_lost(exc)

        def on_message_begin(self) -> None:
            super().on_message_begin()
            self._heading = True

        def on_headers_complete(self) -> None:
            self._heading, self._resumed = False, self._resumed + 1
            super().on_headers_complete()

        def resume_writing(self) -> None:
            self._resumed += 1
            super().resume_writing()

        def _look(self) -> None:
            unsent = self.transport.get_write_buffer_size()
            state = (unsent, self._resumed) if unsent or self._heading else None
            if state and state == self._state:
                self.transport.abort()
            self._state, self._looking = state, self.loop.call_later(seconds, self._look)

    return Connection
