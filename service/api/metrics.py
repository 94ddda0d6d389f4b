"""Prometheus metrics. Those of runs come from the database, so any one API process reports them for all workers."""

from collections import Counter as Tally
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, REGISTRY, Counter, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily

from service.api.backend import WithBackend
from service.store import statistics
from service.store.failures import UNAVAILABLE
from service.store.room import is_full

REQUESTS = Counter("suikei_http_requests", "Requests that this process answered.", ["method", "status"])

_MAGNITUDES = range(-3, 6)

router = APIRouter(tags=["health"])


class _Families(list[Metric]):
    def collect(self) -> "_Families":
        return self


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(backend: WithBackend) -> Response:
    """The queue, the runs that have ended, and this process. It names no owner, and needs no key."""
    families, full = _Families(), bool(backend.room.disk and backend.room.disk.is_exhausted)
    with suppress(*UNAVAILABLE):
        families += [
            *_of_queue(await statistics.waiting(backend.database)),
            *_of_ended(await statistics.ended(backend.database)),
        ]
        full = await is_full(backend.database)
    waiting = GaugeMetricFamily("suikei_requests_waiting", "Requests that wait for a helper.", labels=["length"])
    for length, turns in (("short", backend.helpers.short), ("long", backend.helpers.long)):
        waiting.add_metric([length], turns.waiting)
    up = GaugeMetricFamily("suikei_database_up", "Whether the database answered.", bool(families))
    families += [up, GaugeMetricFamily("suikei_disk_full", "Whether the database lacks room.", full), waiting]
    return Response(generate_latest(REGISTRY) + generate_latest(families), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _of_queue(rows: Sequence[Any]) -> Iterator[Metric]:
    found = {status: (count, float(age)) for status, count, age in rows}
    queued, oldest = found.get("queued", (0, 0))
    yield GaugeMetricFamily("suikei_queue_depth", "Runs that wait for a worker.", queued)
    yield GaugeMetricFamily("suikei_queue_age_seconds", "How long the oldest of them has waited.", oldest)
    yield GaugeMetricFamily("suikei_runs_running", "Runs that are being computed.", found.get("running", (0, 0))[0])


def _of_ended(rows: Sequence[Any]) -> Iterator[Metric]:
    """A row counts the runs that took up to 4 ** `magnitude` seconds, and over a quarter of that."""
    failures = CounterMetricFamily("suikei_run_failures", "Runs that failed.", labels=["kind", "code"])
    durations = HistogramMetricFamily("suikei_run_seconds", "How long runs that succeeded took.", labels=["kind"])
    counts: Tally[tuple[str, str]] = Tally()
    for row in rows:
        counts[row.kind, row.outcome] += row.runs
    for (kind, outcome), count in counts.items():
        if outcome == "succeeded":
            own = [row for row in rows if (row.kind, row.outcome) == (kind, outcome)]
            buckets = [(str(4.0**n), sum(row.runs for row in own if row.magnitude <= n)) for n in _MAGNITUDES]
            durations.add_metric([kind], [*buckets, ("+Inf", count)], sum(row.seconds for row in own))
        elif outcome != "cancelled":
            failures.add_metric([kind, outcome], count)
    yield from (failures, durations)
