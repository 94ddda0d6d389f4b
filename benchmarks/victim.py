"""A service of our own, and the faults that can be done to it."""

import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import orjson
import psutil

from benchmarks import burdens
from benchmarks.serving import Server

_PATIENCE = 120


class Victim:
    """A `suikei serve` with its embedded Postgres. Only its own processes are ever signalled."""

    def __init__(self, folder: Path, on_its_own_disk: bool, **settings: Any) -> None:
        self._folder, self._start = folder, partial(Server, folder, workers=2, **settings)
        self.server = self._start()
        port, large = self.server.port, self.server.finish(orjson.dumps(burdens.LARGE_RUN))["id"]
        self.faults: dict[str, Callable[[], None]] = {
            "kill -9 the computing children": lambda: _kill(self._parts("service.jobs.child")),
            "kill -9 the workers": lambda: _kill(self._parts("worker")),
            "Restart Postgres": lambda: self._postgres()[0].send_signal(signal.SIGINT),
            "kill -9 the API": lambda: self._start_again_after([]),
            "kill -9 Postgres": lambda: _kill(self._postgres()),
            "kill -9 one of Postgres's processes": lambda: _kill(self._postgres()[-1:]),
            "kill -9 the whole tree": lambda: self._start_again_after([*self._parts(""), *self._postgres()]),
            "Vast specs with a million errors": lambda: _for(3, burdens.bad_specs(port)),
            "Workbooks that are abandoned": lambda: _for(3, burdens.abandoned_workbooks(port, large)),
            "Uploads that stall": lambda: _for(2, burdens.stalled_uploads(port)),
            "Stop Postgres for 6 seconds": lambda: _for(6, _stopped(self._postgres)),
        }
        if on_its_own_disk:
            self.faults["Fill the disk for 4 seconds"] = lambda: _for(4, burdens.full_disk(folder))

    def _parts(self, word: str) -> list[psutil.Process]:
        found = []
        for each in psutil.Process(self.server.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                found += [each] * (not word or word in each.cmdline())
        return found

    def _postgres(self) -> list[psutil.Process]:
        main = psutil.Process(int((self._folder / "postgres/postmaster.pid").read_text().split()[0]))
        return [main, *main.children()]

    def _start_again_after(self, others: list[psutil.Process]) -> None:
        """The harness stands in for systemd or Docker, which would start `serve` again."""
        self.server.process.kill()
        _kill(others)
        self.server.process.wait()
        self.server = until(self._started)

    def _started(self) -> Server | None:
        with suppress(ConnectionError):
            return self._start(port=self.server.port)
        return None


def _for(seconds: float, burden: AbstractContextManager[None]) -> None:
    with burden:
        time.sleep(seconds)


@contextmanager
def _stopped(postgres: Callable[[], list[psutil.Process]]) -> Iterator[None]:
    postgres()[0].suspend()  # first, so that it starts no others
    _signal(every := postgres(), signal.SIGSTOP)
    try:
        yield
    finally:
        _signal(every[::-1], signal.SIGCONT)


def _kill(processes: Iterable[psutil.Process]) -> None:
    _signal(processes, signal.SIGKILL)


def _signal(processes: Iterable[psutil.Process], number: int) -> None:
    for each in processes:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(number)


def until(found: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + _PATIENCE
    while not (value := found()):
        if time.monotonic() > deadline:
            raise TimeoutError("The service did not recover.")
        time.sleep(0.05)
    return value
