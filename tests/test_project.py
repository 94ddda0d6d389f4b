"""The docs and the examples keep up with the code."""

import ast
import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from examples import tables
from examples.build import examples
from service.kinds import KINDS
from tests.support import synthetic
from tests.support.specs import result

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "README.ja.md", *ROOT.glob("docs/**/*.md")]
CODE_ARGUMENT = {"Note": 0, "DataError": 0, "ProblemError": 0, "fault": 0, "invalid": 0, "refuse": 1}
CODE_ARGUMENT |= {"impossible": 0, "unlikely": 0}
CHOSEN_AT_RUN_TIME = {"unknown_field", "missing_field", "helper_lost"}


def codes_in_the_source():
    for path in (path for folder in ("compute", "schemas", "service") for path in (ROOT / folder).rglob("*.py")):
        for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
            position = CODE_ARGUMENT.get(getattr(call.func, "id", None) or getattr(call.func, "attr", None))
            if position is not None and call.args and isinstance(call.args[position], ast.Constant):
                yield call.args[position].value


def test_the_documented_codes_are_those_of_the_source():
    first_cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/codes.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) == set(codes_in_the_source()) | CHOSEN_AT_RUN_TIME


def test_every_kind_has_a_methods_page_that_the_manual_links():
    families = {name: kind.spec.__module__.split(".")[2] for name, kind in KINDS.items()}
    assert [
        name for name in KINDS if f"(methods/{families[name]}/{name}.md)" not in (ROOT / "docs/README.md").read_text()
    ] == []


def test_links_between_pages_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_examples_are_what_their_script_writes():
    assert {spec["kind"]: spec for spec in examples()} == {name: json.loads(k.example()) for name, k in KINDS.items()}
    assert tables.files() == {path.name: path.read_text() for path in tables.FOLDER.iterdir()}


def test_the_readmes_request_works_as_pasted(service):
    (block,) = re.findall(r"```sh\n(curl.*?)```", PAGES[0].read_text(), re.DOTALL)
    command = block.replace("http://127.0.0.1:8000", service.url)
    printed = subprocess.run(command, shell=True, cwd=ROOT, capture_output=True, env=os.environ | {"no_proxy": "*"})
    lives = json.loads(printed.stdout)
    assert len(lives) == 30
    assert 75 < lives[0] < lives[-1] < 82


def test_the_api_pages_spec_runs():
    spec = re.search(r"```json\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[1]
    assert result(json.loads(spec))["ex"]["values"][-1] == [pytest.approx(1 / 0.13)]


def test_the_worked_example_of_a_new_kind_runs():
    names = {"__name__": __name__}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)), names)
    spec = synthetic.from_rates("steady-decline", rates := synthetic.rank_one(), horizon=10, pace=0.02)
    found, _ = names["KIND"].run(names["SteadyDeclineSpec"].model_validate(spec), lambda _: None)
    assert found.rates.values[:, -1] == pytest.approx(rates[:, -1] * math.exp(-0.2))
    assert (found.variants.high.life_expectancy.values < found.life_expectancy.values).all()


def test_the_way_from_marriages_to_a_population_runs_as_written(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/from-marriages.md").read_text(), re.DOTALL))
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=os.environ | path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    low, medium, high = (float(line.split(",")[1]) for line in done.stdout.splitlines()[-3:])
    assert 0.85 * medium < low < medium < high < 1.15 * medium
    assert "jump_at_start" not in done.stderr
