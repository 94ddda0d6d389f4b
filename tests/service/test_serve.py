import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.running import Service, command, gone, until
from tests.support.synthetic import SMALL, long_spec


def postgres(folder):
    return psutil.Process(int((folder / "postgres/postmaster.pid").read_text().split()[0]))


def test_the_request_that_serve_prints_works_as_pasted(service):
    lines = [service.process.stdout.readline() for _ in range(5)]
    answer = subprocess.run("".join(lines[2:]), shell=True, capture_output=True, env={"PATH": "/usr/bin:/bin"})
    assert json.loads(answer.stdout)["status"] == "succeeded"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_stopping_leaves_no_process_and_loses_no_run(folder, stop):
    with Service(folder) as first, ThreadPoolExecutor() as pool:
        done, under_way = first.finish(SMALL), first.begun(long_spec())
        waiting, family = pool.submit(first.get, under_way, 60), first.descendants()
        until(lambda: waiting.running() and first.get(under_way, wait=0.3))
        first.process.send_signal(stop)
        assert first.process.wait(60) == 0
        assert waiting.result()["status"] == "running"
    assert len(family) > 3
    assert all(gone(process) for process in family)
    with Service(folder, workers=0) as second:
        assert second.get(done) == done
        assert (second.get(under_way)["status"], second.get(under_way)["attempts"]) == ("queued", 0)


def test_after_kill_9_the_workers_die_and_the_next_start_adopts_postgres(folder):
    with Service(folder) as first:
        run, server = first.finish(SMALL), postgres(folder)
        workers = first.descendants("worker") + first.descendants("service.jobs.child")
        first.process.kill()
    until(lambda: all(gone(process) for process in workers))
    with Service(folder, workers=0) as second:
        assert postgres(folder) == server
        assert second.get(run) == run
    assert until(lambda: gone(server))


def test_a_crashed_postgres_is_started_again_and_work_goes_on(folder):
    with Service(folder) as service:
        run, server = service.finish(SMALL), postgres(folder)
        family = [server, *server.children()]
        server.kill()
        until(lambda: all(map(gone, family)) and service.http.get("/readyz").is_success and service.get(run) == run)
        assert service.finish(SMALL)["status"] == "succeeded"
        assert postgres(folder) != server


def test_a_second_start_on_the_same_folder_or_port_is_refused(service, folder):
    same_folder = command("serve", "--port=0", "--data-dir", service.folder)
    same_port = command("serve", "--port", service.url.rsplit(":")[-1], "--data-dir", folder)
    assert (same_folder.returncode, same_port.returncode) == (1, 1)
    assert "Another Suikei" in same_folder.stderr
    assert "--port" in same_port.stderr
    assert service.http.get("/readyz").is_success
