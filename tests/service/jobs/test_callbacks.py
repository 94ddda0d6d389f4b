import threading
from types import SimpleNamespace

import pytest
from standardwebhooks import Webhook

from benchmarks.receiver import SECRET, receiver
from service.jobs.calling import PAUSES
from service.settings import Settings
from service.store.database import shared_address
from tests.support.running import Service, command, data_folder, sql, until
from tests.support.synthetic import SMALL, failing_spec


@pytest.fixture(scope="module")
def calling():
    """A service that may call two receivers. One answers by the last step of the path, and one only when it is let."""
    let = threading.Event()

    def by_path(call):
        status = call.path.rsplit("/", 1)[1]
        is_mended = status == "500" and sum(each.path == call.path for each in quick.calls) > 1
        return 204 if is_mended else int(status), {"Location": "/hooks/elsewhere/204", "Set-Cookie": "a=b"}, b""

    with receiver(by_path) as quick, receiver(lambda _: (let.wait(), (204, {}, b""))[1]) as slow, data_folder() as path:
        urls = f"{quick.url}/hooks,{slow.url}"
        with Service(path, webhook_urls=urls, webhook_secret=SECRET, webhook_timeout=200) as service:
            yield SimpleNamespace(service=service, quick=quick, slow=slow, let=let)
            let.set()


def notified(service, url, body=SMALL, route="runs"):
    return service.http.post(f"/v1/{route}", json=body, params={"notify": url}).raise_for_status().headers["location"]


def settled(service, address):
    return until(lambda: (state := service.http.get(f"{address}/callback").json())["last_answer"] and state)


def calls_at(calling, end):
    return [call for call in calling.quick.calls if call.path.endswith(end)]


def test_a_call_is_signed_and_is_tried_again_under_the_same_id(calling):
    address = notified(calling.service, f"{calling.quick.url}/hooks/500", SMALL | {"label": "推計"})
    state = until(lambda: (s := calling.service.http.get(f"{address}/callback").json())["status"] == "delivered" and s)
    first, second = calls_at(calling, "/500")
    event = Webhook(SECRET).verify(second.body, second.headers)
    assert (event["type"], event["data"]["label"], event["data"]["id"]) == ("run.succeeded", "推計", address[-36:])
    assert first.headers["webhook-id"] == second.headers["webhook-id"] == state["id"]
    assert (state["attempts"], state["last_answer"], state["next_attempt_at"]) == (2, "204", None)
    assert "Cookie" not in second.headers


def test_a_batch_calls_once_when_its_last_run_ends(calling):
    address = notified(calling.service, f"{calling.quick.url}/hooks/200", {"specs": [SMALL, failing_spec()]}, "batches")
    assert settled(calling.service, address)["status"] == "delivered"
    (event,) = (Webhook(SECRET).verify(call.body, call.headers) for call in calls_at(calling, "/200"))
    assert (event["type"], event["data"]["counts"]["succeeded"]) == ("batch.failed", 1)


def test_no_redirect_is_followed_and_the_attempts_come_to_an_end(calling):
    service = calling.service
    assert settled(service, notified(service, f"{calling.quick.url}/hooks/410"))["status"] == "failed"
    state = settled(service, address := notified(service, f"{calling.quick.url}/hooks/307"))
    assert (state["status"], state["last_answer"]) == ("pending", "307")
    change = f"UPDATE callbacks SET attempts = {len(PAUSES)}, next_attempt_at = now() WHERE id = '{state['id']}'"
    sql(shared_address(Settings(data_dir=service.folder)), change)
    until(lambda: service.http.get(f"{address}/callback").json()["status"] == "failed")
    assert calls_at(calling, "/elsewhere/204") == []


def test_a_slow_receiver_holds_up_no_run_and_no_other_receiver(calling):
    service = calling.service
    held = [notified(service, calling.slow.url) for _ in range(12)]
    assert settled(service, notified(service, f"{calling.quick.url}/hooks/202"))["status"] == "delivered"
    assert {service.http.get(address).json()["status"] for address in held} == {"succeeded"}
    assert len(calling.slow.calls) == 4
    calling.let.set()
    assert {settled(service, address)["status"] for address in held} == {"delivered"}


def test_other_urls_are_refused_and_by_default_all_are(calling, service):
    for asked, url in ((calling.service, f"{calling.quick.url}/hooks/../204"), (service, f"{calling.quick.url}/hooks")):
        answer = asked.http.post("/v1/runs", json=SMALL | {"label": "unsent"}, params={"notify": url})
        assert (answer.status_code, answer.json()["code"]) == (422, "callback_not_allowed")
        assert asked.http.get("/v1/runs", params={"label": "unsent"}).json()["items"] == []


def test_calls_survive_a_restart_and_a_backup_and_heed_the_list_of_their_day(folder, empty, tmp_path):
    with receiver() as ours:
        settings = {"webhook_urls": ours.url, "webhook_secret": SECRET}
        with Service(folder, workers=0, **settings) as service:
            cancelled, dropped = (notified(service, f"{ours.url}/{step}") for step in ("kept", "dropped"))
            batch = notified(service, f"{ours.url}/kept", {"specs": [SMALL] * 2}, "batches")
            service.http.post(f"{cancelled}/cancel")
            states = [service.http.get(f"{each}/callback").json()["status"] for each in (cancelled, batch)]
            assert states == ["pending", "waiting"]
            command("backup", tmp_path / "all.zip", data_dir=folder).check_returncode()
        command("restore", tmp_path / "all.zip", database_url=empty).check_returncode()
        with Service(folder, database_url=empty, **settings | {"webhook_urls": f"{ours.url}/kept"}) as service:
            found = [settled(service, each)["status"] for each in (cancelled, batch, dropped)]
    assert found == ["delivered", "delivered", "failed"]
    events = {Webhook(SECRET).verify(call.body, call.headers)["type"] for call in ours.calls}
    assert (events, len(ours.calls)) == ({"run.cancelled", "batch.succeeded"}, 2)
