import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from numpy.testing import assert_allclose

from tests.support.specs import result, values
from tests.support.synthetic import SMALL, from_rates, long_spec, rank_one, walk

PROJECTION = from_rates("lee-carter", rank_one(walk()), horizon=5)


def problem(response, status):
    assert response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()


def test_a_run_is_accepted_and_then_holds_its_result(service):
    response = service.http.post("/v1/runs", json=SMALL | {"label": "推計 <b>"})
    assert (response.status_code, response.headers["retry-after"]) == (202, "1")
    run = service.http.get(response.headers["location"], headers={"Prefer": "respond-async, wait=60"}).json()
    assert (run["status"], run["progress"], run["attempts"], run["label"]) == ("succeeded", 1, 1, "推計 <b>")
    assert run["created_at"] <= run["started_at"] <= run["finished_at"]
    assert run["result"] == result(SMALL)


def test_waiting_gives_201_if_the_run_ends_in_time_and_202_if_not(service):
    assert service.http.post("/v1/runs", json=SMALL, headers={"Prefer": "wait=60"}).status_code == 201
    slow = service.http.post("/v1/runs", json=long_spec(), headers={"Prefer": "wait=0.1"})
    service.http.delete(slow.headers["location"])
    assert slow.status_code == 202


def test_an_unchanged_run_is_304_and_each_form_has_its_own_tag(service):
    url = f"/v1/runs/{service.finish(SMALL)['id']}"
    whole, brief = service.http.get(url), service.http.get(url, params={"result": "false"})
    assert "result" not in brief.json()
    assert brief.json()["diagnostics"] == whole.json()["diagnostics"]
    assert service.http.get(url, headers={"If-None-Match": f'"x", W/{whole.headers["etag"]}'}).status_code == 304
    assert service.http.get(url, headers={"If-None-Match": brief.headers["etag"]}).status_code == 200


def test_the_tag_changes_when_the_run_ends(service):
    first = service.http.post("/v1/runs", json=SMALL)
    headers = {"If-None-Match": first.headers["etag"], "Prefer": "wait=60"}
    assert service.http.get(first.headers["location"], headers=headers).json()["status"] == "succeeded"


def test_one_key_makes_one_run_even_from_simultaneous_requests(service):
    key = {"Idempotency-Key": str(uuid4())}
    with ThreadPoolExecutor(8) as pool:
        (run_id,) = set(pool.map(lambda _: service.submit(SMALL, **key)["id"], range(8)))
    respelt = json.dumps(dict(reversed(SMALL.items())), indent=4)
    again = service.http.post("/v1/runs", content=respelt, headers=key | {"Prefer": "wait=60"})
    assert (again.status_code, again.json()["id"]) == (201, run_id)
    other = service.http.post("/v1/runs", json=SMALL | {"sex": "female"}, headers=key)
    assert problem(other, 422)["code"] == "idempotency_key_reused"
    service.http.delete(f"/v1/runs/{run_id}")
    assert service.submit(SMALL, **key)["id"] != run_id


def test_the_resolved_spec_has_every_default_and_gives_the_same_result(service):
    run = service.finish(PROJECTION | {"trend": "komatsu"})
    resolved = service.http.get(f"/v1/runs/{run['id']}/spec")
    assert {"open_age": 100, "levels": [80, 95], "seed": 0}.items() <= resolved.json().items()
    assert run["provenance"]["spec_sha256"] == hashlib.sha256(resolved.content).hexdigest()
    again = service.finish(resolved.json())
    assert (again["result"], again["provenance"]) == (run["result"], run["provenance"])


def test_pages_run_newest_first_without_gaps(service):
    label = f"'; {uuid4()} %"
    made = [service.finish(SMALL | {"label": label})["id"] for _ in range(5)]
    query, seen = {"label": label, "kind": "life-table", "status": "succeeded", "limit": 2}, []
    for _ in range(3):
        page = service.http.get("/v1/runs", params=query).json()
        seen, query = seen + page["items"], query | {"cursor": page["next_cursor"]}
    assert [item["id"] for item in seen] == made[::-1]
    assert query["cursor"] is None
    assert "result" not in seen[0]
    assert service.http.get("/v1/runs", params={"label": label, "status": "failed"}).json()["items"] == []


