import json
from uuid import uuid4

import httpx
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from service.commands.client import Client
from tests.support.running import command
from tests.support.specs import result, values
from tests.support.synthetic import AGES, SMALL, YEARS, from_rates, rank_one, walk


def test_run_prints_the_result_and_its_warnings(tmp_path):
    spec = SMALL | {"rates": SMALL["rates"] | {"last_age": None}}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    done = command("run", tmp_path / "spec.json")
    assert json.loads(done.stdout)["result"] == result(spec)
    assert "open_age_assumed" in done.stderr


def test_run_ends_with_the_problems_text():
    for spec, words in [
        ({"sx": 1}, "Did you mean `sex`"),
        ({"rates": {"run": str(uuid4()), "table": "x"}}, "database"),
    ]:
        done = command("run", "-", stdin=json.dumps(SMALL | spec))
        assert (done.returncode, done.stdout) == (1, "")
        assert words in done.stderr


def test_migrate_sets_a_new_folder_up_and_joins_a_running_one(folder, service):
    for data_dir in (folder, service.folder):
        assert "at revision" in command("migrate", "--data-dir", data_dir).stdout
    assert not (folder / "postgres/postmaster.pid").exists()
    assert service.http.get("/readyz").is_success


def test_a_worker_without_a_database_says_how_to_get_one(folder):
    assert "SUIKEI_DATABASE_URL" in command("worker", "--data-dir", folder).stderr


def test_a_bad_setting_is_named_and_its_password_is_not(folder):
    assert "SUIKEI_TIME_LIMIT" in command("migrate", time_limit="soon").stderr
    for url in (f"postgresql://me:hunter2@/x?host={folder}", "mysql://me:hunter2@x"):
        done = command("migrate", database_url=url)
        assert done.stderr.startswith("Error:")
        assert "hunter2" not in done.stderr


@pytest.mark.parametrize("how", ["run", "submit"])
def test_local_files_go_in_and_a_folder_of_tables_comes_out(tmp_path, service, how):
    pd.DataFrame(rank_one(walk()), pd.Index(AGES, name="Age"), YEARS).to_csv(tmp_path / "m.csv", sep=";", decimal=",")
    options = {"horizon": 3, "simulations": 9, "keep_paths": 2}
    (tmp_path / "spec.json").write_text(
        json.dumps({"kind": "lee-carter", "sex": "female", "rates": {"file": "m.csv"}, **options})
    )
    done = command(how, tmp_path / "spec.json", "--out", tmp_path / "out", url=service.url)
    assert done.returncode == 0, done.stderr
    wanted = values(result(from_rates("lee-carter", rank_one(walk()), **options))["probabilities"])
    assert_allclose(pd.read_csv(tmp_path / "out/probabilities.csv")["value"], wanted.ravel())
    assert len(pd.read_csv(tmp_path / "out/paths.rates.csv")) == 2 * 101 * 3
    assert "warnings" in json.loads((tmp_path / "out/run.json").read_text())["diagnostics"]
    assert "ages 0-100" in command("look", tmp_path / "m.csv", "decimal=comma").stdout


def test_submit_ends_with_the_problems_text(service):
    for change, words in [({"sx": 1}, "Did you mean `sex`"), ({"rates": {"file": "absent.csv"}}, "absent.csv")]:
        done = command("submit", "-", stdin=json.dumps(SMALL | change), url=service.url)
        assert (done.returncode, words in done.stderr) == (1, True)


def test_submit_makes_one_run_when_an_answer_is_lost(service):
    class LosingTheFirstAnswer(Client):
        lost = False

        def request(self, *words, **request):
            response = super().request(*words, **request)
            if not self.lost:
                self.lost = True
                raise httpx.ReadError("lost")
            return response

    with LosingTheFirstAnswer(service.url, patience=30) as client:
        run = client.finish(SMALL | {"label": "sent twice"}, None, print)
    assert [item["id"] for item in service.http.get("/v1/runs?label=sent twice").json()["items"]] == [run["id"]]
