"""A server of our own on loopback, which records what it is sent, and answers as it is told."""

import base64
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

SECRET = "whsec_" + base64.b64encode(b"a synthetic secret, for the tests").decode()


class Call(NamedTuple):
    path: str
    headers: dict[str, str]
    body: bytes
    n: int


class Receiver(NamedTuple):
    url: str
    calls: list[Call]


class _Server(ThreadingHTTPServer):
    def handle_error(self, *_: Any) -> None:
        """A caller may have left."""


@contextmanager
def receiver(
    answer: Callable[[Call], tuple[int, Mapping[str, str], bytes]] = lambda _: (204, {}, b""),
) -> Iterator[Receiver]:
    """`answer` gives a status, headers and a body, and may take its time."""
    calls: list[Call] = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            calls.append(call := Call(self.path, dict(self.headers), body, len(calls)))
            status, headers, content = answer(call)
            self.send_response(status)
            for name, value in {**headers, "Content-Length": str(len(content))}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST

        def log_message(self, *_: Any) -> None:
            pass

    with _Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield Receiver(f"http://127.0.0.1:{server.server_port}", calls)
        finally:
            server.shutdown()
