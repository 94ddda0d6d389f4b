"""Files as other programs save them again, and as people retype them."""

import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.files import as_lists, lines, only, refusal, tables, workbook

TABLE = {"ages": [60, 61], "years": [2019, 2020], "values": [[1.5, 2.5], [3.5, 4.5]]}
PACKED = [
    ["sex,age,geo\\TIME_PERIOD", "2019 ", "2020 "],
    ["F,Y60,UT", "1.5 ", "2.5 "],
    ["F,Y61,UT", "3.5 ", "4.5 "],
]


def test_labels_with_exponents_are_ages_and_years():
    rows = [[year, age, 1000.5 + age] for year in (2019, 2020) for age in (0, 1, 5, 10, 15, 100)]
    np.savetxt(sink := io.StringIO(), rows, delimiter=",", header="year,age,deaths", comments="")
    found = as_lists(only(sink.getvalue()))
    assert (found["ages"], found["years"]) == ([0, 1, 5, 10, 15, 100], [2019, 2020])
    assert found["values"][3] == [1010.5, 1010.5]


def test_an_exponent_is_not_the_end_of_an_age_group():
    assert only(lines("age,2020,2021", "1E+01,5,6", "2E+01,7,8", "3E+01,9,9"))["ages"] == [10, 20, 30]


def test_dashes_in_a_row_of_units_are_no_part_of_a_name():
    rows = (f"{year},{age},11,12" for year in (2019, 2020) for age in (0, 1))
    assert list(tables(lines("year,age,female,male", ",,-,-", *rows))[0]) == ["female", "male"]
    assert list(tables(lines("age,deaths,exposures", ",-,-", "0,1,200", "1,2,300"))[0]) == ["deaths", "exposures"]


@pytest.mark.parametrize(("mark", "quote"), [("\t", ""), (";", ""), (",", '"')])
@pytest.mark.parametrize("titles", [[], ["Synthetic deaths", ""]])
def test_packed_keys_are_unpacked_with_any_delimiter_and_below_a_title(mark, quote, titles):
    rows = (mark.join([quote + keys + quote, *cells]) for keys, *cells in PACKED)
    assert as_lists(tables(lines(*titles, *rows))[0]["female"]) == TABLE


def test_a_row_without_its_packed_keys_is_named_by_its_line():
    content = lines("Synthetic deaths", *map("\t".join, PACKED), "F,Y62\t5.5\t6.5")
    assert refusal(content).message.startswith("Line 5 ")


@pytest.mark.parametrize(
    "form",
    [
        lines("date,age,people", "{0}2015,0,11", "{0}2015,1,12", "{0}2020,0,13", "{0}2020,1,14"),
        lines("age,{0}2015,{0}2020", "0,11,13", "1,12,14"),
    ],
)
def test_a_date_whose_day_may_be_its_month_is_not_dropped_in_silence(form):
    found, warnings = tables(form.format("01/10/"))
    assert [table.get("date") for table in found.values()] == [None]
    assert "`01-10` or `10-01`" in warnings["count_dated"]
    for plain in ("01/01/", "31/12/", "01.10."):
        assert "count_dated" not in tables(form.format(plain))[1]
    assert "count_dated" not in tables("Population on 1 October\n" + form.format("01/10/"))[1]


@pytest.mark.parametrize("fact", [{"last_age": "Open"}, {"period": 50}, {"date": "1 Oct"}, {"age_basis": "reach"}])
def test_a_json_table_with_a_mistyped_fact_is_refused(fact):
    error = refusal(json.dumps(TABLE | fact))
    assert (error.code, f"`{next(iter(fact))}`" in error.message) == ("unreadable_file", True)


def test_a_json_tables_facts_may_be_null_or_have_a_point():
    found = only(json.dumps(TABLE | {"years": [2015, 2020], "period": 5.0, "last_age": None}))
    assert (found["period"], "last_age" in found) == (5, False)


def test_a_mistyped_fact_in_a_workbooks_labels_is_refused():
    data = [["age", 2019, 2020], [60, 1.5, 2.5], [61, 3.5, 4.5]]
    content = workbook(q=data, Labels=[["sheet", "field", "value"], ["q", "last_age", "opne"]])
    assert "`opne`" in refusal(content).message


def test_a_mistyped_fact_in_parquets_metadata_is_refused():
    columns = {"age": [60, 61], "2019": [1.5, 3.5], "2020": [2.5, 4.5]}
    pq.write_table(pa.table(columns, metadata={"suikei": '{"last_age": "opne"}'}), sink := io.BytesIO())
    assert "`opne`" in refusal(sink.getvalue()).message


@pytest.mark.parametrize("per", [0.001, 100, 1000, 1e6])
def test_a_json_tables_unit_is_never_dropped_in_silence(per):
    assert "unit_stated" in tables(json.dumps(TABLE | {"per": per}))[1]


def test_damaged_json_is_refused_with_its_line():
    content = json.dumps(TABLE | {"values": [[1, 2], [3, float("nan")]]}, indent=0)
    assert "line 17," in refusal(content).message