def test_a_projection_feeds_a_life_table_and_may_then_be_deleted(service):
    source = service.finish(PROJECTION)
    reference = {"run": source["id"], "table": "variants.high.rates"}
    spec, key = {"kind": "life-table", "sex": "female", "rates": reference}, {"Idempotency-Key": str(uuid4())}
    run = service.submit(spec, Prefer="wait=60", **key)
    assert_allclose(
        values(run["result"]["ex"])[[0, 65]], values(source["result"]["variants"]["high"]["life_expectancy"])
    )
    assert run["provenance"]["inputs"][0]["reference"] == reference

    assert service.http.delete(f"/v1/runs/{source['id']}").status_code == 204
    assert service.finish(service.http.get(f"/v1/runs/{run['id']}/spec").json())["result"] == run["result"]
    assert service.submit(spec, **key)["id"] == run["id"]


def test_a_reference_that_leads_nowhere_says_why(service):
    source = service.finish(PROJECTION)["id"]
    for reference, words in [
        ({"run": source, "table": "rate"}, "Did you mean `rates`?"),
        ({"run": str(uuid4()), "table": "rates"}, "There is no run"),
        ({"run": "7", "table": "rates"}, "UUID"),
        ({"run": source}, "`rates.table` is required"),
        ({"run": source, "table": "kt"}, "`rates.ages` is required"),
    ]:
        refused = problem(service.http.post("/v1/runs", json=SMALL | {"rates": reference}), 422)
        assert words in refused["detail"]
        assert refused["errors"][0]["pointer"].startswith("/rates")


def test_a_failed_run_is_200_with_its_problem_and_cannot_be_referred_to(service):
    run = service.finish(from_rates("lee-carter", rank_one(-5 * walk()), horizon=300))
    assert (run["status"], run["error"]["code"]) == ("failed", "projection_diverges")
    assert "result" not in run
    assert service.get(run) == run
    referring = service.http.post("/v1/runs", json=SMALL | {"rates": {"run": run["id"], "table": "rates"}})
    assert "`failed`" in problem(referring, 422)["detail"]


def test_a_run_that_has_ended_cannot_be_cancelled_but_can_be_deleted(service):
    url = f"/v1/runs/{service.finish(SMALL)['id']}"
    assert problem(service.http.post(f"{url}/cancel"), 409)["code"] == "run_ended"
    assert service.http.delete(url).status_code == 204
    for method, path in [("GET", ""), ("GET", "/spec"), ("POST", "/cancel"), ("DELETE", "")]:
        assert problem(service.http.request(method, url + path), 404)["code"] == "run_not_found"


@pytest.mark.parametrize(
    ("method", "url", "status"),
    [
        ("GET", "/v1/runs/seven", 404),
        ("GET", "/v1/runs/%00", 404),
        ("GET", "/v2", 404),
        ("PUT", "/v1/runs", 405),
        ("POST", "/v1/runs", 422),
        ("GET", "/v1/runs?limit=0", 422),
        ("GET", "/v1/runs?status=done", 422),
        ("GET", "/v1/runs?cursor=x", 422),
        ("GET", "/v1/runs?label=%00", 422),
    ],
)
def test_every_refusal_is_a_problem(service, method, url, status):
    assert problem(service.http.request(method, url), status)["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows_is_read(service, encoding):
    body = json.dumps(SMALL | {"label": "é"}, ensure_ascii=False).encode(encoding)
    assert service.http.post("/v1/runs", content=body).json()["label"] == "é"


def test_polls_at_the_same_time_each_get_their_own_run_and_a_deletion_shows_at_once(service):
    ids = [service.finish(SMALL)["id"] for _ in range(3)] + [str(uuid4())]
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda run_id: service.http.get(f"/v1/runs/{run_id}"), ids * 10))
    assert [answer.json().get("id") for answer in answers] == [*ids[:3], None] * 10
    url, unchanged = f"/v1/runs/{ids[0]}", {"If-None-Match": answers[0].headers["etag"]}
    assert service.http.get(url, headers=unchanged).status_code == 304
    service.http.delete(url)
    assert problem(service.http.get(url, headers=unchanged), 404)["code"] == "run_not_found"
