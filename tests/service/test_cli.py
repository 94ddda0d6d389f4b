import json
from uuid import uuid4

from tests.support.running import command
from tests.support.specs import result
from tests.support.synthetic import SMALL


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
