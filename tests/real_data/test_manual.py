"""The commands and recipes of the manual, run as written on the files that they name."""

import ast
import os
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest

from tests.support import real
from tests.support.browser import chromium
from tests.support.rscript import rscript
from tests.support.running import Service, environment

ROOT = Path(__file__).parents[2]
WITH_THE_CLIENT = ["env", f"PYTHONPATH={ROOT / 'clients/python'}", sys.executable, "-c"]


@pytest.fixture
def downloads(tmp_path):
    for file in (*real.path("data/hmd/JPN").iterdir(), real.path("data/hfd/JPNasfrRR.txt")):
        shutil.copy(file, tmp_path)
    return tmp_path


def blocks(page, language, url="http://127.0.0.1:8000"):
    text = (ROOT / page).read_text().replace("http://127.0.0.1:8000", url)
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def printed(program, script, folder, **settings):
    around = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "*"}
    done = subprocess.run(
        [*program, script], cwd=folder, env=environment(**settings) | around, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_three_commands_lead_from_two_files_to_projected_q(downloads):
    (script,) = (block for block in blocks("docs/README.md", "sh") if "make install" in block)
    (downloads / "Makefile").write_text(f"install:\n\tln -s {sys.prefix} .venv\n")  # the tests' own installation
    printed(["sh", "-ec"], script, downloads)
    q = pd.read_csv(downloads / "out/populations.female.probabilities.csv", index_col="age")
    assert q.shape == (101, 50)
    assert 0 < q.loc[65].iloc[-1] < q.loc[65].iloc[0] < 0.005


@pytest.mark.parametrize("page", ["docs/walkthrough.md", "docs/walkthrough.ja.md"])
def test_the_walk_through(page, downloads, service):
    shown = printed(["sh", "-ec"], "\n".join(blocks(page, "sh")), downloads, url=service.url)
    ratio, lower, upper, lowest, highest = map(float, re.search(r"^2070,(.*)", shown, re.MULTILINE)[1].split(","))
    assert 0.7 < lowest < lower < ratio < upper < highest < 1.7
    assert ',"ours",' in shown
    assert service.http.get("/v1/runs", params={"label": "Japan, closed"}).json()["items"][0]["status"] == "succeeded"


@pytest.fixture(scope="module")
def expected(service):
    rates = {"dataset": service.upload(real.path("data/hmd/JPN/Mx_1x1.txt").read_bytes())["id"], "table": "female"}
    run = service.finish({"kind": "mortality-forecast", "sex": "female", "rates": rates})
    return run["result"]["populations"]["female"]["life_expectancy"]["values"][0][-1]


def test_the_clients_recipes(downloads, service, expected):
    _, in_python = blocks("docs/clients.md", "python", service.url)
    assert float(printed(WITH_THE_CLIENT, in_python, downloads)) == pytest.approx(expected, abs=1e-9)
    (in_r,) = blocks("docs/clients.md", "r", service.url)
    assert float(rscript(in_r, downloads).split()[-1]) == pytest.approx(expected, abs=1e-4)


def test_the_nightly_job(tmp_path, service):
    shutil.copy(real.path("data/japan/regions/register_municipalities.csv"), tmp_path)
    printed(WITH_THE_CLIENT, blocks("docs/clients.md", "python", service.url)[0], tmp_path)
    towns = pd.read_csv(tmp_path / "towns.csv")
    assert towns["label"].nunique() == 47
    assert (towns["label"] == "prefecture " + (towns["area"] // 1000).astype(str)).all()
    assert 120_000 < towns.query("area == 31201 and year == 2045")["value"].item() < 185_000


def test_the_browsers_recipe_from_another_origin(downloads, folder, expected):
    (downloads / "index.html").write_text('<input type="file">')
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=downloads)) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{site.server_port}"
        with Service(folder, cors_origins=origin) as service, chromium() as browser:
            (page := browser.new_page()).goto(origin)
            page.add_script_tag(content=blocks("docs/clients.md", "js", service.url)[0])
            page.set_input_files("input", downloads / "Mx_1x1.txt")
            found = page.evaluate("lifeExpectancy(document.querySelector('input').files[0])")
        site.shutdown()
    assert found["e0"][-1] == expected


def test_from_the_uns_files_to_a_pyramid(tmp_path, service):
    for name in ("wpp2019", "wpp2024"):
        (tmp_path / name).symlink_to(real.path(f"data/un/{name}"))
    shown = printed(["sh", "-ec"], "\n".join(blocks("docs/from-the-un.md", "sh")), tmp_path, url=service.url)
    total, lower, upper, lowest, highest = map(float, re.search(r"^2050,(.*)", shown, re.MULTILINE)[1].split(",")[:5])
    assert 15e6 < lowest < lower < total < upper < highest < 45e6
    (run,) = service.http.get("/v1/runs", params={"label": "Burundi"}).json()["items"]
    assert "error_x" in service.http.get(f"/v1/runs/{run['id']}/charts/pyramid").json()["frames"][-1]["data"][0]


def test_from_a_census_file_to_a_towns_projection(tmp_path):
    shutil.copy(real.path("data/japan/regions/register_municipalities.csv"), tmp_path)
    shown = printed(["sh", "-ec"], "\n".join(blocks("docs/for-a-town.md", "sh")), tmp_path)
    total, lower, upper, *_ = map(float, re.search(r'^"31201",2045,(.*)', shown, re.MULTILINE)[1].split(","))
    assert 120_000 < lower < total < upper < 185_000
    assert '"ours","total"' in shown


def test_from_a_schemes_deaths_to_its_liability(tmp_path):
    for name in ("soa_rp2014.csv", "soa_mp2016_male.csv"):
        shutil.copy(real.path(f"data/publishers/{name}"), tmp_path)
    shown = printed(["sh", "-ec"], "\n".join(blocks("docs/for-an-actuary.md", "sh")), tmp_path)
    value = ast.literal_eval(shown.splitlines()[-1])
    assert 1.1e9 < value["bands"]["95"][0] < value["value"] < value["bands"]["95"][1] < 1.6e9
