import json

import pytest

from tests.support.running import Service, command, data_folder, sql
from tests.support.synthetic import SMALL

PAGE = "https://planning.example"


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.rebound.example"}, 403),
        ({"Origin": PAGE}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"X-Forwarded-For": "127.0.0.1"}, 403),
    ],
)
def test_without_a_key_no_foreign_page_or_proxy_can_drive_it(service, headers, status):
    assert service.http.get("/v1/runs", headers=headers).status_code == status


def test_without_a_key_it_listens_on_loopback_only(empty):
    done = command("serve", "--host=0.0.0.0", "--port=0", database_url=empty)
    assert (done.returncode, "suikei keys create" in done.stderr) == (1, True)


def test_keys_part_owners_and_end_at_once(empty, tmp_path):
    def create(owner):
        return command("keys", "create", owner, database_url=empty).stdout.strip()

    with (
        (tmp_path / "log").open("w") as log,
        data_folder() as folder,
        Service(folder, log=log, database_url=empty, cors_origins=PAGE, log_level="debug") as service,
    ):
        http = service.http
        run, dataset = (
            service.submit(SMALL, Prefer="wait=60", **{"Idempotency-Key": "k"}),
            service.upload(b"age,2000\n0,1\n"),
        )
        first, other = create("pensions"), create("health")
        refused = http.get("/v1/kinds", headers={"Origin": PAGE})
        assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")
        assert "ETag" in refused.headers["access-control-expose-headers"]
        asking = {
            "Origin": PAGE,
            "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": "prefer, authorization",
        }
        assert http.options("/v1/runs", headers=asking).is_success

        of_run, of_dataset = f"/v1/runs/{run['id']}", f"/v1/datasets/{dataset['id']}"
        assert http.get(of_run, headers={"If-None-Match": "*"}).status_code == 401
        assert http.get(of_run, headers={"If-None-Match": "*", "Authorization": f"Bearer {other}"}).status_code == 404
        reads = [of_run + end for end in ("", "/spec", "/tables", "/tables/ex", "/workbook", "/charts")]
        reads += [of_run + end for end in ("?tables=ex", "/archive", "/report")]
        reads += [of_dataset, of_dataset + "/tables/value"]
        others = [
            ("POST", of_run + "/cancel"),
            ("DELETE", of_run),
            ("DELETE", of_dataset),
            *(("GET", path) for path in reads),
        ]
        assert {http.request(*each, headers=bearer(other) | {"If-None-Match": "*"}).status_code for each in others} == {
            404
        }
        assert {http.get(path, headers=bearer(first)).status_code for path in reads} == {200}
        assert [http.get(path, headers=bearer(other)).json()["items"] for path in ("/v1/runs", "/v1/datasets")] == [
            [],
            [],
        ]
        for reference in ({"run": run["id"], "table": "mx"}, {"dataset": dataset["id"], "table": "value"}):
            assert (
                "There is no " in http.post("/v1/runs", json=SMALL | {"rates": reference}, headers=bearer(other)).text
            )
        nesting = {"kind": "annuity", "sex": "male", "interest": 0, "mortality": {"spec": {"run": run["id"]}}}
        for spec in (nesting, {"kind": "regional", "areas": {"dataset": dataset["id"]}}):
            assert "There is no " in http.post("/v1/runs", json=spec, headers=bearer(other)).text
        assert service.submit(SMALL, **bearer(other), **{"Idempotency-Key": "k"})["id"] != run["id"]

        for key in (first, other):
            assert http.get("/v1/runs", headers=bearer(key)).status_code == 200
            command("keys", "revoke", key, database_url=empty)
            assert http.get("/v1/runs", headers=bearer(key)).status_code == 401
        assert http.get("/v1/runs").status_code == 401
        assert http.get(of_run, headers=bearer(create("pensions")) | {"X-Request-Id": "mine-1"}).status_code == 200
        assert command("keys", "list", database_url=empty).stdout.count("revoked") == 2

    logged = (tmp_path / "log").read_text()
    assert first[-20:] not in logged + str(sql(empty, "SELECT * FROM keys"))
    lines = [json.loads(line) for line in logged.splitlines()]
    assert {(line["message"], line.get("request_id")) for line in lines if line.get("run_id") == run["id"]} >= {
        ("attempt", None),
        ("request", "mine-1"),
    }
