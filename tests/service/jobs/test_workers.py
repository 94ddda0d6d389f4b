import subprocess
from concurrent.futures import ThreadPoolExecutor

from service.store.embedded import EmbeddedPostgres
from tests.support.running import SUIKEI, Service, environment, gone, until
from tests.support.specs import result
from tests.support.synthetic import SMALL, long_spec, many_cohorts

CHILD = "service.jobs.child"


def test_cancelling_stops_the_computation_wakes_waiters_and_frees_the_worker(service):
    running = service.begun(long_spec())
    queued = service.submit(SMALL)
    (child,) = service.descendants(CHILD)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.get, running, 60)
        for run in (queued, running, running):
            assert service.http.post(f"/v1/runs/{run['id']}/cancel").json()["status"] == "cancelled"
        assert waiting.result()["status"] == "cancelled"
    until(lambda: gone(child))
    assert service.finish(SMALL)["status"] == "succeeded"
    assert (service.get(queued)["status"], service.get(queued)["attempts"]) == ("cancelled", 0)


def test_deleting_a_running_run_stops_it(service):
    run = service.begun(long_spec())
    (child,) = service.descendants(CHILD)
    assert service.http.delete(f"/v1/runs/{run['id']}").status_code == 204
    assert until(lambda: gone(child))


def test_a_run_past_the_time_limit_fails_and_the_next_one_runs(folder):
    with Service(folder, time_limit=1) as service:
        assert service.finish(long_spec())["error"]["code"] == "time_limit"
        assert service.finish(SMALL)["status"] == "succeeded"


def test_a_run_that_keeps_killing_its_process_fails_after_five_attempts(service):
    run = service.submit(long_spec())
    for attempt in range(1, 6):
        until(lambda n=attempt: service.get(run)["attempts"] == n and service.descendants(CHILD))[0].kill()
    ended = service.get(run, wait=60)
    assert (ended["error"]["code"], ended["attempts"]) == ("worker_lost", 5)


def test_the_run_of_a_killed_worker_is_done_again_with_the_same_result(folder):
    spec = many_cohorts()
    with Service(folder) as service:
        run = service.begun(spec)
        (child,) = service.descendants(CHILD)
        service.descendants("worker")[0].kill()
        want = result(spec)
        until(lambda: gone(child))
        ended = service.get(run, wait=60)
    assert (ended["status"], ended["attempts"]) == ("succeeded", 2)
    assert ended["result"] == want


def test_an_api_and_a_separate_worker_share_an_external_database(folder):
    with EmbeddedPostgres(folder, "nobody"):
        url = f"postgresql+psycopg://suikei@/postgres?host={folder}/socket"
        with Service(folder / "unused", workers=0, database_url=url) as service:
            run = service.submit(SMALL)
            assert service.get(run, wait=0.5)["status"] == "queued"
            with subprocess.Popen([*SUIKEI, "worker", "--workers=1"], env=environment(database_url=url)) as worker:
                status = service.get(run, wait=60)["status"]
                worker.terminate()
    assert (status, worker.returncode) == ("succeeded", 0)
    assert not (folder / "unused").exists()
