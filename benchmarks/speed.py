"""python -m benchmarks.speed DATA: times Suikei and its peers in turn on the same data, and checks that they agree.

Each figure is a median over rounds in which the two sides take turns. Every run is computed anew.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import psutil

from benchmarks import specs
from benchmarks.report import print_table
from benchmarks.serving import Server, requests_per_second, serving
from benchmarks.sides.timing import peak_megabytes
from service.processes import use_one_blas_thread

_ROOT = Path(__file__).parent.parent
_PROGRAMS = {
    "ours": [sys.executable, "-m", "benchmarks.sides.ours"],
    "plain": [sys.executable, "-m", "benchmarks.sides.plain"],
    "pystmomo": [str(_ROOT / ".peers/bin/python"), "-m", "benchmarks.sides.of_pystmomo"],
    "gnm": ["Rscript", "benchmarks/sides/of_gnm.R"],
}
_ROUNDS = 3


@dataclass(frozen=True)
class Timed:
    seconds: Sequence[float]
    answer: Sequence[float]
    megabytes: float


Side = Callable[[], Timed]


def compare(
    title: str, target: float, ours: Side, peer: str, theirs: Side, tolerance: float | None, rounds: int = _ROUNDS
) -> list[object]:
    """The answers must agree within `tolerance`. With None, ours is a deviance that must be no worse."""
    if (
        peer == "gnm"
        and subprocess.run(
            ["Rscript", "-e", "library(gnm)"] if shutil.which("Rscript") else ["false"], capture_output=True
        ).returncode
    ):
        return [title, "", "R with gnm is not installed", "", target, ""]
    (a, we), (b, they) = _in_turn(ours, theirs, rounds)
    agree = (
        we.answer[0] <= they.answer[0] * (1 + 1e-9)
        if tolerance is None
        else np.allclose(we.answer, they.answer, rtol=tolerance, atol=0)
    )
    assert agree, f"{title}: the answers differ: {we.answer[:5]} and {they.answer[:5]}"
    return [
        title,
        _shown(a),
        f"{peer} {_shown(b)}",
        f"**{b / a:.3g}**",
        target,
        f"{we.megabytes:.0f}, {they.megabytes:.0f}",
    ]


def _in_turn(first: Side, second: Side, rounds: int) -> list[tuple[float, Timed]]:
    taken = [(first(), second()) for _ in range(rounds)]
    return [
        (float(np.median([s for each in side for s in each.seconds])), side[-1]) for side in zip(*taken, strict=True)
    ]


def _shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def beside_peers(data: Any, side: Callable[[str, str, int], Side], server: Server) -> Iterator[list[object]]:
    def round_trip(spec: Any, answer: Callable[[Any], Any], repeats: int) -> Side:
        def timed() -> Timed:
            body, seconds = orjson.dumps(spec), []
            for _ in range(repeats + 1):
                began = time.perf_counter()
                content, _ = server.ask("POST", "/v1/runs", body, Prefer="wait=60")
                seconds.append(time.perf_counter() - began)
            (child,) = (
                each
                for each in psutil.Process(server.process.pid).children(True)
                if "service.jobs.child" in each.cmdline()
            )
            return Timed(seconds[1:], np.ravel(answer(orjson.loads(content))).tolist(), peak_megabytes(child.pid))

        return timed

    def width_of_a(run: Any) -> Any:
        return np.subtract(*list(run["result"]["ax"]["bands"]["80"].values())[::-1]).mean()

    title, fit, of_peer = (
        "Poisson Lee-Carter, 101 ages by 51 years",
        side("ours", "lee-carter", 30),
        side("pystmomo", "lee-carter", 5),
    )
    yield compare(title, 15, fit, "pystmomo", of_peer, None)
    yield compare("The same", 200, fit, "gnm", side("gnm", "lee-carter", 1), 1e-6, rounds=1)
    whole = round_trip(specs.lee_carter(data), lambda run: run["diagnostics"]["deviance"], 15)
    yield compare("Our whole round trip, against the bare fit", 1.5, whole, "pystmomo", of_peer, None)
    refits = round_trip(specs.lee_carter(data, bootstrap=200), width_of_a, 2)
    yield compare(
        "200 bootstrap refits, our round trip", 10, refits, "pystmomo", side("pystmomo", "bootstrap", 1), 0.05, rounds=1
    )
    for model, name in {"cbd": "CBD", "apc": "APC", "m7": "M7", "plat": "Plat"}.items():
        yield compare(f"{name}, ages 55-89", 10, side("ours", model, 20), "gnm", side("gnm", model, 3), 1e-6)
    yield compare(
        "Renshaw-Haberman, with a deviance no worse",
        5,
        side("ours", "rh", 3),
        "gnm",
        side("gnm", "rh", 1),
        None,
        rounds=1,
    )
    yield compare(
        "1,000 paths of rates over 50 years",
        3,
        side("ours", "paths", 10),
        "pystmomo",
        side("pystmomo", "paths", 5),
        0.03,
    )
    loop = side("plain", "log-gamma", 1)
    yield compare("105 log-gamma fits", 15, side("ours", "log-gamma", 10), "Nelder-Mead", loop, 1e-5)
    judged = round_trip(
        specs.log_gamma(data), lambda run: [each["log_likelihood"] for each in run["result"]["fits"]], 3
    )
    yield compare("Our round trip with all diagnostics", 2, judged, "Nelder-Mead", loop, 1e-5)
    yield compare(
        "A scenario of 1,000 paths over 50 years",
        10,
        side("ours", "scenario", 5),
        "NumPy loop",
        side("plain", "scenario", 1),
        0.005,
    )
    loop = side("plain", "areas", 3)
    yield compare("Hamilton-Perry for 1,741 towns", 1, side("ours", "hamilton-perry", 5), "NumPy loop", loop, 1e-9)
    yield compare("Our method for them, with bands", 1, side("ours", "pooled", 5), "The same loop", loop, 0.03)
    yield compare("A CSV of a million rows", 0.25, side("ours", "rows-10", 1), "pyarrow", side("plain", "rows", 1), 0)


def by_itself(data: Any, side: Callable[[str, str, int], Side], server: Server) -> Iterator[list[object]]:
    works = {
        "paths": ("scenario", "scenario-paths"),
        "cohorts": ("cohorts-1", "cohorts-10"),
        "variants": ("variants-1", "variants-10"),
        "areas": ("areas-1", "areas-10"),
        "rows of a file": ("rows-1", "rows-10"),
    }
    for name, (small, large) in works.items():
        (a, _), (b, last) = _in_turn(side("ours", small, 3), side("ours", large, 1), _ROUNDS)
        yield [
            f"Ten times the {name}",
            f"**{b / a:.3g}** times the time: {_shown(b)}, in {last.megabytes:.0f} MB",
            "12 at most, under 1 GB",
        ]

    long_run = orjson.dumps(specs.scenario(data, paths=10_000))
    with serving(workers=2) as double:
        one, two = np.median([[_batch(each, long_run) for each in (server, double)] for _ in range(_ROUNDS)], axis=0)
    yield ["Two workers, long runs", f"**{one / two:.3g}** times one's throughput", "1.7"]

    for size, spec in {
        "small": specs.lee_carter(data, horizon=1),
        "large": specs.lee_carter(data, horizon=300),
    }.items():
        address = f"/v1/runs/{server.finish(orjson.dumps(spec))['id']}"
        content, headers = server.ask("GET", address)
        unchanged: Any = {"If-None-Match": headers["etag"]}
        rates = [
            [requests_per_second(server.port, address, **unchanged), requests_per_second(server.port, "/healthz")]
            for _ in range(_ROUNDS)
        ]
        polls, checks = np.median(rates, axis=0)
        yield [
            f"Polling an unchanged {size} run ({len(content) / 2**20:.1f} MB)",
            f"**{polls / checks:.2f}** of the health check's {checks:,.0f} a second",
            "0.5",
        ]


def _batch(server: Server, spec: bytes) -> float:
    began = time.perf_counter()
    for run in [orjson.loads(server.ask("POST", "/v1/runs", spec)[0]) for _ in range(6)]:
        assert (
            orjson.loads(server.ask("GET", f"/v1/runs/{run['id']}?result=false", Prefer="wait=60")[0])["status"]
            == "succeeded"
        )
    return time.perf_counter() - began


def main(source: Path) -> None:
    use_one_blas_thread()
    with tempfile.TemporaryDirectory() as folder, serving(workers=1, max_requests_per_second=10**6) as server:
        data = specs.gather(source, Path(folder))

        def side(program: str, work: str, repeats: int) -> Side:
            command = [*_PROGRAMS[program], work, folder, str(repeats)]
            return lambda: Timed(
                **json.loads(subprocess.run(command, cwd=_ROOT, stdout=subprocess.PIPE, check=True).stdout)
            )

        print(f"{os.cpu_count()} cores, one BLAS thread on each side.")
        print_table(
            ["Work", "Suikei", "Peer", "Times as fast", "Target", "Peak MB: ours, theirs"],
            beside_peers(data, side, server),
        )
        print_table(["Work", "Measured", "Target"], by_itself(data, side, server))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
