"""Installs Suikei as a user would, away from the checkout, and has it serve and complete every example.

The wheel is installed with the pinned versions. Then pip replaces it from a git URL, which builds what is committed.
The Python client goes the same two ways, into an environment that has nothing of the service.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))
CLIENT = """
import importlib.util, sys
import pandas as pd
from suikei_client import Client

assert not any(map(importlib.util.find_spec, ("service", "fastapi", "scipy", "pydantic")))
rates = pd.DataFrame({2020: [0.1, 0.2]}, index=["80", "85+"])
run = Client(sys.argv[1]).run({"kind": "life-table", "sex": "male", "rates": rates})
assert abs(run.table("ex")[2020][85] - 5) < 1e-9
"""


def run(*command):
    subprocess.run([str(word) for word in command], check=True)


def complete_every_example(folder):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SUIKEI_", "PYTHONPATH"))}
    environment["no_proxy"] = "*"
    command = [folder / "venv/bin/suikei", "serve", "--port=0", "--workers=1", "--data-dir", folder / "data"]
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as service:
        try:
            url = re.search(r"http://[\d.:]+", service.stdout.readline())[0]
            assert b"swagger" in HTTP.open(f"{url}/docs").read()
            assert all(HTTP.open(url + path).read() for path in ("/", "/page/plotly.js", "/page/assets/main.js"))
            for item in json.load(HTTP.open(f"{url}/v1/kinds"))["items"]:
                headers = {"Prefer": "wait=60", "Content-Type": "application/json"}
                request = urllib.request.Request(f"{url}/v1/runs", json.dumps(item["example"]).encode(), headers)
                answer = json.load(HTTP.open(request))
                assert answer["status"] == "succeeded", answer
            subprocess.run([folder / "client/bin/python", "-c", CLIENT, url], cwd=folder, env=environment, check=True)
        finally:
            service.terminate()
    assert service.returncode == 0, service.returncode


def main(uv):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)  # as root, Postgres runs as another user
        python = folder / "venv/bin/python"
        run(uv, "build", "--quiet", "--wheel", "--python", sys.executable, "--out-dir", folder, CHECKOUT)
        run(sys.executable, "-m", "venv", folder / "venv")
        pins = CHECKOUT / "requirements.lock"
        run(uv, "pip", "install", "--quiet", "--python", python, "--constraint", pins, *folder.glob("*.whl"))
        client, wheels = folder / "client/bin/python", folder / "wheels"
        run(
            uv,
            "build",
            "--quiet",
            "--wheel",
            "--python",
            sys.executable,
            "--out-dir",
            wheels,
            CHECKOUT / "clients/python",
        )
        run(sys.executable, "-m", "venv", folder / "client")
        run(uv, "pip", "install", "--quiet", "--python", client, "--constraint", pins, *wheels.glob("*.whl"))
        complete_every_example(folder)
        print("The wheel serves, and completes every example.")

        for own, part in ((python, ""), (client, "#subdirectory=clients/python")):
            run(
                own,
                "-m",
                "pip",
                "install",
                "--quiet",
                "--force-reinstall",
                "--no-deps",
                f"git+{CHECKOUT.as_uri()}{part}",
            )
        complete_every_example(folder)
        print("So does an installation from a git URL.")


if __name__ == "__main__":
    main(sys.argv[1])
