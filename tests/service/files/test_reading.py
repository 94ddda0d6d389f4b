import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from compute.problems import DataError
from service.files.reading.reader import read
from service.files.reading.report import Bounds
from tests.support.files import only, refusal, tables, workbook

VALUES = [[1200.5, 1100.25], [30.0, 28.5], [0.125, 2.0]]
WIDE = pd.DataFrame(VALUES, pd.Index([0, 1, 2], name="age"), pd.Index([2003, 2004], name="year"))
LONG = WIDE.stack().rename("rate").reset_index()


def labelled(ages, header="age"):
    return f"{header},2003,2004\n" + "".join(f'"{age}",{n + 1},{n + 2}\n' for n, age in enumerate(ages))


SPELLINGS = {
    "pandas wide": WIDE.to_csv(),
    "pandas turned": WIDE.T.to_csv(),
    "pandas without names": WIDE.rename_axis(index=None, columns=None).to_csv(),
    "pandas long with its index": LONG.to_csv(),
    "pandas wide with its index": WIDE.reset_index().to_csv(),
    "pandas floats": LONG.astype(float).to_csv(index=False),
    "pandas two header rows": pd.concat({"female": WIDE}, axis=1, names=["sex"]).to_csv(),
    "pandas printed": LONG.to_string(index=False),
    "parquet long": LONG.to_parquet(),
    "parquet wide": WIDE.rename(columns=str).to_parquet(),
    "shuffled": LONG.sample(frac=1, random_state=1)[["rate", "year", "age"]].to_csv(index=False),
    "R write.csv": '"","Age","X2003","X2004"\n"1",0,1200.5,1100.25\n"2",1,30,28.5\n"3",2,0.125,2\n',
    "R write.table": '"X2003" "X2004"\n"0" 1200.5 1100.25\n"1" 30 28.5\n"2" 0.125 2\n',
    "R write.csv2": '"Jahr";"X0";"X1";"X2."\n2003;1200,5;30;0,125\n2004;1100,25;28,5;2\n',
    "unknown language": "Mwaka,Umri,Kiwango\n" + LONG[["year", "age", "rate"]].to_csv(index=False, header=False),
    "thousands": 'AGE,2003,2004\n0,"1,200.5","1,100.25"\n1,30,28.5\n2,.125,2\n',
    "French": "sep=;\nÂge;2003;2004\n0 an;1 200,5;1\xa0100,25\n1 an;30;28,5\n2 ans et plus;0,125;2\n".encode("cp1252"),
    "Russian": "Возраст;2003 г.;2004 г.\n0;1.200,5;1.100,25\n1;30;28,5\n2 и старше;0,125;2\n".encode("cp1251"),
    "UTF-16 with no mark": WIDE.to_csv(sep="\t").encode("utf-16-le"),
    "old Mac lines": WIDE.to_csv(lineterminator="\r"),
    "titles, totals and notes": (
        "Table 3, deaths by age\nUpdated,2024-01-05\n\nAge,2003,2004 1),Total\nAll ages,2003,2005,9\n"
        "0,1200.5,1100.25,9\n,,,\n"
        "1,30,28.5,9\n2,0.125,2,9\n0-2,9,9,9\n\n1) Provisional, to 31 December 2004\nSource: synthetic,,,\n"
    ),
    "eras carried down": "年次,０歳,１歳,２歳以上\n平成15年,1200.5,30,0.125\n16,1100.25,28.5,2\n".encode("cp932"),
    "merged years": "Year,Age,Rate\n2003,0,1200.5\n,1,30\n,2,0.125\n2004,0,1100.25\n,1,28.5\n,2,2\n",
    "years as sections": "Age,Rate\n2003,\n0,1200.5\n1,30\n2,0.125\n2004,\n0,1100.25\n1,28.5\n2,2\n",
    "workbook": workbook(
        Notes=[["Synthetic"]], Data=[["Title"], [], ["Age", 2003, "2004"], *([x, *row] for x, row in enumerate(VALUES))]
    ),
    "a sheet a year": workbook(**{str(year): [["age", "rate"], *WIDE[year].items()] for year in WIDE}),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_reads_the_same_however_it_was_saved(spelling):
    got = only(SPELLINGS[spelling])
    assert (got["ages"], got["years"]) == ([0, 1, 2], [2003, 2004])
    assert_array_equal(got["values"], VALUES)


@pytest.mark.parametrize(
    ("labels", "ages", "last_age"),
    [
        (["0", "1-4", "5-9", "10+"], [0, 1, 5, 10], "open"),
        (["<1", "1 to 4", "5–9"], [0, 1, 5], "closed"),
        (["Under 1 year", "1 year", "2 and over"], [0, 1, 2], "open"),
        (["unter 1 Jahr", "1 bis unter 5", "5 bis unter 10", "10 und mehr"], [0, 1, 5, 10], "open"),
        (["alle 1 v.", "1", "2 tai enemmän"], [0, 1, 2], "open"),
        (["98歳", "99歳", "１００歳以上"], [98, 99, 100], "open"),
        (["Y_LT1", "Y1", "Y_GE2"], [0, 1, 2], "open"),
        (["[15,20)", "[20,25)", "[25,30)"], [15, 20, 25], "closed"),
        (["12-", "13", "14"], [12, 13, 14], None),
        (["80-84", "85-89", "90-"], [80, 85, 90], "open"),
        (["0 years", "1 year", "2 years"], [0, 1, 2], None),
        (["0-4", "0", "5-9"], [0, 5], "closed"),
        (["0", "1", "5", "10", "15", "20"], [0, 1, 5, 10, 15, 20], None),
    ],
)
def test_age_labels(labels, ages, last_age):
    got = only(labelled(labels))
    assert (got["ages"], got.get("last_age")) == (ages, last_age)


@pytest.mark.parametrize(("labels", "absent"), [([0, 1, 2, 4, 5], 3), (["15-19", "25-29"], 20), ([15, 20, 30, 35], 25)])
def test_a_missing_age_is_null_and_does_not_widen_its_neighbour(labels, absent):
    got, warned = only(labelled(labels)), tables(labelled(labels))[1]
    assert np.isnan(got["values"][got["ages"].index(absent)]).all()
    assert "ages_missing" in warned


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("Year,Age,SEX,Deaths\n2000,0,F,1\n2000,0,M,2\n", ["female", "male"]),
        ("year,age,order,births\n2000,20,1,1\n2000,20,4+,2\n2000,20,Total,3\n", ["1", "4+", "all"]),
        ("Code,Year,Age,ASFR,ASFR5p\nAAA,2000,20,1,1\nBBB,2000,20,1,1\n", ["AAA.all", "AAA.5+", "BBB.all", "BBB.5+"]),
        ("age,Men,,Women,\n,2000,2001,2000,2001\n0,1,2,3,4\n", ["male", "female"]),
        ("age,year,m,q\n0,2000,1,2\n", ["m", "q"]),
        ("sex,year,age,deaths,exposure\n1,2000,0,1,2\n1,2000,1,1,2\n", ["sex_1.deaths", "sex_1.exposure"]),
        (workbook(A=[["age", 2000], [0, 1]], B=[["age", 2000], [0, 2]]), ["A", "B"]),
    ],
)
def test_tables_are_named_by_their_meaning(content, names):
    assert sorted(tables(content)[0]) == sorted(names)


