import hashlib
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymort import MortXML
from python_calamine import CalamineWorkbook

from service.files.export import Export
from tests.support.specs import band, result, values
from tests.support.synthetic import AGES, YEARS, from_rates, log_gamma_spec, rank_one, schedule, walk

FILE = pd.DataFrame(1000 * rank_one(walk()), pd.Index(AGES, name="age"), YEARS).to_csv().encode()
LABEL = '=HYPERLINK("x") <b>&\x07'


@pytest.fixture(scope="module")
def run(service):
    return service.finish(
        from_rates("lee-carter", rank_one(walk()), horizon=4, simulations=50, keep_paths=50, label=LABEL)
    )


def fetch(service, run, name, **query):
    return service.http.get(f"/v1/runs/{run['id']}/tables/{name}", params=query)


def test_a_run_outlives_its_dataset(service):
    dataset = service.upload(FILE, name="推計.csv")
    assert (dataset["sha256"], dataset["name"]) == (hashlib.sha256(FILE).hexdigest(), "推計.csv")
    assert dataset["tables"][0]["spans"] == {"ages": [0, 100], "years": [1990, 2019]}
    assert service.http.get("/v1/datasets", params={"limit": 1}).json()["items"][0]["id"] == dataset["id"]
    reference = {"dataset": dataset["id"], "table": "value"}
    run = service.finish({"kind": "life-table", "sex": "female", "rates": reference | {"per": 1000}})
    assert run["provenance"]["inputs"][0]["reference"] == reference
    assert_allclose(values(run["result"]["ex"]), values(result(from_rates("life-table", rank_one(walk())))["ex"]))

    assert service.http.delete(f"/v1/datasets/{dataset['id']}").status_code == 204
    assert service.http.get(f"/v1/datasets/{dataset['id']}/tables/value").json()["code"] == "dataset_not_found"
    assert service.finish(service.http.get(f"/v1/runs/{run['id']}/spec").json())["result"] == run["result"]


def test_a_form_and_options_are_taken_and_a_bad_file_is_refused(service):
    sent = service.http.post("/v1/datasets?decimal=comma", files={"file": ("a b.csv", b"age;2000\n0;1,234\n")})
    assert sent.json()["name"] == "a b.csv"
    assert service.http.get(sent.headers["location"] + "/tables/value").json()["values"] == [[1.234]]
    assert "Did you mean `value`" in service.http.get(sent.headers["location"] + "/tables/valeu").text
    for content, query in [(b"PK\x03\x04 broken", ""), (b"\xd0\xcf\x11\xe0" * 200, ""), (FILE, "?decimals=point")]:
        assert service.http.post("/v1/datasets" + query, content=content).status_code == 422


def test_the_service_opens_no_file_that_a_spec_names(service):
    refused = service.http.post("/v1/runs", json={"kind": "life-table", "sex": "male", "rates": {"file": __file__}})
    assert "opens no files" in refused.json()["detail"]


def test_every_listed_table_comes_in_every_format(service, run):
    items = service.http.get(f"/v1/runs/{run['id']}/tables").json()["items"]
    assert {"variants.high.rates", "kt", "paths.rates", "diagnostics.residuals"} <= {item["name"] for item in items}
    for item in items[:3] + items[-4:]:
        as_csv = pd.read_csv(io.BytesIO(fetch(service, run, item["name"], format="csv").content))
        as_parquet = pd.read_parquet(io.BytesIO(fetch(service, run, item["name"], format="parquet").content))
        as_excel = pd.read_excel(
            io.BytesIO(fetch(service, run, item["name"], format="xlsx").content), engine="calamine"
        )
        assert len(as_csv) == item["size"]
        for other in (as_parquet, as_excel):
            pd.testing.assert_frame_equal(as_csv, other, check_dtype=False)


def test_long_has_the_bands_and_either_layout_reads_back(service, run):
    rates = run["result"]["rates"]
    long = pd.read_csv(io.BytesIO(fetch(service, run, "rates", format="csv").content), float_precision="round_trip")
    assert list(long) == ["age", "year", "value", "lower_80", "upper_80", "lower_95", "upper_95", "last_age"]
    assert_array_equal(long["upper_95"], band(rates, 95)[1].ravel())
    for query in ({"format": "csv"}, {"format": "csv", "layout": "wide"}, {"format": "parquet", "layout": "wide"}):
        dataset = service.upload(fetch(service, run, "rates", **query).content)
        assert service.http.get(f"/v1/datasets/{dataset['id']}/tables/value").json()["values"] == rates["values"]


