"""What we export reads back as it was."""

import csv
import io

import pytest

from service.files.export import Export
from service.files.workbook import run_workbook
from tests.support.files import as_lists, tables

GRID = [[0.5, 0.25], [None, 1e-7], [1.0, 0.123456789012345]]
MATRIX = {"years": [2000, 2005], "ages": [0, 1, 2], "values": GRID}
TABLES = {
    "plain": MATRIX,
    "open": MATRIX | {"last_age": "open"},
    "closed": MATRIX | {"ages": [87, 88, 89], "last_age": "closed"},
    "periods": MATRIX | {"ages": [0, 1, 5], "last_age": "open", "period": 5},
    "cohorts": {"cohorts": [1960, 1961], "ages": [15, 16, 17], "values": GRID},
    "uneven ages": {"years": [2000], "ages": [0, 20, 40, 60, 65], "values": [[1], [2], [3], [4], [5]]},
    "all that a label can say": MATRIX
    | {"ages": [30, 35, 40], "last_age": "closed", "last_width": 10, "age_basis": "reached", "date": "10-01"},
    "unknown ages": MATRIX | {"last_age": "open", "unknown_age": [3, 4]},
    "one cell": {"years": [2000], "ages": [65], "values": [[20]]},
    "counts that look like years": MATRIX | {"values": [[2001, 2002], [2003, 2004], [2005, 2006]]},
    "by years": {"years": [2000, 2005], "values": [1, 2], "period": 5},
    "by cohorts": {"cohorts": [1960, 1961], "values": [None, 1.5]},
    "by ages": {"ages": [0, 1, 2], "values": [3, 4, 5], "last_age": "open"},
}


def exported(table, *how):
    return b"".join(Export("qx", table, *how).chunks())


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "json"])
def test_a_table_reads_back_the_same(name, format, layout):
    found, warned = tables(exported(TABLES[name], format, layout))
    assert (as_lists(found), warned) == ({"value": TABLES[name]}, {})


@pytest.mark.parametrize("name", [name for name, table in TABLES.items() if isinstance(table["values"][0], list)])
def test_xtbml_reads_back_the_same(name):
    table = {key: value for key, value in TABLES[name].items() if key != "unknown_age"}
    assert as_lists(tables(exported(table, "xtbml"))[0]) == {"value": table}


@pytest.mark.parametrize("name", ["open", "closed"])
def test_a_wide_csv_stays_a_grid_of_numbers(name):
    header, *rows = csv.reader(io.StringIO(exported(TABLES[name], "csv", "wide").decode()))
    assert (header, [int(row[0]) for row in rows]) == (["age", "2000", "2005"], TABLES[name]["ages"])


def test_a_runs_workbook_reads_back_with_its_bands():
    lower, upper = ([[n] * 2] * 3 for n in (0, 2))
    result = {"rates": TABLES["periods"] | {"bands": {"80": {"lower": lower, "upper": upper}}}, "k": TABLES["by years"]}
    about = {"id": "x", "kind": "k"}, {"horizon": 30, "seed": 0}
    book = run_workbook(*about, result, {"warnings": [], "paths": 9}, front=lambda _: None)
    found = list(as_lists(tables(book)[0]).values())
    assert all(each in found for each in (TABLES["periods"], TABLES["periods"] | {"values": upper}, result["k"]))
