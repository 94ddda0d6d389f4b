"""Installs Suikei as a user would, away from the checkout, and has it serve and complete every example.

The wheel is installed with the pinned versions. Then pip replaces it from a git URL, which builds what is committed.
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


def run(*command):
    subprocess.run([str(word) for word in command], check=True)


def complete_every_example(folder):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SUIKEI_", "PYTHONPATH"))}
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
        complete_every_example(folder)
        print("The wheel serves, and completes every example.")

        run(python, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps", f"git+{CHECKOUT.as_uri()}")
        complete_every_example(folder)
        print("So does an installation from a git URL.")


if __name__ == "__main__":
    main(sys.argv[1])
