import gzip
import io
import json
import zipfile

import httpx
import pandas as pd
import pytest

from tests.support.synthetic import SMALL, from_rates, rank_one, towns, walk

SPEC = from_rates("lee-carter", rank_one(walk()), horizon=5, simulations=50, keep_paths=2)
GZIP = {"Content-Encoding": "gzip", "Prefer": "wait=60"}


@pytest.fixture(scope="module")
def run(service):
    return service.finish(SPEC)


def test_only_the_tables_that_are_asked_for_come(service, run):
    address, result = f"/v1/runs/{run['id']}", run["result"]
    answer = service.http.get(address, params={"tables": "kt, variants.*.rates"})
    rates = {name: {"rates": own["rates"]} for name, own in result["variants"].items()}
    assert answer.json() == run | {"result": {"kt": result["kt"], "variants": rates}}
    assert answer.headers["etag"] != service.http.get(address).headers["etag"]
    assert "Did you mean `rates`" in service.http.get(address, params={"tables": "kt,rate"}).json()["detail"]


def test_a_spec_may_keep_only_some_and_they_are_the_same(service, run):
    some = service.finish(SPEC | {"tables": ["rates", "life_expectancy"]})
    assert some["result"] == {name: run["result"][name] for name in ("rates", "life_expectancy")}
    assert some["diagnostics"] == run["diagnostics"]
    for end in ("charts/rates", "report", "workbook", "archive"):
        assert service.http.get(f"/v1/runs/{some['id']}/{end}").status_code == 200
    refused = service.http.post("/v1/runs", json=SPEC | {"tables": ["rates", "variants.hihg"]}).json()
    assert (refused["errors"][0]["pointer"], "`high`" in refused["detail"]) == ("/tables/1", True)


def test_gzip_goes_both_ways_and_only_to_those_who_take_it(service):
    answer = service.http.post("/v1/runs", content=gzip.compress(json.dumps(SPEC).encode()), headers=GZIP)
    assert (answer.json()["status"], answer.headers["content-encoding"]) == ("succeeded", "gzip")
    assert answer.num_bytes_downloaded < 0.6 * len(answer.content)
    for accepted in ("identity", "gzip;q=0, deflate"):
        plain = service.http.get(answer.headers["location"], headers={"Accept-Encoding": accepted})
        assert (plain.content, "content-encoding" in plain.headers) == (answer.content, False)
    file = service.http.post("/v1/datasets", content=gzip.compress(b"age,2020\n0,1\n1,2\n"), headers=GZIP).json()
    assert file["bytes"] == 17


def test_the_limit_is_on_the_unpacked_body(service):
    bodies = {413: gzip.compress(b" " * (65 << 20), 1), 422: gzip.compress(json.dumps(SMALL).encode())[:-4]}
    for status, body in bodies.items():
        assert service.http.post("/v1/runs", content=body, headers=GZIP).status_code == status
    assert service.http.post("/v1/runs", json=SMALL, headers={"Content-Encoding": "br"}).status_code == 415
    assert service.http.post("/v1/runs", json=SMALL, headers={"Content-Encoding": "utf-8"}).status_code == 202


def test_an_archive_has_every_table_as_its_own_route_gives_it(service, run):
    address = f"/v1/runs/{run['id']}"
    archive = zipfile.ZipFile(io.BytesIO(service.http.get(f"{address}/archive").content))
    names = [each["name"] for each in service.http.get(f"{address}/tables").json()["items"]]
    assert archive.namelist() == ["run.json", "spec.json", *(f"tables/{name}.csv" for name in names)]
    for name in ("rates", "paths.rates"):
        assert archive.read(f"tables/{name}.csv") == service.http.get(f"{address}/tables/{name}?format=csv").content
    assert json.loads(archive.read("run.json"))["diagnostics"]["warnings"] == run["diagnostics"]["warnings"]


def test_areas_are_one_file_of_it(service):
    run = service.finish({"kind": "regional", "areas": (areas := towns()), "horizon": 5})
    archive = zipfile.ZipFile(io.BytesIO(service.http.get(f"/v1/runs/{run['id']}/archive?format=parquet").content))
    assert set(pd.read_parquet(io.BytesIO(archive.read("tables/areas_total.parquet")))["area"]) == set(areas)


def test_runs_are_listed_between_two_moments(service):
    first, second, third = (service.submit(SMALL) for _ in range(3))

    def listed(**query):
        return [run["id"] for run in service.http.get("/v1/runs", params=query).raise_for_status().json()["items"]]

    assert listed(created_after=first["created_at"], created_before=third["created_at"][:-1]) == [second["id"]]
    assert listed(created_before="2000-01-01") == listed(created_after="9999-12-31T23:00:00-09:00") == []
    with pytest.raises(httpx.HTTPStatusError):
        listed(created_after="yesterday")


def test_a_file_may_be_uploaded_again_under_one_key_unless_it_has_changed(service):
    def nightly(content):
        rates = {"dataset": service.upload(content)["id"], "table": "value"}
        return service.http.post("/v1/runs", json=SMALL | {"rates": rates}, headers={"Idempotency-Key": "again"}).json()

    assert nightly(b"age,2020\n80,0.1\n85+,0.2\n")["id"] == nightly(b"age,2020\n80,0.1\n85+,0.2\n")["id"]
    assert nightly(b"age,2020\n80,0.1\n85+,0.3\n")["code"] == "idempotency_key_reused"
