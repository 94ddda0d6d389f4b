"""HEAD, a path prefix behind nginx, and a generated client."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from benchmarks.burdens import LARGE_RUN
from benchmarks.receiver import SECRET, receiver
from tests.support.running import Service, until
from tests.support.synthetic import SMALL

NGINX = """daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}
http {{ access_log off; client_body_temp_path {folder}; proxy_temp_path {folder}; fastcgi_temp_path {folder};
  uwsgi_temp_path {folder}; scgi_temp_path {folder};
  server {{ listen 127.0.0.1:{port}; location /tools/suikei {{ proxy_set_header Host $http_host; {passing} }} }} }}"""
GENERATOR = Path(__file__).parents[3] / ".generator/bin/openapi-python-client"
PROGRAM = """
import sys
from generated import Client
from generated.api.runs import get_run, submit_run
from generated.models import LifeTableRun, LifeTableSpec, LifeTableSpecSex, Matrix

client = Client(sys.argv[1], httpx_args={"trust_env": False})
rates = Matrix(ages=[65, 75], years=[2020], values=[[0.1], [0.1]])
run = submit_run.sync(client=client, body=LifeTableSpec(kind="life-table", sex=LifeTableSpecSex.FEMALE, rates=rates))
run = get_run.sync(run.id, client=client, prefer="wait=60")
assert isinstance(run, LifeTableRun)
print(run.result.ex.values[1][0])
"""


def program(found, advice):
    if not found:
        (pytest.fail if "CI" in os.environ else pytest.skip)(advice)
    return found


def test_head_is_get_without_the_body(folder):
    with receiver() as hooks, Service(folder, webhook_urls=hooks.url, webhook_secret=SECRET) as service:
        called = {"params": {"notify": hooks.url}, "headers": {"Prefer": "wait=60"}}
        ids = {
            "runs": service.http.post("/v1/runs", json=SMALL, **called).json()["id"],
            "batches": service.http.post("/v1/batches", json={"specs": [SMALL]}, **called).json()["id"],
            "datasets": service.upload(b"age,2020\n0,1\n")["id"],
        }
        for of in ("runs", "batches"):
            until(lambda of=of: service.http.get(f"/v1/{of}/{ids[of]}/callback").json()["status"] == "delivered")
        each_head_is_its_get(service, ids, service.finish(LARGE_RUN)["id"])


def each_head_is_its_get(service, ids, large):
    run = ids["runs"]
    paths = [path for path, methods in service.http.get("/openapi.json").json()["paths"].items() if "get" in methods]
    chart = service.http.get(f"/v1/runs/{run}/charts").json()["items"][0]["name"]
    for path in (*paths, "/", "/docs", "/page/assets/main.js", f"/v1/runs/{large}", "/nothing"):
        name = chart if "charts" in path else "value" if "datasets" in path else "ex"
        path = path.format(id=ids[path.split("/")[2]], name=name) if "{id}" in path else path
        got, head = service.http.get(path), service.http.head(path)
        same = ("content-type", "etag", *["content-length"] * (path != "/metrics" and "workbook" not in path))
        assert (head.status_code, head.content) == (404 if path == "/nothing" else 200, b""), path
        assert [head.headers.get(each) for each in same] == [got.headers.get(each) for each in same], path
    assert service.http.put(f"/v1/runs/{run}").headers["allow"] == "GET, HEAD, DELETE"


@contextmanager
def proxy(folder, passing):
    nginx = program(shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin"), "nginx is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "nginx.conf").write_text(NGINX.format(folder=folder, port=port, passing=passing))

    def listening():
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen([nginx, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            until(listening)
            yield httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60)
        finally:
            process.terminate()


def test_a_prefix_is_honoured_whether_or_not_the_proxy_takes_it_off(folder, tmp_path):
    with Service(folder, path_prefix="/tools/suikei/") as service:
        for rewriting in ("", "rewrite ^/tools/suikei(/.*)$ $1 break;"):
            with proxy(tmp_path, f"{rewriting} proxy_pass {service.url};") as http:
                for path, body in (("runs", {"json": SMALL}), ("datasets", {"content": b"age,2020\n0,1\n"})):
                    location = http.post(f"/tools/suikei/v1/{path}", **body).headers["location"]
                    assert (location.startswith(f"/tools/suikei/v1/{path}/"), http.get(location).status_code) == (
                        True,
                        200,
                    )
                for address in ("/tools/suikei", "/tools/suikei/docs"):
                    page = http.get(address, follow_redirects=True)
                    links = re.findall(r'(?:src|href)="([^"#:]+)"', page.text) + re.findall(r"url: '(.+?)'", page.text)
                    assert {link.rsplit(".", 1)[-1] for link in links} >= {"css", "js"}
                    assert all(http.get(page.url.join(link)).is_success for link in links)
                assert http.get("/tools/suikei/openapi.json").json()["servers"] == [{"url": "/tools/suikei"}]
                assert http.get("/tools/suikei/v1/runs", headers={"X-Real-IP": "192.0.2.1"}).status_code == 403


def test_a_generated_client_submits_a_run_and_reads_its_result(service, tmp_path):
    generator = program(GENERATOR.exists() and GENERATOR, "`make test` installs the generator")
    (tmp_path / "openapi.json").write_bytes(document := service.http.get("/openapi.json").content)
    (tmp_path / "plain.json").write_text('{"post_hooks": []}')
    options = [
        "--path=openapi.json",
        "--output-path=generated",
        "--meta=none",
        "--config=plain.json",
        "--fail-on-warning",
    ]
    subprocess.run([generator, "generate", *options], cwd=tmp_path, check=True)
    done = subprocess.run(
        [generator.with_name("python"), "-c", PROGRAM, service.url], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(10)
    assert len(document) < 400_000
