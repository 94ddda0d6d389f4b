"""R, with the two packages that its client needs."""

import os
import subprocess
from pathlib import Path

import pytest

CLIENT = Path(__file__).parents[2] / "clients/r/suikei.R"


def rscript(script, folder):
    """What it prints."""
    if subprocess.run("Rscript -e 'library(curl); library(jsonlite)'", shell=True, capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs R with curl and jsonlite")
    (folder / "suikei.R").write_bytes(CLIENT.read_bytes())
    (folder / "script.R").write_text(script)
    around = os.environ | {"no_proxy": "*", "LC_ALL": "C.UTF-8"}
    done = subprocess.run(["Rscript", "script.R"], cwd=folder, env=around, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr
    return done.stdout
