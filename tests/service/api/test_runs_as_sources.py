from service.settings import Settings
from service.store.database import shared_address
from tests.support.running import sql
from tests.support.synthetic import SMALL, from_rates, rank_one, walk

FORECAST = from_rates("lee-carter", rank_one(walk()), simulations=50)


def annuity(spec, **more):
    return {"kind": "annuity", "sex": "female", "interest": 0.03, "mortality": {"spec": spec}, **more}


def test_a_run_gives_the_numbers_of_nesting_and_may_then_be_deleted(service):
    source = service.finish(FORECAST)["id"]
    run = service.submit(annuity({"run": source}))
    assert service.http.delete(f"/v1/runs/{source}").status_code == 204
    run = service.get(run, wait=60)
    assert run["result"] == service.finish(annuity(FORECAST))["result"]
    assert {"pointer": "/mortality/spec", "reference": {"run": source}}.items() <= run["provenance"]["inputs"][
        0
    ].items()
    assert service.http.post("/v1/runs", json=annuity({"run": source})).json()["code"] == "reference_not_found"


def test_a_run_of_another_kind_is_refused_at_its_place(service):
    other = service.finish(annuity(SMALL | {"rates": FORECAST["rates"]}, basis="period"))["id"]
    (error,) = service.http.post("/v1/runs", json=annuity({"run": other})).json()["errors"]
    assert (error["code"], error["pointer"]) == ("unknown_kind", "/mortality/spec/kind")


def test_a_run_of_other_software_must_be_accepted(service):
    old = service.finish(FORECAST)["id"]
    sql(
        shared_address(Settings(data_dir=service.folder)),
        f"""UPDATE runs SET provenance = provenance || '{{"version": "0.0.1"}}' WHERE id = '{old}'""",
    )
    assert service.http.post("/v1/runs", json=annuity({"run": old})).json()["code"] == "source_outdated"
    assert service.finish(annuity({"run": old}, accept=["source_outdated"]))["status"] == "succeeded"