def test_a_quoted_comma_groups_thousands_unless_another_cell_rules_that_out():
    found, warned = tables('age,2000\n0,"12,345"\n1,7\n')
    assert (found["value"]["values"].ravel().tolist(), "cell B2" in warned["thousands_assumed"]) == ([12345, 7], True)
    assert only('age,2000\n0,"12,345"\n1,"0,5"\n')["values"].ravel().tolist() == [12.345, 0.5]


@pytest.mark.parametrize(
    ("content", "option", "settled"),
    [
        ("age;2000\n0;12,345\n1;7\n", "decimal", "comma"),
        ("age\t2000\n0\t12.345\n1\t7\n", "decimal", "point"),
        ("age,year,wave,n\n0,2000,1,5\n0,2000,2,6\n", "keys", "wave"),
        ("age,2000\n0,1\n1,2\nage,2001\n0,3\n1,4\n", "range", "A4:B6"),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(content, option, settled):
    error = refusal(content)
    assert (error.code, error.field, f"`{option}`" in error.message) == ("ambiguous_file", option, True)
    assert tables(content, **{option: settled})[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("age,2000\n0,1\n1,2\n2,1O\n", "`1O` in cell B4"),
        ("age,2000\n0,1\n04-Jan,2\n10-14,3\n", "is a date"),
        ("age,2000\n0,1,234\n1,5\n", "no header in column C"),
        ("Year Age Female Male\n2000 0 1 2\n2000 1 1 2\n2000 2 1\n", "Line 4 has 3 cells"),
        ("age;2000\n0;0,5\n1;0.25\n", "Use one"),
        ("age,2000\n0,1e999\n", "too large"),
        (labelled(["0-9", "5-14"]), "overlap"),
        ("<!DOCTYPE html><title>Log in</title>", "web page"),
        ("2000,0,0.1\n2000,1,0.2\n", "header"),
        ("", "empty"),
    ],
)
def test_what_cannot_be_read_is_named(content, words):
    assert words in refusal(content).message


def test_marks_borders_and_unknown_ages_are_reported():
    content = "Year,Age,N\n1973-,0,1\n1973+,0,2\n1974,0,-\n1974,Unknown,5\n"
    found, warned = tables(content)
    assert_array_equal(found["N"]["values"], [[2, np.nan]])
    assert set(warned) == {"border_changed", "marks_as_null"}
    assert_array_equal(found["N"]["unknown_age"], [np.nan, 5])
    assert only(content, border="before", dash="zero")["values"].tolist() == [[1, 0]]


def test_limits_hold_before_a_file_is_unpacked():
    with zipfile.ZipFile(sink := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**21))
    for content in (sink.getvalue(), SPELLINGS["workbook"], SPELLINGS["parquet long"], WIDE.to_csv().encode()):
        with pytest.raises(DataError, match="the limit"):
            read(content, bounds=Bounds(cells=8, unpacked_bytes=2**20))


@given(
    st.lists(
        st.lists(st.floats(0, 1e7).map(lambda x: round(x, 2) + 0.01), min_size=3, max_size=3), min_size=2, max_size=6
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["wide", "turned", "long"]),
)
def test_any_saved_table_comes_back(rows, marks, layout):
    frame = pd.DataFrame(rows, columns=pd.Index([1999, 2000, 2001], name="Year")).rename_axis("Age").round(2)
    saved = {"wide": frame, "turned": frame.T, "long": frame.stack().rename("x")}[layout]
    assert_array_equal(only(saved.to_csv(sep=marks[0], decimal=marks[1]))["values"], frame)
