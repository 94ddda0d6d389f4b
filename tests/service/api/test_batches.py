import io

import pandas as pd
import pytest

from tests.support.running import Service, command, until
from tests.support.synthetic import SMALL, failing_spec, long_spec


def table_with(rate, label):
    return SMALL | {"label": label, "rates": SMALL["rates"] | {"values": [[0.1], [rate]]}}


def post(service, specs, wait=0, **headers):
    return service.http.post("/v1/batches", json={"specs": specs}, headers={"Prefer": f"wait={wait}"} | headers)


def test_one_long_table_has_each_runs_own_numbers_and_a_failed_run_loses_no_other(service):
    answer = post(service, [table_with(0.2, "=north"), failing_spec(), table_with(0.25, None)], wait=60)
    batch, address = answer.json(), answer.headers["location"]
    assert (answer.status_code, batch["status"], batch["progress"]) == (201, "failed", 1)
    assert (batch["counts"]["succeeded"], batch["counts"]["failed"]) == (2, 1)
    assert batch["runs"][1]["error"]["errors"][0]["pointer"] == "/tables/0"

    table = service.http.get(f"{address}/tables/ex")
    oldest = [(row["label"], row["position"], row["value"]) for row in table.json() if row["age"] == 85]
    assert (oldest, table.headers["runs-left-out"]) == (
        [("=north", 0, pytest.approx(5)), (None, 2, pytest.approx(4))],
        "1",
    )
    readers = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": lambda f: pd.read_excel(f, engine="calamine")}
    for format, read in readers.items():
        frame = read(io.BytesIO(service.http.get(f"{address}/tables/ex", params={"format": format}).content))
        assert frame["value"].tolist() == pytest.approx([row["value"] for row in table.json()])
        assert frame["label"][0] == ("'=north" if format == "csv" else "=north")
    assert "Did you mean `ex`" in service.http.get(f"{address}/tables/exx").json()["detail"]
    listed = service.http.get("/v1/runs", params={"batch": batch["id"]}).json()["items"]
    assert {(run["id"], run["batch"]) for run in listed} == {(run["id"], batch["id"]) for run in batch["runs"]}


def test_bad_specs_are_named_and_nothing_is_stored(service):
    answer = post(service, [table_with(0.2, "kept out"), SMALL | {"horizn": 1}, table_with(-1, "south")])
    assert [each["pointer"].split("/")[:4] for each in answer.json()["errors"]] == [
        ["", "specs", "1", "horizn"],
        ["", "specs", "2", "rates"],
    ]
    assert "Spec 2 (south)" in answer.json()["errors"][1]["detail"]
    assert service.http.get("/v1/runs", params={"label": "kept out"}).json()["items"] == []
    assert [post(service, specs).status_code for specs in ([], [3], SMALL, [SMALL] * 2001)] == [422] * 4


def test_a_key_gives_the_same_batch_also_after_its_file_is_uploaded_again(service):
    def nightly(content):
        rates = {"dataset": service.upload(content)["id"], "table": "value"}
        return post(service, [SMALL | {"rates": rates}], **{"Idempotency-Key": "night"}).json()

    first, again = (nightly(b"age,2020\n80,0.1\n85+,0.2\n") for _ in range(2))
    assert first["id"] == again["id"]
    assert nightly(b"age,2020\n80,0.1\n85+,0.21\n")["code"] == "idempotency_key_reused"


def test_cancelling_keeps_what_has_ended_and_deleting_takes_the_runs_along(service):
    address = post(service, [SMALL, long_spec(), SMALL, SMALL]).headers["location"]
    runs = until(lambda: (batch := service.http.get(address).json())["counts"]["succeeded"] and batch["runs"])
    assert service.http.get(f"{address}/tables/ex").status_code == 409
    service.http.delete(f"/v1/runs/{runs[3]['id']}")
    batch = service.http.post(f"{address}/cancel").json()
    assert (batch["status"], batch["counts"]["cancelled"], batch["counts"]["deleted"]) == ("cancelled", 2, 1)
    assert service.http.get(f"{address}/tables/ex").headers["runs-left-out"] == "3"
    assert service.http.delete(address).status_code == 204
    assert {service.http.get(path).status_code for path in (address, f"/v1/runs/{runs[0]['id']}")} == {404}


def test_a_large_batch_holds_up_neither_another_owner_nor_its_own_single_run(empty, folder):
    ours, theirs = (
        {"Authorization": f"Bearer {command('keys', 'create', name, database_url=empty).stdout.strip()}"}
        for name in "ab"
    )
    with Service(folder, workers=0, database_url=empty, max_queued_runs=45) as service:
        address = post(service, [SMALL] * 40, **ours).headers["location"]
        assert post(service, [SMALL] * 6, **ours).json()["code"] == "queue_full"
        singles = [(service.submit(SMALL, **key), key) for key in (ours, theirs)]
        asked = [("GET", end) for end in ("", "/tables/ex", "/callback")] + [("POST", "/cancel"), ("DELETE", "")]
        assert {service.http.request(how, address + end, headers=theirs).status_code for how, end in asked} == {404}
        assert service.http.get("/v1/batches", headers=theirs).json()["items"] == []
    with Service(folder, database_url=empty) as service:
        batch = service.http.get(address, headers=ours | {"Prefer": "wait=60"}).json()
        assert service.http.get("/v1/batches", headers=ours).json()["items"][0]["counts"]["succeeded"] == 40
        third = service.http.get(f"/v1/runs/{batch['runs'][2]['id']}", headers=ours).json()
        for run, key in singles:
            assert service.http.get(f"/v1/runs/{run['id']}", headers=key).json()["started_at"] < third["started_at"]