def test_kept_paths_are_those_behind_the_bands(service, run):
    paths = values(fetch(service, run, "paths.life_expectancy").json())
    assert_allclose(np.quantile(paths, [0.1, 0.9], axis=0), band(run["result"]["life_expectancy"], 80), rtol=1e-6)
    wide = pd.read_csv(io.BytesIO(fetch(service, run, "paths.life_expectancy", format="csv", layout="wide").content))
    assert_allclose(wide.set_index(["path", "age"]), paths.reshape(100, 4))


def test_pymort_reads_the_xtbml(service, run):
    read = MortXML(fetch(service, run, "probabilities", format="xtbml").text)
    assert_array_equal(read.Tables[0].Values["vals"].unstack(), values(run["result"]["probabilities"]))
    assert read.ContentClassification.TableName.startswith(LABEL[:-1])
    assert fetch(service, run, "rates", format="xtbml").status_code == 422


def test_the_workbook_has_the_whole_run_and_no_formula(service, run):
    book = CalamineWorkbook.from_filelike(io.BytesIO(service.http.get(f"/v1/runs/{run['id']}/workbook").content))
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert dict(sheets["Spec"])["label"].startswith(LABEL[:-1])  # a formula would come back as its value
    assert len(sheets["Warnings"]) == len(run["diagnostics"]["warnings"]) + 1
    contents = dict(sheets["Contents"])
    assert_allclose(np.array(sheets[contents["spec.rates"]])[1:, 1:].astype(float), rank_one(walk()))
    assert sum(row[0] == "upper_95" for row in sheets[contents["rates"]]) == 1


def test_records_are_tables_too_and_their_text_is_inert(service):
    run = service.finish(log_gamma_spec(schedule(), order="4+"))
    assert pd.read_csv(io.BytesIO(fetch(service, run, "fits", format="csv").content))["order"].tolist() == ["4+"]
    assert b"".join(Export("x", [{"name": "=1+1", "value": -1}], "csv").chunks()) == b'name,value\n"\'=1+1",-1\n'


def test_a_table_whose_name_contradicts_its_place_is_refused(service, run):
    counts = service.upload(b"year,age,female,total\n2020,0,0.001,0.002\n2020,1+,0.013,0.016\n")["id"]
    for tables in (
        {"rates": {"run": run["id"], "table": "probabilities"}},
        {"probabilities": {"run": run["id"], "table": "variants.low.rates"}},
        {"deaths": {"dataset": counts, "table": "female"}, "exposures": {"dataset": counts, "table": "total"}},
        {"sex": "male", "rates": {"dataset": counts, "table": "female"}},
    ):
        (fault,) = service.http.post("/v1/runs", json={"kind": "life-table", "sex": "female", **tables}).json()[
            "errors"
        ]
        assert (fault["code"], fault["pointer"]) == ("wrong_table", f"/{list(tables)[-1]}")
    assert service.finish({"kind": "life-table", **tables, "accept": ["wrong_table"]})["status"] == "succeeded"


def test_a_files_warnings_reach_the_runs_that_use_the_tables_concerned(service):
    dataset = service.upload(b"Per 1000\n\nAge,female,male\n0,4,5 p\n1,0.3,0.4\n2+,13,15\n")
    assert (dataset["layouts"][0]["values"], dataset["numbers"]["read"]) == ("B:C", 6)

    def told(sex):
        rates = {"dataset": dataset["id"], "table": sex, "year": 2020, "per": 1000}
        run = service.finish({"kind": "life-table", "sex": sex, "rates": rates})
        assert run["result"]["ex"]["years"] == [2020]
        again = service.finish(service.http.get(f"/v1/runs/{run['id']}/spec").json())
        assert again["diagnostics"] == run["diagnostics"]
        return {each["code"] for each in run["diagnostics"]["warnings"]} & {"flags_on_numbers", "unit_stated"}

    assert (told("female"), told("male")) == (set(), {"flags_on_numbers"})
