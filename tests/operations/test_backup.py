import json
import stat
import zipfile
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from service.kinds import KINDS
from service.store.migrate import head, migrate
from tests.support.running import Service, command, sql
from tests.support.synthetic import SMALL

RELEASED = sorted(Path(__file__).with_name("released").glob("*.zip"))


def url_of(server, address):
    return f"postgresql://suikei@/{address.split('dbname=')[1].split()[0]}?host={server.folder}/socket"


def test_a_backup_moves_everything_from_the_embedded_database_to_an_external_one(folder, server, empty, tmp_path):
    with Service(folder) as service:
        dataset = service.upload(b"age,2020\n0,1\n1,2\n", name="a\\b.csv")
        run = service.finish(
            json.loads(KINDS["lee-carter"].example()) | {"simulations": 100, "keep_paths": 3, "label": "tab\there"}
        )
        paths = [f"/v1/runs/{run['id']}{end}" for end in ("", "/spec", "/tables/paths.rates")]
        paths += [f"/v1/datasets/{dataset['id']}{end}" for end in ("", "/tables/value")]
        before = [service.http.get(path).raise_for_status().content for path in paths]
    with Service(folder, workers=0) as service:
        waiting = service.submit(SMALL, **{"Idempotency-Key": "once"})
        key = command("keys", "create", "office", data_dir=folder).stdout.strip()
        assert "2 runs, 1 datasets, 1 keys" in command("backup", file := tmp_path / "all.zip", data_dir=folder).stdout
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    assert command("restore", file, database_url=url_of(server, empty)).returncode == 0
    with Service(folder / "unused", database_url=url_of(server, empty)) as service:
        assert service.http.get(paths[0]).status_code == 401
        service.http.headers["Authorization"] = f"Bearer {key}"
        assert [service.http.get(path).content for path in paths] == before
        assert service.get(waiting, wait=60)["status"] == "succeeded"
        assert service.submit(SMALL, **{"Idempotency-Key": "once"})["id"] == waiting["id"]
    assert "already has runs" in command("restore", file, database_url=url_of(server, empty)).stderr


@pytest.mark.parametrize(("fault", "message"), [("cut", "not a whole"), ("rows", "not a whole"), ("newer", "newer")])
def test_a_damaged_or_newer_backup_restores_nothing(fault, message, server, empty, tmp_path):
    migrate(empty)
    with zipfile.ZipFile(RELEASED[-1]) as whole, zipfile.ZipFile(file := tmp_path / "bad.zip", "w") as damaged:
        for name in whole.namelist():
            content = whole.read(name) + b"rubbish" * (fault == "rows" and name == "run_paths")
            newer = fault == "newer" and name == "manifest.json"
            damaged.writestr(name, json.dumps(json.loads(content) | {"revision": "9999"}) if newer else content)
    if fault == "cut":
        file.write_bytes(file.read_bytes()[:-500])
    done = command("restore", file, database_url=url_of(server, empty))
    assert (done.returncode, message in done.stderr) == (1, True), done.stderr
    assert sql(empty, "SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM owners)") == [(0, 1)]


def test_the_current_schema_has_its_stored_backup():
    with zipfile.ZipFile(RELEASED[-1]) as archive:
        assert json.loads(archive.read("manifest.json"))["revision"] == head()


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: file.stem)
def test_what_a_release_stored_opens_whole(file, folder):
    """Old results must also fit today's schemas, so a field that is added later has to be optional."""
    assert command("restore", file, data_dir=folder).returncode == 0
    key = command("keys", "create", "example", data_dir=folder).stdout.strip()
    with Service(folder) as service:
        service.http.headers["Authorization"] = f"Bearer {key}"

        def read(path):
            return service.http.get(path).raise_for_status().json()

        components = read("/openapi.json")["components"]
        runs = [service.get(run, wait=60) for run in read("/v1/runs?limit=1000")["items"]]
        assert [run["status"] for run in runs[:3]] == ["succeeded", "cancelled", "failed"]
        assert len({run["kind"] for run in runs}) >= 20  # all those of the first release
        assert {run["status"] for run in runs[3:]} == {"succeeded"}
        for run in runs:
            schema = components["schemas"]["Run"]["discriminator"]["mapping"][run["kind"]]
            Draft202012Validator({"$ref": schema, "components": components}).validate(run)
        for address in (f"/v1/runs/{run['id']}" for run in runs[3:]):
            assert read(f"{address}/charts/{read(f'{address}/charts')['items'][0]['name']}")["data"]
            assert "<svg" in service.http.get(f"{address}/report").text
            tables = read(f"{address}/tables")["items"]
            assert all(read(f"{address}/tables/{each['name']}") for each in tables if each["shape"] == "paths")
            assert service.finish(read(f"{address}/spec"))["status"] == "succeeded"
        (dataset,) = read("/v1/datasets")["items"]
        assert read(f"/v1/datasets/{dataset['id']}/tables/value")["values"][-1] == [0.14, 0.13]
        batches = read("/v1/batches")["items"]
        assert len(batches) == (file.stem >= "0003")
        for address in (f"/v1/batches/{batch['id']}" for batch in batches):
            assert {row["label"] for row in read(f"{address}/tables/ex")} == {"north", "south"}
            assert read(f"{address}/callback")["status"] == "pending"
