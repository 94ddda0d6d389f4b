"""What one caller may do with no ill will, and what may befall a disk. Each lasts as long as its `with`."""

import os
import socket
import subprocess
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import orjson

from service.kinds import KINDS

QUOTED_YEARS = orjson.dumps(
    {"kind": "life-table", "sex": "male", "rates": {"ages": [0], "years": ["2000"] * 1_000_000, "values": [[0.1]]}}
)
LARGE_RUN = orjson.loads(KINDS["lee-carter"].example()) | {"horizon": 300, "cohorts": [1950, 2100]}


def opened(port: int, method: str, path: str, body: bytes = b"", key: str = "", **headers: object) -> socket.socket:
    """A request that has been sent, and whose answer has not been read."""
    every = {"Host": "localhost", "Content-Length": len(body), "Authorization": f"Bearer {key}"}
    every |= {name.replace("_", "-"): value for name, value in headers.items()}
    lines = [f"{method} {path} HTTP/1.1", *(f"{name}: {value}" for name, value in every.items()), "", ""]
    connection = socket.create_connection(("127.0.0.1", port), timeout=60)
    with suppress(ConnectionError):  # it may be refused before it has ended
        connection.sendall("\r\n".join(lines).encode() + body)
    return connection


@contextmanager
def again_and_again(deed: Callable[[], object], threads: int = 2) -> Iterator[None]:
    over = threading.Event()

    def repeat() -> None:
        while not over.is_set():
            with suppress(OSError):
                deed()

    for thread in (running := [threading.Thread(target=repeat) for _ in range(threads)]):
        thread.start()
    try:
        yield
    finally:
        over.set()
        for thread in running:
            thread.join()


@contextmanager
def bad_specs(port: int, key: str = "") -> Iterator[None]:
    def post() -> None:
        with opened(port, "POST", "/v1/runs", QUOTED_YEARS, key) as connection:
            connection.recv(1)

    with again_and_again(post):
        yield


@contextmanager
def abandoned_workbooks(port: int, run_id: str, key: str = "") -> Iterator[None]:
    def ask() -> None:
        with opened(port, "GET", f"/v1/runs/{run_id}/workbook", key=key) as connection:
            connection.settimeout(0.5)
            connection.recv(1)

    with again_and_again(ask, threads=4):
        yield


@contextmanager
def stalled_uploads(port: int, key: str = "") -> Iterator[None]:
    with ExitStack() as stack:
        most = bytes(120 << 20)
        for _ in range(9):
            stack.enter_context(opened(port, "POST", "/v1/datasets", most, key, Content_Length=len(most) + 1))
        yield


@contextmanager
def own_disk(folder: Path) -> Iterator[bool]:
    """Makes the folder a file system in memory, so that filling it harms nothing else. False if that is not allowed."""
    command = ["mount", "-t", "tmpfs", "-o", "size=16g,mode=755", "suikei", str(folder)]
    mounted = os.geteuid() == 0 and subprocess.run(command, capture_output=True).returncode == 0
    try:
        yield mounted
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", str(folder)], check=True)


@contextmanager
def full_disk(folder: Path) -> Iterator[None]:
    """Of `own_disk`. It shrinks to little more than it holds, and a file takes the rest."""

    def resize(size: object) -> bool:
        command = ["mount", "-o", f"remount,size={size}", str(folder)]
        return subprocess.run(command, capture_output=True).returncode == 0

    assert folder.is_mount()
    while not resize((status := os.statvfs(folder)).f_frsize * (status.f_blocks - status.f_bfree) + (20 << 20)):
        pass
    with suppress(OSError), (folder / "filler").open("wb", buffering=0) as filler:
        for _ in range(2000):
            filler.write(bytes(1 << 16))
    try:
        yield
    finally:
        (folder / "filler").unlink(missing_ok=True)
        resize("16g")
