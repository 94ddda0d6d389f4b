"""Schemathesis sends what the OpenAPI document allows, and what it does not, to a service on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.receiver import SECRET, receiver
from service.kinds import KINDS
from tests.support.running import Service
from tests.support.synthetic import SMALL

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def stored_things(service, notify):
    """The ids of a run, a batch and a dataset, and the name of something in each, by route."""
    asked = {"params": {"notify": notify}, "headers": {"Prefer": "wait=60"}}
    run = service.http.post("/v1/runs", json=json.loads(KINDS["tempo"].example()), **asked).json()
    batch = service.http.post("/v1/batches", json={"specs": [SMALL]}, **asked).json()
    dataset = service.upload(b"age,2020\n0,1\n1,2\n")
    names = {
        "/v1/runs/{id}/tables/{name}": "tfr",
        "/v1/runs/{id}/charts/{name}": service.http.get(f"/v1/runs/{run['id']}/charts").json()["items"][0]["name"],
        "/v1/batches/{id}/tables/{name}": "ex",
        "/v1/datasets/{id}/tables/{name}": dataset["tables"][0]["name"],
    }
    return {"runs": run["id"], "batches": batch["id"], "datasets": dataset["id"]}, names


def configuration(service, ids, names):
    for path in service.http.get("/openapi.json").json()["paths"]:
        if "{id}" in path:
            known = {"id": ids[path.split("/")[2]]} | ({"name": names[path]} if "{name}" in path else {})
            parameters = ", ".join(f'"path.{name}" = "{value}"' for name, value in known.items())
            yield f'[[operations]]\ninclude-path = "{path}"\nparameters = {{ {parameters} }}\n'


def test_no_answer_is_a_500_or_breaks_the_document(folder, tmp_path):
    options = [f"--checks={CHECKS}", "--phases=examples,fuzzing", "--seed=1", "--suppress-health-check=all"]
    options += [f"--max-examples={os.environ.get('CONTRACT_EXAMPLES', '10')}", "--generation-database=none"]
    with receiver() as hooks, Service(folder, time_limit=5, webhook_urls=hooks.url, webhook_secret=SECRET) as service:
        (tmp_path / "schemathesis.toml").write_text("".join(configuration(service, *stored_things(service, hooks.url))))
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", *options]
        for which in ("--exclude-method=DELETE", "--include-method=DELETE"):  # so that the others meet what is stored
            done = subprocess.run(
                [*command, which], cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True
            )
            print(done.stdout)
            assert done.returncode == 0
            assert which.startswith("--include") or "Missing test data" not in done.stdout
