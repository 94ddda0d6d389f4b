"""Many areas come from one file, and leave as one table."""

import io

import pandas as pd
import pytest

from tests.support.specs import result, values
from tests.support.synthetic import towns

TOWNS = {f"市{n}": each for n, each in enumerate(towns().values())}
LONG = pd.DataFrame(
    (name, sex, year, f"{age}-{age + 4}" if age < 85 else "85+", value)
    for name, own in TOWNS.items()
    for sex, table in own.items()
    for age, row in zip(table["ages"], table["values"], strict=True)
    for year, value in zip(table["years"], row, strict=True)
).to_csv(header=["area", "sex", "year", "age", "people"], index=False)


@pytest.fixture(scope="module")
def dataset(service):
    return service.upload(LONG.encode())["id"]


def test_one_reference_brings_all_areas_and_one_table_has_them_all(service, dataset):
    run = service.finish({"kind": "regional", "areas": {"dataset": dataset}})
    assert values(run["result"]["total"]) == pytest.approx(
        values(result({"kind": "regional", "areas": TOWNS})["total"])
    )
    assert [each["pointer"] for each in run["provenance"]["inputs"]] == ["/areas"]
    address = f"/v1/runs/{run['id']}"
    for format, read in {"csv": pd.read_csv, "parquet": pd.read_parquet, "json": pd.read_json}.items():
        long = read(io.BytesIO(service.http.get(f"{address}/tables/areas", params={"format": format}).content))
        own = long.query("area == '市3' and sex == 'male'").pivot(index="age", columns="year", values="value")
        assert own.to_numpy() == pytest.approx(values(run["result"]["areas"]["市3"]["male"]))
        assert (len(long), "upper_95" in long) == (12 * 2 * 18 * 6, True)
    assert len(pd.ExcelFile(io.BytesIO(service.http.get(f"{address}/workbook").content), "calamine").sheet_names) < 16
    pyramid = service.http.get(f"{address}/charts").json()["by_area"]["市3"][-1]["name"]
    assert service.http.get(f"{address}/charts/{pyramid}").json()["frames"][-1]["name"] == "2045"


def test_a_pattern_chooses_among_them(service, dataset):
    run = service.finish({"kind": "regional", "areas": {"dataset": dataset, "table": "市1*, 市4"}})
    assert list(run["result"]["areas"]) == ["市1", "市4", "市10", "市11"]
    refused = service.http.post("/v1/runs", json={"kind": "regional", "areas": {"dataset": dataset, "table": "x"}})
    assert (refused.status_code, refused.json()["errors"][0]["pointer"]) == (422, "/areas")
