"""Schemathesis sends what the OpenAPI document allows, and what it does not, to a service on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

from service.kinds import KINDS
from tests.support.running import Service
from tests.support.synthetic import SMALL

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_no_answer_is_a_500_or_breaks_the_document(folder, tmp_path):
    with Service(folder, time_limit=5) as service:
        run, dataset = service.finish(json.loads(KINDS["tempo"].example())), service.upload(b"age,2020\n0,1\n1,2\n")
        batch = service.http.post("/v1/batches", json={"specs": [SMALL]}, headers={"Prefer": "wait=60"}).json()
        chart = service.http.get(f"/v1/runs/{run['id']}/charts").json()["items"][0]["name"]
        stored = {"runs": run, "datasets": dataset, "batches": batch}
        names = {"runs/{id}/tables": "tfr", "runs/{id}/charts": chart, "batches/{id}/tables": "ex"}
        names["datasets/{id}/tables"] = dataset["tables"][0]["name"]
        config = []
        for path, methods in service.http.get("/openapi.json").json()["paths"].items():
            if "{id}" in path:  # all but DELETE meet something that is stored
                known = {"id": stored[path.split("/")[2]]["id"]}
                known |= {"name": names[path[4:].removesuffix("/{name}")]} if "{name}" in path else {}
                assert "{name}" not in path or service.http.get(path.format(**known)).status_code == 200
                parameters = ", ".join(f'"path.{name}" = "{value}"' for name, value in known.items())
                config += [
                    f'[[operations]]\ninclude-name = "{method.upper()} {path}"\nparameters = {{ {parameters} }}\n'
                    for method in methods.keys() - {"delete"}
                ]
        (tmp_path / "schemathesis.toml").write_text("".join(config))
        options = [f"--checks={CHECKS}", "--phases=examples,fuzzing", "--seed=1", "--suppress-health-check=all"]
        options += [f"--max-examples={os.environ.get('CONTRACT_EXAMPLES', '10')}", "--generation-database=none"]
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", *options]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True)
    print(done.stdout)
    assert done.returncode == 0
