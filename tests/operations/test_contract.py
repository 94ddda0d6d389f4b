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
        known = {
            "^/v1/runs/.*(tables|charts|spec|workbook|archive|report|callback)": run["id"],
            "^/v1/datasets/.*tables": dataset["id"],
            "^/v1/batches/.*(tables|callback|cancel)": batch["id"],
        }
        (tmp_path / "schemathesis.toml").write_text(
            "".join(
                f'[[operations]]\ninclude-path-regex = "{paths}"\nparameters = {{ "path.id" = "{known_id}" }}\n'
                for paths, known_id in known.items()
            )
        )
        options = [f"--checks={CHECKS}", "--phases=examples,fuzzing", "--seed=1", "--suppress-health-check=all"]
        options += [f"--max-examples={os.environ.get('CONTRACT_EXAMPLES', '10')}", "--generation-database=none"]
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", *options]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]
