"""python -m benchmarks.faults [RUNS FAULTS]: harms a service of its own while work flows, and audits that work."""

import random
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any

import httpx
import orjson
from standardwebhooks import Webhook

from benchmarks import burdens
from benchmarks.receiver import SECRET, Receiver, receiver
from benchmarks.report import print_table
from benchmarks.victim import Victim, until
from service.kinds import KINDS

_SPECS = 24
_SUBMIT_EVERY = 0.1
_BATCH_EVERY, _BATCH_SIZE, _CALLED_EVERY, _REFUSED_EVERY = 10, 3, 4, 50


@dataclass
class Audit:
    """`wrong` counts whatever must never happen. `recoveries` are the seconds from a fault's end to a new run's."""

    acknowledged: int = 0
    batches: int = 0
    callbacks: int = 0
    called_again: int = 0
    computed_again: int = 0
    unavailable: int = 0
    wrong: Counter[str] = field(default_factory=Counter)
    recoveries: dict[str, list[float]] = field(default_factory=dict)


class Caller:
    """Tries again until it is answered, and notes any answer that an outage does not excuse."""

    def __init__(self, port: int, audit: Audit, hooks: Receiver) -> None:
        self._http, self._audit = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=70, trust_env=False), audit
        example = orjson.loads(KINDS["lee-carter"].example())
        self._specs = [example | {"seed": n, "horizon": 2 + n // 3, "simulations": 400 * n} for n in range(_SPECS)]
        self.acknowledged: dict[int, str] = {}
        self.batches: dict[str, list[int]] = {}
        self.to_be_called: list[str] = []
        self._numbers, self.hooks = count(), hooks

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

        return until(once)

    def submit(self) -> int:
        number = next(self._numbers)
        self.acknowledged[number] = self._post("runs", self._spec(number), number, number % _CALLED_EVERY == 0)["id"]
        return number

    def submit_batch(self) -> None:
        numbers = [next(self._numbers) for _ in range(_BATCH_SIZE)]
        batch = self._post("batches", {"specs": list(map(self._spec, numbers))}, numbers[0], True)
        self.batches[batch["id"]] = numbers
        self.acknowledged |= {number: run["id"] for number, run in zip(numbers, batch["runs"], strict=True)}

    def _spec(self, number: int) -> Any:
        return self._specs[number % _SPECS] | {"label": str(number)}

    def _post(self, route: str, body: Any, key: int, called: bool) -> Any:
        params = {"notify": self.hooks.url} if called else {}
        stored = self.ask("POST", f"/v1/{route}", json=body, params=params, headers={"Idempotency-Key": str(key)})
        self.to_be_called += [f"/v1/{route}/{stored['id']}"] * called
        return stored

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
    with (
        burdens.own_disk(folder) as mounted,
        receiver(lambda call: (204 if call.n % _REFUSED_EVERY else 500, {}, b"")) as hooks,
    ):
        return _endure(Victim(folder, mounted, webhook_urls=hooks.url, webhook_secret=SECRET), hooks, runs, faults)


def _endure(victim: Victim, hooks: Receiver, runs: int, faults: int) -> Audit:
    audit, over = Audit(), threading.Event()
    try:
        caller = Caller(victim.server.port, audit, hooks)
        calm = [caller.ended(number) for number in [caller.submit() for _ in range(_SPECS)]]

        def flow() -> None:
            for n in count():
                if over.wait(_SUBMIT_EVERY):
                    return
                caller.submit() if n % _BATCH_EVERY else caller.submit_batch()

        (flowing := threading.Thread(target=flow, daemon=True)).start()
        rng = random.Random(1)
        for name in islice(cycle(victim.faults), faults):
            time.sleep(rng.uniform(0.5, 1.5))
            until(lambda: caller.ask("GET", "/v1/runs?status=running")["items"])
            victim.faults[name]()
            began = time.monotonic()
            caller.ended(caller.submit())
            audit.recoveries.setdefault(name, []).append(time.monotonic() - began)
        while len(caller.acknowledged) < _SPECS + runs and flowing.is_alive():
            time.sleep(_SUBMIT_EVERY)
        over.set()
        flowing.join()
        _examine(caller, calm, audit)
        _examine_batches(caller, audit)
        _examine_callbacks(caller, audit)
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


def _examine_batches(caller: Caller, audit: Audit) -> None:
    for batch_id, numbers in caller.batches.items():
        batch = caller.ask("GET", f"/v1/batches/{batch_id}")
        audit.batches += 1
        is_whole = batch["status"] == "succeeded" and batch["counts"]["succeeded"] == len(numbers)
        audit.wrong["Batches not ended whole"] += not is_whole


def _examine_callbacks(caller: Caller, audit: Audit) -> None:
    """A call may come more than once, but always under its one id, signed, and with the truth."""

    def settled(address: str) -> Any:
        return until(lambda: (found := caller.ask("GET", address))["status"] in ("delivered", "failed") and found)

    states = {address.rsplit("/", 1)[1]: settled(f"{address}/callback") for address in caller.to_be_called}
    heard: dict[str, list[tuple[str, str]]] = {}
    for call in caller.hooks.calls:
        if len(call.body) == int(call.headers["Content-Length"]):  # or its sender was killed in mid-call
            headers, event = {name.lower(): value for name, value in call.headers.items()}, orjson.loads(call.body)
            sent = datetime.fromtimestamp(int(headers["webhook-timestamp"]), UTC)
            signature = Webhook(SECRET).sign(headers["webhook-id"], sent, call.body.decode())
            audit.wrong["Calls wrongly signed"] += signature != headers["webhook-signature"]
            heard.setdefault(event["data"]["id"], []).append((headers["webhook-id"], event["data"]["status"]))
    audit.wrong["Calls not asked for"] += len(heard.keys() - states.keys())
    for of, state in states.items():
        audit.callbacks += 1
        audit.called_again += len(heard.get(of, ())) > 1
        audit.wrong["Callbacks lost or untrue"] += set(heard.get(of, ())) != {(state["id"], "succeeded")}


def main(runs: int = 1000, faults: int = 50) -> None:
    with tempfile.TemporaryDirectory(prefix="suikei-") as folder:
        audit = endure(Path(folder), runs, faults)
    rows = [(name, len(seconds), f"{max(seconds):.1f} s") for name, seconds in audit.recoveries.items()]
    print_table(["Fault", "Times", "Until a new run had succeeded, at most"], rows)
    counts = {"Acknowledged": audit.acknowledged, "Computed again": audit.computed_again, "503": audit.unavailable}
    counts |= {"Batches": audit.batches, "Callbacks": audit.callbacks, "Called again": audit.called_again}
    print_table(["Runs and answers", "Count"], (counts | audit.wrong).items())
    sys.exit(audit.wrong.total() > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
