"""python -m benchmarks.fairness: what one heavy caller costs another, in calm round trips of the Lee-Carter example."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

import orjson
import psutil

from benchmarks import burdens
from benchmarks.report import print_table
from benchmarks.serving import Server, serving
from service.kinds import KINDS

_SECONDS = 10


def _timed(ask: Callable[[], object]) -> float:
    began = time.perf_counter()
    ask()
    return time.perf_counter() - began


def _megabytes(server: Server) -> tuple[float, float]:
    """Of the API, and of its helpers together, with shared pages counted once."""
    api, helpers = psutil.Process(server.process.pid), 0
    for each in api.children(recursive=True):
        with suppress(psutil.Error):
            helpers += each.memory_full_info().pss if "service.errands.helper" in each.cmdline() else 0
    return api.memory_info().rss / 2**20, helpers / 2**20


def rows(server: Server) -> Iterator[list[object]]:
    """Both callers are one owner, which is the harder case."""
    example = KINDS["lee-carter"].example()
    small, large = server.finish(example)["id"], server.finish(orjson.dumps(burdens.LARGE_RUN))["id"]
    asks = [
        lambda: server.ask("GET", "/healthz"),
        lambda: server.ask("GET", f"/v1/runs/{small}/tables/life_expectancy?format=csv"),
        lambda: server.ask("POST", "/v1/runs", example, Prefer="wait=60"),
    ]
    calm = statistics.median(_timed(asks[-1]) for _ in range(30))
    print(f"A calm round trip takes {1000 * calm:.0f} ms.")
    cases: dict[str, AbstractContextManager[None]] = {
        "None": nullcontext(),
        "Specs of 7 MB with a million years in quotes": burdens.bad_specs(server.port),
        "A large workbook, abandoned and asked for again": burdens.abandoned_workbooks(server.port, large),
        "Nine uploads of 120 MB that stall": burdens.stalled_uploads(server.port),
    }
    for name, burden in cases.items():
        with burden:
            end, taken = time.monotonic() + _SECONDS, []
            while time.monotonic() < end:
                taken.append([*(_timed(ask) / calm for ask in asks), *_megabytes(server)])
        worst = list(map(max, zip(*taken, strict=True)))
        yield [name, *(f"{each:.1f}" for each in worst[:3]), f"{worst[3]:.0f}, {worst[4]:.0f}"]


if __name__ == "__main__":
    with serving(workers=1) as running:
        header = ["Burden", "Health check (target 15)", "Small CSV (25)", "Round trip", "Peak MB: API, helpers"]
        print_table(header, list(rows(running)))
