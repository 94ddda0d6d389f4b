"""python -m benchmarks.speed DATA [TABLE ...]: the tables of docs/speed.md. Every run is computed anew."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from benchmarks import specs
from benchmarks.comparing import ROUNDS, Side, compare, in_process, in_turn, judged, round_trip, shown
from benchmarks.report import print_table
from benchmarks.serving import Server, requests_per_second, serving
from service.processes import use_one_blas_thread

Rows = Iterator[list[object]]
Sides = Callable[..., Side]

_BESIDE_PEERS = ["Work", "Suikei", "Peer", "Times as fast", "Target", "Peak MB: ours, theirs"]
_TEN_TIMES = {
    "A scenario's paths: 10,000": ("scenario", "scenario-paths"),
    "Its variants: 90": ("variants-1", "variants-10"),
    "Log-gamma schedules: 1,050": ("cohorts-1", "cohorts-10"),
    "Paths of `mortality-forecast`: 10,000": ("mortality-forecast", "mortality-paths"),
    "Paths of `fertility-forecast`: 10,000": ("fertility-forecast", "fertility-paths"),
    "Years to split: 510": ("splitting", "splitting-years"),
    "Groups: 20": ("groups", "groups-20"),
    "Members of a scheme: 100,000": ("members-1", "members-10"),
    "Areas: 17,410": ("areas-1", "areas-10"),
    "Rows of a CSV file: a million": ("rows-1", "rows-10"),
}


def round_trips(data: Any, side: Sides, server: Server) -> Rows:
    def deviance(run: Any) -> Any:
        return run["diagnostics"]["deviance"]

    def width_of_a(run: Any) -> Any:
        return np.subtract(*list(run["result"]["ax"]["bands"]["80"].values())[::-1]).mean()

    def likelihoods(run: Any) -> Any:
        return [each["log_likelihood"] for each in run["result"]["fits"]]

    bare_fit, loop = side("pystmomo", "lee-carter", 5), side("plain", "log-gamma", 1, "Nelder-Mead")
    whole = round_trip(server, specs.lee_carter(data), deviance, 20)
    yield compare("A Poisson Lee-Carter run, against the bare fit", whole, bare_fit, None, 2.5, rounds=5)
    rates = round_trip(server, specs.lee_carter(data, tables=["rates"]), deviance, 20)
    yield compare('The same with `"tables": ["rates"]`', rates, bare_fit, None, 3.5, rounds=5)
    refits = round_trip(server, specs.lee_carter(data, bootstrap=200), width_of_a, 2)
    yield compare("200 bootstrap refits", refits, side("pystmomo", "bootstrap", 1), 0.05, 10, rounds=1)
    fits = round_trip(server, specs.log_gamma(data), likelihoods, 3)
    yield compare("105 log-gamma fits, with all diagnostics", fits, loop, 1e-5, 3, rounds=5)


def bare_fits(data: Any, side: Sides, server: Server) -> Rows:
    title, fit = "Poisson Lee-Carter, 101 ages by 51 years", side("ours", "lee-carter", 30)
    yield compare(title, fit, side("pystmomo", "lee-carter", 5), None, 15)
    yield compare("The same", fit, side("gnm", "lee-carter", 1), 1e-6, 200, rounds=1)
    for model, name in {"cbd": "CBD", "apc": "APC", "m7": "M7", "plat": "Plat"}.items():
        yield compare(f"{name}, ages 55-89", side("ours", model, 20), side("gnm", model, 3), 1e-6, 10)
    title = "Renshaw-Haberman, with a deviance no worse"
    yield compare(title, side("ours", "rh", 3), side("gnm", "rh", 1), None, 5, rounds=1)
    title = "1,000 paths of rates over 50 years"
    yield compare(title, side("ours", "paths", 10), side("pystmomo", "paths", 5), 0.03, 3)
    loop = side("plain", "log-gamma", 1, "Nelder-Mead")
    yield compare("105 log-gamma fits", side("ours", "log-gamma", 10), loop, 1e-5, 15)
    loop = side("plain", "areas", 3, "NumPy loop")
    yield compare("Hamilton-Perry for 1,741 towns", side("ours", "hamilton-perry", 5), loop, 1e-9)
    yield compare("Our method for them, with bands", side("ours", "pooled", 5), loop, 0.03)


def whole_runs(data: Any, side: Sides, server: Server) -> Rows:
    def beside_plain(title: str, work: str, peer: str, tolerance: float, target: float | None = None) -> list[object]:
        return compare(title, side("ours", work, 5), side("plain", work, 1, peer), tolerance, target)

    yield beside_plain("A scenario", "scenario", "NumPy loop", 0.005, 12)
    yield beside_plain("Two groups that exchange people", "groups", "NumPy loop", 0.005)
    yield beside_plain("The value of pensions at 36 ages", "valuation", "NumPy loop", 0.005)
    yield compare("`mortality-forecast`", side("ours", "mortality-forecast", 3), side("pystmomo", "forecast", 3), 0.1)
    yield beside_plain("`fertility-forecast`", "fertility-forecast", "Lee's model in NumPy", 0.1)
    yield beside_plain("Splitting 51 years of deaths", "splitting", "Rizzi's model in NumPy", 0.03)
    yield compare("Reading a CSV of a million rows", side("ours", "rows-10", 1), side("plain", "rows", 1, "pyarrow"), 0)


def ten_times(data: Any, side: Sides, server: Server) -> Rows:
    for name, (small, large) in _TEN_TIMES.items():
        (a, first), (b, last) = in_turn(side("ours", small, 2), side("ours", large, 1), 2)
        yield [name, f"**{b / a:.1f}**", shown(b), f"{first.megabytes:,.0f}, {last.megabytes:,.0f}"]


def throughput(data: Any, side: Sides, server: Server) -> Rows:
    small, long_runs = specs.life_tables(data), [specs.scenario(data, paths=10_000)] * 8
    with serving(workers=2, max_requests_per_second=10**6) as double:
        serial, batch = _medians(7, partial(_one_by_one, double, small), partial(_as_a_batch, double, small))
        title = f"A batch of 47 life tables, in {shown(batch)}, against one after another"
        yield [title, judged(serial / batch, 2), 2]
        one, two = _medians(5, *(partial(_all_at_once, each, long_runs) for each in (server, double)))
        yield ["Two workers against one, on long runs", judged(one / two, 1.7), 1.7]
    one, two = _medians(5, *(partial(_side_by_side, side("ours", "scenario-paths", 4), n) for n in (1, 2)))
    yield ["The machine's limit: two bare processes against one, on the same runs", judged(one / two, None), ""]

    for horizon in (1, 300):
        address = f"/v1/runs/{server.finish(orjson.dumps(specs.lee_carter(data, horizon=horizon)))['id']}"
        content, headers = server.ask("GET", address)
        unchanged: Any = {"If-None-Match": headers["etag"]}
        rate = partial(requests_per_second, server.port)
        polls, checks = _medians(ROUNDS, partial(rate, address, **unchanged), partial(rate, "/healthz"))
        title = f"Polling a run of {len(content) / 2**20:.1f} MB, against {checks:,.0f} health checks a second"
        yield [title, judged(polls / checks, 0.5), 0.5]


def _medians(rounds: int, *measures: Callable[[], float]) -> Any:
    return np.median([[measure() for measure in measures] for _ in range(rounds)], axis=0)


def _one_by_one(server: Server, runs: list[Any]) -> float:
    """Each is waited for, and no result is fetched."""
    began = time.perf_counter()
    for spec in runs:
        _require_success(server.ask("POST", "/v1/runs?result=false", orjson.dumps(spec), Prefer="wait=60")[0])
    return time.perf_counter() - began


def _as_a_batch(server: Server, runs: list[Any]) -> float:
    began = time.perf_counter()
    _require_success(server.ask("POST", "/v1/batches", orjson.dumps({"specs": runs}), Prefer="wait=60")[0])
    return time.perf_counter() - began


def _all_at_once(server: Server, runs: list[Any]) -> float:
    began = time.perf_counter()
    for run in [orjson.loads(server.ask("POST", "/v1/runs", orjson.dumps(spec))[0]) for spec in runs]:
        _require_success(server.ask("GET", f"/v1/runs/{run['id']}?result=false", Prefer="wait=60")[0])
    return time.perf_counter() - began


def _side_by_side(side: Side, processes: int) -> float:
    """The seconds that a run takes, over how many are under way."""
    with ThreadPoolExecutor(processes) as pool:
        every = [pool.submit(side.timed) for _ in range(processes)]
    return float(np.mean([each.result().seconds for each in every])) / processes


def _require_success(answer: bytes) -> None:
    assert orjson.loads(answer)["status"] == "succeeded", answer[:300]


_TABLES = {
    round_trips: _BESIDE_PEERS,
    bare_fits: _BESIDE_PEERS,
    whole_runs: _BESIDE_PEERS,
    ten_times: ["Ten times as many", "Times the time", "Time", "Peak MB: before, after"],
    throughput: ["Work", "Times as fast", "Target"],
}


def main(source: str, *names: str) -> None:
    use_one_blas_thread()
    with tempfile.TemporaryDirectory() as folder, serving(workers=1, max_requests_per_second=10**6) as server:
        data = specs.gather(Path(source), Path(folder))
        print(f"{os.cpu_count()} cores, one BLAS thread on each side.")
        for rows, header in _TABLES.items():
            if rows.__name__ in names or not names:
                print_table(header, rows(data, partial(in_process, folder), server))


if __name__ == "__main__":
    main(*sys.argv[1:])
