"""One owner is heavy, and another is served."""

import asyncio
import gzip
import select
import socket
from contextlib import ExitStack

import orjson
import psutil
import pytest

from benchmarks import burdens
from service.api.budgets import Budget, Claim
from service.errands.turns import Turns
from tests.operations.test_limits import metrics
from tests.support.running import Service, command, data_folder, gone, until
from tests.support.synthetic import SMALL

LIMITS = {"stall_seconds": 2, "max_open_requests": 40, "max_buffered_mb": 24}


@pytest.fixture(scope="module")
def shared():
    """The service, whose own client is the light owner's; the heavy owner's key; and a large run of theirs."""
    with data_folder() as folder, Service(folder, **LIMITS) as service:
        large = service.finish(burdens.LARGE_RUN)
        heavy, light = (command("keys", "create", name, data_dir=folder).stdout.strip() for name in ("heavy", "light"))
        service.http.headers["Authorization"] = f"Bearer {light}"
        yield service, heavy, large["id"]


def status_of(connection):
    return int(connection.recv(12)[9:])


def long_helpers(service):
    return [each for each in service.descendants("service.errands.helper") if not gone(each) and each.nice() > 0]


def test_long_work_leaves_room_for_others_and_stops_when_its_caller_leaves(shared):
    service, heavy, large = shared
    run = service.finish(SMALL)
    with ExitStack() as stack:
        for _ in range(6):
            stack.enter_context(burdens.opened(service.port, "GET", f"/v1/runs/{large}/workbook", key=heavy))
        until(lambda: metrics(service)["suikei_requests_waiting", "long"] == 4)
        until(lambda: len(long_helpers(service)) == 2)
        assert service.http.get(f"/v1/runs/{run['id']}/tables/ex?format=csv").is_success
        assert service.http.post("/v1/runs", content=burdens.QUOTED_YEARS).status_code == 422
        assert metrics(service)["suikei_requests_waiting", "long"] > 0
    until(lambda: not long_helpers(service) and not metrics(service)["suikei_requests_waiting", "long"], seconds=3)


def test_a_vast_bad_spec_costs_the_api_no_memory_and_gets_its_first_error(shared):
    service, _, _ = shared
    before = psutil.Process(service.process.pid).memory_info().rss
    refused = service.http.post("/v1/runs", content=burdens.QUOTED_YEARS).json()
    assert [each["pointer"] for each in refused["errors"]] == ["/rates/years/0"]
    assert psutil.Process(service.process.pid).memory_info().rss - before < 30 << 20


def test_a_small_file_that_turns_out_long_is_read_and_stored_once(shared):
    service, _, _ = shared
    rows = (f"P{n},{year},{age},1" for n in range(100) for year in range(1970, 2020) for age in range(100))
    packed = gzip.compress("\n".join(["area,year,age,n", *rows]).encode())
    assert len(service.upload(packed, name="packed")["tables"]) == 100
    assert [each["name"] for each in service.http.get("/v1/datasets").json()["items"]] == ["packed"]


def test_stalled_uploads_take_no_more_than_their_share_and_are_dropped(shared):
    service, heavy, _ = shared
    with ExitStack() as stack:
        stalled = [
            stack.enter_context(burdens.opened(service.port, "POST", "/v1/runs", b"{", heavy, Content_Length=5 << 20))
            for _ in range(9)
        ]
        until(lambda: len(select.select(stalled, [], [], 0)[0]) >= 7)
        assert service.http.post("/v1/runs", content=orjson.dumps(SMALL) + b" " * (5 << 20)).status_code == 202
        with burdens.opened(service.port, "POST", "/v1/runs", orjson.dumps(SMALL), heavy) as own_small_one:
            assert status_of(own_small_one) == 202
        assert sorted(map(status_of, stalled)) == [408] * 2 + [429] * 7


def test_a_download_that_stalls_and_a_connection_that_says_nothing_are_dropped(shared):
    service, heavy, large = shared
    with (
        burdens.opened(service.port, "GET", f"/v1/runs/{large}", key=heavy) as download,
        socket.create_connection(("127.0.0.1", service.port), timeout=30) as silent,
    ):
        ports = {each.getsockname()[1] for each in (download, silent)}
        assert status_of(download) == 200
        api = psutil.Process(service.process.pid)
        until(lambda: not any(each.raddr and each.raddr.port in ports for each in api.net_connections()))


def test_long_polls_past_an_owners_share_are_answered_at_once(folder):
    with Service(folder, workers=0, **LIMITS) as service, ExitStack() as stack:
        path = f"/v1/runs/{service.submit(SMALL)['id']}"
        polls = [stack.enter_context(burdens.opened(service.port, "GET", path, Prefer="wait=60")) for _ in range(12)]
        until(lambda: len(select.select(polls, [], [], 0)[0]) == 2)
        assert service.http.get(path, headers={"Prefer": "wait=60"}, timeout=20).json()["status"] == "queued"
        assert service.http.post(f"{path}/cancel").is_success
        assert {status_of(each) for each in polls} == {200}


def test_owners_take_turns_and_one_never_holds_every_place():
    order, turns = [], Turns(2)

    async def work(owner):
        async with turns.place(owner):
            order.append(owner)
            await asyncio.sleep(0)

    async def main():
        tasks = [asyncio.create_task(work(owner)) for owner in (1, 1, 1, 1, 2, 3, 2)]
        await asyncio.sleep(0)
        tasks[1].cancel()
        await asyncio.wait(tasks)

    asyncio.run(main())
    assert (order[:3], sorted(order)) == ([1, 2, 3], [1, 1, 1, 2, 2, 3])


def test_a_budget_always_leaves_room_for_one_more_owner():
    budget = Budget(120, "")
    assert [sum(Claim(budget, owner).grows_to(1) for _ in range(120)) for owner in range(4)] == [60, 30, 15, 7]
