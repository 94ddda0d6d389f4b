"""Clients of a service on loopback that cost little themselves, for the measurements."""

import http.client
import selectors
import socket
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson

from benchmarks.launching import Serving


class Server(Serving):
    """With one kept-alive connection to it."""

    def __init__(self, folder: Path, workers: int, port: int = 0, **settings: object) -> None:
        super().__init__(folder, workers, port, None, log_level="error", **settings)
        self._connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)

    def ask(self, method: str, path: str, body: bytes | None = None, **headers: str) -> tuple[bytes, Mapping[str, str]]:
        for last in (False, True):  # the service closes a connection that has been idle
            try:
                self._connection.request(method, path, body, headers)
                response = self._connection.getresponse()
                break
            except ConnectionError:
                self._connection.close()
                if last:
                    raise
        content = response.read()
        assert response.status < 400, content[:300]
        return content, dict(response.getheaders())

    def finish(self, spec: bytes) -> Any:
        run = orjson.loads(self.ask("POST", "/v1/runs", spec, Prefer="wait=60")[0])
        assert run["status"] == "succeeded", run["error"]
        return run


@contextmanager
def serving(workers: int, **settings: Any) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="suikei-") as folder:
        server = Server(Path(folder), workers, **settings)
        try:
            yield server
        finally:
            server.stop()


def requests_per_second(port: int, path: str, seconds: float = 2, **headers: str) -> float:
    """Of sixteen connections that each ask again as soon as they are answered, with a body of 100 bytes at most."""

    lines = [f"GET {path} HTTP/1.1", "Host: localhost", *(f"{name}: {value}" for name, value in headers.items())]
    request, answered, watching = "\r\n".join([*lines, "", ""]).encode(), 0, selectors.DefaultSelector()
    for _ in range(16):
        watching.register(connection := socket.create_connection(("127.0.0.1", port)), selectors.EVENT_READ, connection)
        connection.sendall(request)
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        for key, _ in watching.select(1):
            reply = key.data.recv(4096)
            assert not reply.startswith((b"HTTP/1.1 4", b"HTTP/1.1 5")), reply
            if reply.endswith(b"}") or reply.startswith(b"HTTP/1.1 304"):
                answered += 1
                key.data.sendall(request)
    for key in list(watching.get_map().values()):
        key.data.close()
    return answered / seconds
