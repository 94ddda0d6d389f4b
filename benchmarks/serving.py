"""Suikei's own processes, for the measurements that need them. Everything stays on loopback."""

import http.client
import os
import re
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson


class Server:
    """A `suikei serve`, with one kept-alive connection to it."""

    def __init__(self, folder: Path, workers: int, port: int = 0, **settings: object) -> None:
        self.process = start("serve", f"--port={port}", f"--workers={workers}", f"--data-dir={folder}", **settings)
        assert self.process.stdout
        if not (found := re.search(r"127\.0\.0\.1:(\d+)", self.process.stdout.readline())):
            self.process.wait()
            raise ConnectionError("The service did not start.")
        self.port = int(found[1])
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


def start(*arguments: str, **settings: object) -> "subprocess.Popen[str]":
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SUIKEI_")}
    environment |= {f"SUIKEI_{name.upper()}": str(value) for name, value in ({"log_level": "error"} | settings).items()}
    return subprocess.Popen(
        [sys.executable, "-m", "service", *arguments], env=environment, stdout=subprocess.PIPE, text=True
    )


def stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    process.communicate(timeout=60)


@contextmanager
def serving(workers: int, **settings: Any) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="suikei-") as folder:
        server = Server(Path(folder), workers, **settings)
        try:
            yield server
        finally:
            stop(server.process)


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
