import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.files.reading.reader import read
from service.files.reading.report import Options
from tests.support import real


def tables(name, **options):
    return read(real.path(f"data/{name}").read_bytes(), Options(**options))[0]


def column(table, year):
    return table["values"][:, table["years"].index(year)]


def test_every_database_file_reads_without_options():
    files = [
        *real.path("data/hmd").glob("*/*"),
        *real.path("data/hfd").iterdir(),
        *real.path("data/japan/ipss2023").iterdir(),
    ]
    assert len(files) > 50
    assert all(read(file.read_bytes())[0] for file in files)


@pytest.mark.parametrize(
    ("file", "name", "header", "code"),
    [
        ("hmd/BEL/Deaths_1x1.txt", "male", "Male", None),
        ("hmd/GBRTENW/fltper_5x1.txt", "Lx", "Lx", None),
        ("hfd/USAbirthsRRbo.txt", "all", "Total", None),
        ("hfd/KORasfrVHbo.txt", "5+", "ASFR5p", None),
        ("hfd/asfrRR.txt", "JPN.all", "ASFR", "JPN"),
    ],
)
def test_database_files_are_what_pandas_reads(file, name, header, code):
    assert_array_equal(tables(file)[name]["values"], real.table(file, header, code))


def test_cumulated_rates_are_differenced():
    assert_allclose(
        tables("hfd/cpfrRRbo.txt")["JPN.2"]["values"][3:38], real.fertility_by_order("JPN", "years")["2"], atol=1e-12
    )


def test_the_workbooks_add_up_to_the_totals_that_they_print():
    census, deaths = tables("japan/workbooks/02-02.xls"), tables("japan/workbooks/02-30-a.xls")
    assert column(census["total"], 1920).sum() == 55_963_053
    excess = census["male"]["values"] + census["female"]["values"] - census["total"]["values"]
    assert np.argwhere(np.nan_to_num(excess)).tolist() == [[89, 4]]  # the source's own, at age 89 in 1903
    assert deaths["male"]["ages"][:7] == [0, 1, 2, 3, 4, 5, 10]
    assert column(deaths["male"], 1899)[[0, 5]].tolist() == [115_077, 14_244]
    assert column(tables("japan/workbooks/02-29-a.xls", dash="zero")["value"], 1989)[[0, -1]].tolist() == [27, 0]

    pyramid, groups = (
        tables("japan/workbooks/pyramidDataPP29J.xls"),
        tables("japan/workbooks/1-9a.xls")["人口_1_000人.male"],
    )
    assert groups["years"] == list(range(2015, 2066, 5))
    assert_allclose(np.add.reduceat(column(pyramid["male"], 2065), groups["ages"]), column(groups, 2065), atol=0.01)
    totals = tables("japan/workbooks/10-1.xls")["死亡中位仮定.出生中位"]
    assert totals["values"][-1] == pytest.approx(sum(column(each, 2065).sum() for each in pyramid.values()), abs=0.1)


def test_the_parity_workbook_reads_by_years_or_by_cohorts():
    name = "uk/fertilityratesbyparity1934to2020englandandwales.xlsx"
    by_years, by_cohorts = tables(name)["bo1"], tables(name, axis="cohorts")["bo1"]
    assert column(by_years, 2020)[39 - 14] == by_cohorts["values"][39 - 14, 1981 - 1920] == 4050


def test_the_census_adds_up_to_its_own_totals_but_for_unknown_ages():
    found = tables("publishers/japan_census_prefectures.csv")
    hokkaido = found["北海道.人口_総数"]
    assert column(hokkaido, 1925).sum() == 2_498_679  # as its row of totals says, in a year that goes on to 85+
    assert found["北海道.人口_総数.1945"]["ages"][:2] == [1, 6]  # ages as they were counted then
    assert_array_equal(found["北海道.人口_男"]["values"] + found["北海道.人口_女"]["values"], hokkaido["values"])


def test_pc_axis_puts_each_number_where_the_totals_say():
    found = tables("publishers/ine_population.px")
    towns = [table["values"] for name, table in found.items() if name[0].isdigit() and name.endswith(".female")]
    assert len(towns) == 183
    assert_array_equal(np.sum(towns, axis=0), found["female.total"]["values"])


def test_no_number_of_a_publishers_file_goes_unaccounted_for():
    for file in real.path("data/publishers").iterdir():
        options = Options(year="A", rows="2-57") if "pension" in file.name else Options()
        report = read(file.read_bytes(), options)[1]
        assert report.numbers_read > 500
        assert "Outside the table." not in report.left_out, file.name
