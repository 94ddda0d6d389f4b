"""A database that is silent, and one whose disk is full."""

import signal
from contextlib import contextmanager

import psutil
import pytest

from benchmarks import burdens
from service.store.embedded import EmbeddedPostgres
from tests.operations.test_limits import metrics
from tests.support.running import Service, command, sql, until
from tests.support.specs import example
from tests.support.synthetic import SMALL, many_cohorts


@contextmanager
def stopped(folder):
    main = psutil.Process(int((folder / "postgres/postmaster.pid").read_text().split()[0]))
    main.send_signal(signal.SIGSTOP)
    for each in (others := main.children()):
        each.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for each in (*others, main):
            each.send_signal(signal.SIGCONT)


def test_a_silent_database_gets_503_and_everything_resumes_without_using_an_attempt(folder):
    with Service(folder, database_timeout=2) as service:
        run = service.begun(many_cohorts())
        with stopped(folder):
            for method, path in [("GET", "/readyz"), ("POST", "/v1/runs"), ("GET", f"/v1/runs/{run['id']}")]:
                response = service.http.request(method, path, json=SMALL)
                assert (response.status_code, response.json()["code"]) == (503, "database_unavailable")
            assert (service.http.get("/healthz").status_code, metrics(service)["suikei_database_up",]) == (200, 0)
            url = f"postgresql://suikei@/postgres?host={folder}/socket"
            assert "Cannot reach" in command("keys", "list", database_url=url, database_timeout=2).stderr
        until(lambda: service.http.get("/readyz").is_success)
        ended = service.get(run, wait=60)
        assert (ended["status"], ended["attempts"]) == ("succeeded", 1)
        assert service.finish(SMALL)["status"] == "succeeded"


@pytest.mark.parametrize(
    ("harm", "code"),
    [("PERFORM pg_terminate_backend(pg_backend_pid())", "database_unavailable"), ("RAISE disk_full", "disk_full")],
)
@pytest.mark.parametrize(("path", "body"), [("/v1/runs", SMALL), ("/v1/batches", {"specs": [SMALL]})])
def test_a_failure_just_as_the_job_is_queued_is_named_and_stores_no_run(folder, path, body, harm, code):
    trap = f"""
        CREATE FUNCTION harm() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {harm}; RETURN NEW; END';
        CREATE TRIGGER harm BEFORE INSERT ON procrastinate_jobs FOR EACH ROW WHEN (NEW.task_name = 'compute')
        EXECUTE FUNCTION harm()"""
    with Service(folder) as service:
        sql(f"postgresql://suikei@/postgres?host={folder}/socket", trap)
        response = service.http.post(path, json=body)
        assert (response.status_code, response.json()["code"]) == (503, code)
        assert "Retry-After" in response.headers
        assert service.http.get("/v1/runs").json()["items"] == []


@pytest.fixture
def disk(folder):
    with burdens.own_disk(folder) as mounted:
        if not mounted:
            pytest.skip("mounting a small file system needs root")
        yield folder


def code_of(service, method, path, **request):
    return service.http.request(method, path, **request).json().get("code")


def test_a_full_disk_is_named_and_runs_wait_until_deleting_makes_room(disk):
    with Service(disk) as service:
        old = [service.finish(burdens.LARGE_RUN) for _ in range(4)]
        running, queued = service.begun(many_cohorts()), service.submit(SMALL)
        with burdens.full_disk(disk):
            until(lambda: code_of(service, "GET", "/readyz") == "disk_full")
            until(lambda: metrics(service)["suikei_database_up",] and metrics(service)["suikei_disk_full",])
            assert code_of(service, "POST", "/v1/runs", json=SMALL) == "disk_full"
            assert code_of(service, "POST", "/v1/datasets", content=b"age,2020\n0,1\n") == "disk_full"
            assert (service.get(queued, wait=2)["status"], service.get(old[0])["result"]) == (
                "queued",
                old[0]["result"],
            )
            assert all(service.http.delete(f"/v1/runs/{run['id']}").status_code == 204 for run in old)
            ended = [service.get(run, wait=60) for run in (running, queued)]
            assert [(run["status"], run["attempts"]) for run in ended] == [("succeeded", 1)] * 2
        until(lambda: service.http.get("/readyz").is_success and (disk / "reserve").exists())


def test_another_servers_full_disk_is_found_out_by_a_write(disk, tmp_path):
    """Its log has old segments to use again, so the server itself goes on."""
    with EmbeddedPostgres(disk, "nobody") as server, Service(tmp_path, database_url=server.address) as service:
        for _ in range(3):
            sql(server.address, "CREATE TABLE t (); DROP TABLE t; SELECT pg_switch_wal()")
        sql(server.address, "CHECKPOINT")
        run = service.begun(many_cohorts())
        with burdens.full_disk(disk):
            assert code_of(service, "POST", "/v1/runs", json=example("backtest")) == "disk_full"
            until(lambda: code_of(service, "GET", "/readyz") == "disk_full")
            (child,) = service.descendants("service.jobs.child")
            until(lambda: child.cpu_percent(0.5) == 0)
            assert service.get(run, wait=2)["status"] == "running"
        ended = service.get(run, wait=60)
        assert (ended["status"], ended["attempts"]) == ("succeeded", 1)
        until(lambda: service.http.get("/readyz").is_success)
