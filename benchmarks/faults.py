"""python -m benchmarks.faults [RUNS FAULTS]: harms a service of its own while runs flow, and audits them."""

import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any

import httpx
import orjson
import psutil

from benchmarks import burdens
from benchmarks.report import print_table
from benchmarks.serving import Server
from service.kinds import KINDS

_SPECS = 24
_SUBMIT_EVERY = 0.1
_PATIENCE = 120


@dataclass
class Audit:
    """`wrong` counts whatever must never happen. `recoveries` are the seconds from a fault's end to a new run's."""

    acknowledged: int = 0
    computed_again: int = 0
    unavailable: int = 0
    wrong: Counter[str] = field(default_factory=Counter)
    recoveries: dict[str, list[float]] = field(default_factory=dict)


class Victim:
    """A `suikei serve` with its embedded Postgres. Only its own processes are ever signalled."""

    def __init__(self, folder: Path, on_its_own_disk: bool) -> None:
        self._folder, self.server = folder, Server(folder, workers=2)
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
        self.server = _until(self._started)

    def _started(self) -> Server | None:
        with suppress(ConnectionError):
            return Server(self._folder, workers=2, port=self.server.port)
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


def _until(found: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + _PATIENCE
    while not (value := found()):
        if time.monotonic() > deadline:
            raise TimeoutError("The service did not recover.")
        time.sleep(0.05)
    return value


class Caller:
    """Tries again until it is answered, and notes any answer that an outage does not excuse."""

    def __init__(self, port: int, audit: Audit) -> None:
        self._http, self._audit = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=70, trust_env=False), audit
        example = orjson.loads(KINDS["lee-carter"].example())
        self._specs = [example | {"seed": n, "horizon": 2 + n // 3, "simulations": 400 * n} for n in range(_SPECS)]
        self.acknowledged: dict[int, str] = {}
        self._numbers = count()

    def ask(self, method: str, path: str, **request: Any) -> Any:
        def once() -> Any:
            with suppress(httpx.TransportError):
                response = self._http.request(method, path, **request)
                if response.status_code == 503 and "retry-after" in response.headers:
                    self._audit.unavailable += 1
                elif response.status_code >= 400:
                    self._audit.wrong["Refusals but 503 with Retry-After"] += 1
                else:
                    return response.json()
            return None

        return _until(once)

    def submit(self) -> int:
        number = next(self._numbers)
        spec, key = self._specs[number % _SPECS] | {"label": str(number)}, {"Idempotency-Key": str(number)}
        self.acknowledged[number] = self.ask("POST", "/v1/runs", json=spec, headers=key)["id"]
        return number

    def ended(self, number: int) -> Any:
        return self.ask("GET", f"/v1/runs/{self.acknowledged[number]}", headers={"Prefer": "wait=60"})

    def stored(self) -> Counter[str]:
        labels: Counter[str] = Counter()
        page = {"limit": "1000"}
        while True:
            found = self.ask("GET", "/v1/runs", params=page)
            labels.update(run["label"] for run in found["items"])
            if not found["next_cursor"]:
                return labels
            page["cursor"] = found["next_cursor"]


def endure(folder: Path, runs: int, faults: int) -> Audit:
    """The disk is filled only where a file system can be mounted for that."""
    with burdens.own_disk(folder) as mounted:
        return _endure(Victim(folder, mounted), runs, faults)


def _endure(victim: Victim, runs: int, faults: int) -> Audit:
    audit, over = Audit(), threading.Event()
    try:
        caller = Caller(victim.server.port, audit)
        calm = [caller.ended(number) for number in [caller.submit() for _ in range(_SPECS)]]

        def flow() -> None:
            while not over.wait(_SUBMIT_EVERY):
                caller.submit()

        (flowing := threading.Thread(target=flow, daemon=True)).start()
        rng = random.Random(1)
        for name in islice(cycle(victim.faults), faults):
            time.sleep(rng.uniform(0.5, 1.5))
            _until(lambda: caller.ask("GET", "/v1/runs?status=running")["items"])
            victim.faults[name]()
            began = time.monotonic()
            caller.ended(caller.submit())
            audit.recoveries.setdefault(name, []).append(time.monotonic() - began)
        while len(caller.acknowledged) < _SPECS + runs and flowing.is_alive():
            time.sleep(_SUBMIT_EVERY)
        over.set()
        flowing.join()
        _examine(caller, calm, audit)
        return audit
    finally:
        over.set()
        victim.server.stop()


def _examine(caller: Caller, calm: list[Any], audit: Audit) -> None:
    stored = caller.stored()
    for number in sorted(caller.acknowledged)[_SPECS:]:
        run, twin = caller.ended(number), calm[number % _SPECS]
        audit.acknowledged += 1
        audit.computed_again += run.get("attempts", 0) > 1
        audit.wrong["Lost"] += not stored[str(number)]
        audit.wrong["Stored twice"] += stored[str(number)] > 1
        audit.wrong["Stuck or failed"] += run["status"] != "succeeded"
        audit.wrong["Unlike a calm run"] += any(run.get(part) != twin[part] for part in ("result", "diagnostics"))


def main(runs: int = 1000, faults: int = 50) -> None:
    with tempfile.TemporaryDirectory(prefix="suikei-") as folder:
        audit = endure(Path(folder), runs, faults)
    rows = [(name, len(seconds), f"{max(seconds):.1f} s") for name, seconds in audit.recoveries.items()]
    print_table(["Fault", "Times", "Until a new run had succeeded, at most"], rows)
    counts = {"Acknowledged": audit.acknowledged, "Computed again": audit.computed_again, "503": audit.unavailable}
    print_table(["Runs and answers", "Count"], (counts | audit.wrong).items())
    sys.exit(audit.wrong.total() > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
