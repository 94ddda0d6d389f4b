"""python -m benchmarks.scale URL: two APIs and two workers share an empty PostgreSQL database, which this fills."""

import asyncio
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

import orjson
import psutil
import psycopg

from benchmarks.launching import Launched
from benchmarks.report import print_table
from benchmarks.serving import Server
from service.kinds import KINDS

Row = tuple[str, str]

_RATES = {"ages": [65, 75, 85], "years": [2020], "values": [[0.008], [0.025], [0.13]], "last_age": "open"}
_TINY = orjson.dumps({"kind": "life-table", "sex": "female", "rates": _RATES})
_COPIES = """
    INSERT INTO runs (id, owner, kind, label, status, finished_at, provenance, spec, result, diagnostics)
    SELECT gen_random_uuid(), owner, kind, n::text, status, finished_at, provenance, spec, result, diagnostics
    FROM (SELECT * FROM runs LIMIT 1) one, generate_series(1, %s - (SELECT count(*) FROM runs)) n
"""
_WORK_DONE = """
    SELECT active_time, pg_current_wal_lsn() - '0/0', pg_total_relation_size('runs')
    FROM pg_stat_database WHERE datname = current_database()
"""
_STATISTICS_LAG = 11


async def _ask(port: int, method: str, path: str, body: bytes = b"", wait: int = 0) -> Any:
    """On a connection of its own, as if each request were another caller's."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nPrefer: wait={wait}\r\n"
    writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
    reply = await reader.read()
    writer.close()
    assert reply.startswith(b"HTTP/1.1 2"), reply[:600]
    return orjson.loads(reply.partition(b"\r\n\r\n")[2])


async def _submitted(apis: list[Server], spec: bytes, runs: int) -> list[Any]:
    return await asyncio.gather(*(_ask(apis[n % len(apis)].port, "POST", "/v1/runs", spec) for n in range(runs)))


def _milliseconds(api: Server, path: str) -> float:
    def once() -> float:
        began = time.perf_counter()
        api.ask("GET", path)
        return 1000 * (time.perf_counter() - began)

    return median(once() for _ in range(200))


def _value(database: psycopg.Connection[Any], query: str) -> Any:
    (row,) = database.execute(query).fetchall()
    return row[0] if len(row) == 1 else row


def _drain(database: psycopg.Connection[Any]) -> None:
    while _value(database, "SELECT count(*) FROM runs WHERE finished_at IS NULL"):
        time.sleep(0.2)
    assert not _value(database, "SELECT count(*) FROM runs WHERE status = 'failed' OR attempts > 1")


async def _long_polls(api: Server, database: psycopg.Connection[Any]) -> Row:
    """No worker runs yet, so the runs stay queued until they are cancelled."""
    runs, calm = await _submitted([api], _TINY, 500), _milliseconds(api, "/healthz")
    polls = asyncio.gather(*(_ask(api.port, "GET", f"/v1/runs/{run['id']}", wait=60) for run in runs))
    await asyncio.sleep(2)
    health, threads = _milliseconds(api, "/healthz"), psutil.Process(api.process.pid).num_threads()
    connections = _value(database, "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database()")
    began = time.perf_counter()
    database.execute("UPDATE runs SET status = 'cancelled', finished_at = now()")
    assert {run["status"] for run in await polls} == {"cancelled"}
    taken = time.perf_counter() - began
    database.execute("TRUNCATE runs, procrastinate_jobs CASCADE")
    return "500 long polls on one API", (
        f"{threads} threads, and {connections} connections of both APIs. The health check takes {health:.1f} ms, "
        f"against {calm:.1f}. All are answered {taken:.1f} s after their runs end."
    )


def _growth(api: Server, database: psycopg.Connection[Any]) -> Iterator[Row]:
    paths = {"Polling": f"/v1/runs/{api.finish(_TINY)['id']}", "Listing": "/v1/runs"}
    paths |= {"Listing by kind and status": "/v1/runs?kind=life-table&status=succeeded"}
    paths |= {"Listing by label": "/v1/runs?label=7"}
    taken = []
    for runs in (100, 100_000):
        database.execute(_COPIES, [runs])
        database.execute("ANALYZE runs")
        taken.append({name: _milliseconds(api, path) for name, path in paths.items()})
    for name in paths:
        yield f"{name}, among 100 and 100,000 runs", f"{taken[0][name]:.1f} and {taken[1][name]:.1f} ms"


def _burst(apis: list[Server], database: psycopg.Connection[Any], name: str, spec: bytes) -> Row:
    def work_done() -> Any:
        time.sleep(_STATISTICS_LAG)
        return _value(database, _WORK_DONE)

    before, began = work_done(), time.perf_counter()
    asyncio.run(_submitted(apis, spec, 1000))
    stored = time.perf_counter() - began
    _drain(database)
    ended = time.perf_counter() - began
    busy, logged, kept = (float(after - first) / 1000 for first, after in zip(before, work_done(), strict=True))
    return f"1,000 {name} at once", (
        f"Stored in {stored:.0f} s, and done in {ended:.0f} s. Each takes {busy:.0f} ms of the database's time, "
        f"{logged / 1000:.0f} kB of its log, and {kept / 1000:.0f} kB of disk."
    )


def measured(url: str) -> Iterator[Row]:
    with ExitStack() as stack, psycopg.connect(url, autocommit=True) as database, ThreadPoolExecutor() as pool:
        if _value(database, "SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()"):
            sys.exit("The database must be empty, because this deletes runs.")
        apis = list(pool.map(lambda _: Server(Path(), workers=0, database_url=url), range(2)))
        for api in apis:
            stack.callback(api.stop)
        yield "PostgreSQL", _value(database, "SHOW server_version")
        yield asyncio.run(_long_polls(apis[0], database))
        for _ in range(2):
            stack.callback(Launched("worker", "--workers=1", log_level="error", database_url=url).stop)
        yield from _growth(apis[0], database)
        yield _burst(apis, database, "tiny runs", _TINY)
        yield _burst(apis, database, "of the `lee-carter` example", KINDS["lee-carter"].example())


if __name__ == "__main__":
    print_table(["Case", "Measured"], measured(sys.argv[1]))
