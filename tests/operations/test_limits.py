import asyncio
import resource

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.running import Service, data_folder, new_database, sql
from tests.support.specs import example
from tests.support.synthetic import SMALL, from_rates, long_spec, rank_one, walk

PROJECTION = from_rates("lee-carter", rank_one(walk()))
SCENARIO = example("scenario")


@pytest.fixture(scope="module")
def address(server):
    return new_database(server.address)


@pytest.fixture(scope="module")
def tight(address):
    """Its API may take 1.5 GB, so a limit that came too late would end it."""
    limits = {"max_spec_mb": 12, "max_file_mb": 1, "max_queued_runs": 3, "memory_limit_mb": 700, "max_result_mb": 2}
    with data_folder() as folder, Service(folder, database_url=address, max_path_years=10**8, **limits) as service:
        psutil.Process(service.process.pid).rlimit(resource.RLIMIT_DATA, (1500 << 20,) * 2)
        yield service


@pytest.mark.parametrize(
    ("path", "limit"), [("/v1/runs", "SUIKEI_MAX_SPEC_MB"), ("/v1/datasets", "SUIKEI_MAX_FILE_MB")]
)
def test_a_body_is_cut_off_while_it_streams(tight, path, limit):
    for content in (b" " * 2**24, (b" " * 2**20 for _ in range(16))):
        response = tight.http.post(path, content=content)
        assert (response.status_code, limit in response.text) == (413, True)


@pytest.mark.parametrize(
    ("spec", "limit"),
    [
        (b'{"a":' * 50 + b"1" + b"}" * 50, "NESTING"),
        (b'{"a":[' + b"0," * 5_000_000 + b"0]}", "CELLS"),
        (PROJECTION | {"horizon": 400}, "HORIZON"),
        (PROJECTION | {"simulations": 90_000}, "PATHS"),
        (PROJECTION | {"bootstrap": 4000}, "REFITS"),
        (
            SCENARIO
            | {
                part: dict.fromkeys("abcdefg", SCENARIO[part]["medium"])
                for part in ("fertility", "mortality", "migration")
            },
            "COMBINATIONS",
        ),
        (
            SCENARIO
            | {
                "simulations": 50_000,
                "horizon": 300,
                "fertility": dict.fromkeys("abcdefg", SCENARIO["fertility"]["low"]),
            },
            "PATH_YEARS",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_spec_past_a_limit_is_refused_by_its_name(tight, spec, limit):
    response = tight.http.post("/v1/runs", **{"content" if isinstance(spec, bytes) else "json": spec})
    assert (response.status_code, f"SUIKEI_MAX_{limit}" in response.text) == (422, True)


def test_a_run_past_its_memory_or_size_fails_by_that_name_and_is_counted(tight):
    hungry = PROJECTION | {
        "horizon": 300,
        "simulations": 50_000,
        "bootstrap": 1,
        "keep_paths": 800,
        "cohorts": [1920, 2019],
    }
    assert "SUIKEI_MEMORY_LIMIT_MB" in tight.finish(hungry)["error"]["detail"]
    assert "SUIKEI_MAX_RESULT_MB" in tight.finish(PROJECTION | {"horizon": 200})["error"]["detail"]
    assert tight.finish(SMALL)["status"] == "succeeded"
    found = metrics(tight)
    assert found["suikei_run_failures_total", "memory_limit", "lee-carter"] == 1
    assert (
        found["suikei_run_seconds_count", "life-table"] == found["suikei_run_seconds_bucket", "life-table", "64.0"] == 1
    )


def metrics(service):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    return {
        (each.name, *dict(sorted(each.labels.items())).values()): each.value
        for family in families
        for each in family.samples
    }


def test_a_full_queue_refuses_and_hundreds_can_wait_on_a_few_connections(tight, address):
    runs = [tight.begun(long_spec()), tight.submit(SMALL), tight.submit(SMALL)]
    full = tight.http.post("/v1/runs", json=SMALL)
    assert (full.status_code, full.headers["retry-after"], full.json()["code"]) == (429, "1", "queue_full")
    assert metrics(tight)["suikei_queue_depth",] == 2

    async def wait_together():
        host, port = tight.url.removeprefix("http://").split(":")
        streams = [await asyncio.open_connection(host, port) for _ in range(500)]
        for _, writer in streams:
            writer.write(
                f"GET /v1/runs/{runs[2]['id']} HTTP/1.1\r\nHost: localhost\r\nPrefer: wait=60\r\n\r\n".encode()
            )
        assert tight.http.get("/readyz").is_success
        held = sql(address, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()")[0][0]
        threads = psutil.Process(tight.process.pid).num_threads()
        for run in runs[::-1]:
            tight.http.post(f"/v1/runs/{run['id']}/cancel")
        answers = {await reader.readline() for reader, _ in streams}
        for _, writer in streams:
            writer.close()
        return held, threads, answers

    held, threads, answers = asyncio.run(wait_together())
    assert (held < 30, threads < 30, answers) == (True, True, {b"HTTP/1.1 200 OK\r\n"})


def test_requests_past_the_rate_are_told_to_wait(empty, folder):
    with Service(folder, workers=0, database_url=empty, max_requests_per_second=1) as service:
        answers: list[httpx.Response] = [service.http.get("/v1/runs") for _ in range(100)]
        assert [each.status_code for each in answers[:10]] == [200] * 10
        assert any("SUIKEI_MAX_REQUESTS_PER_SECOND" in each.text and each.status_code == 429 for each in answers)
        assert service.http.get("/healthz").is_success
