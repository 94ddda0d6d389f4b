import re

import pytest
from jsonschema import Draft202012Validator

from service.kinds import KINDS


@pytest.fixture(scope="module")
def document(service):
    return service.http.get("/openapi.json").json()


def validator(document, name):
    return Draft202012Validator({"$ref": f"#/components/schemas/{name}", "components": document["components"]})


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_runs_and_its_spec_and_run_keep_to_the_document(service, document, kind):
    (entry,) = (item for item in service.http.get("/v1/kinds").json()["items"] if item["kind"] == kind)
    run = service.finish(entry["example"])
    assert run["status"] == "succeeded"
    validator(
        document, document["components"]["schemas"]["Run"]["discriminator"]["mapping"][kind].split("/")[-1]
    ).validate(run)
    validator(document, "Spec").validate(service.http.get(f"/v1/runs/{run['id']}/spec").json())


def test_the_document_takes_references_and_states_limits(document):
    reference = {"run": "0f8fad5b-d9cb-469f-a165-70867728950e", "table": "rates"}
    spec = {"kind": "lee-carter", "sex": "male", "rates": reference}
    assert validator(document, "Spec").is_valid(spec)
    assert not validator(document, "Spec").is_valid(spec | {"horizon": 0})


def test_every_schema_and_field_is_described_and_every_link_leads_somewhere(service, document):
    schemas = document["components"]["schemas"]
    assert [name for name, schema in schemas.items() if not schema.get("description")] == []
    fields = [(name, *field) for name, schema in schemas.items() for field in schema.get("properties", {}).items()]
    assert [(name, field) for name, field, schema in fields if not schema.get("description")] == []
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', service.http.get("/openapi.json").text)) == set(schemas)


def test_the_docs_page_needs_nothing_from_elsewhere(service):
    page = service.http.get("/docs").text
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(links) >= 3
    assert all(link.startswith("/") and service.http.get(link).status_code == 200 for link in links)
    assert "://" not in page


def test_the_service_is_alive_and_ready(service):
    assert [service.http.get(path).json() for path in ("/healthz", "/readyz")] == [{"status": "ok"}] * 2
