import subprocess
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

from compute.former_names import MODULES
from tests.compute.released import parameters

RELEASES = sorted((Path(__file__).parent / "released").glob("*.txt"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_public_name_of_a_release_is_there_and_takes_its_arguments(release):
    broken = []
    for module, name, *then in map(str.split, release.read_text().splitlines()):
        now = parameters(attrgetter(name)(import_module(module))) or []
        kept = len(now) >= len(then) and all(new in (old, f"{old}=") for old, new in zip(then, now, strict=False))
        if not kept or not all(each.endswith("=") for each in now[len(then) :]):
            broken.append((module, name, then, now))
    assert broken == []


def test_every_form_of_import_works_in_a_new_process():
    program = """
import compute.mortality.outlook
from compute.mortality.projection import Future, project
from compute.mortality import kannisto, lee_carter
from compute.fertility.tempo import *
from compute.mortality.projection.options import ProjectionOptions
assert compute.mortality.outlook.Outlook is ProjectionOptions
assert callable(lee_carter.lee_carter) and callable(tempo) and kannisto.FIRST_AGE == 80
assert not hasattr(kannisto, "nothing")
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=Path(__file__).parents[2], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_the_table_has_only_modules_that_were_released():
    released = {line.split()[0] for release in RELEASES for line in release.read_text().splitlines()}
    assert {f"compute.{name}" for name in MODULES} <= released
