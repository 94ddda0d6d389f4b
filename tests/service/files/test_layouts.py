"""Synthetic files in the layouts of statistical offices."""

import re
from itertools import product

import pytest

from tests.support.files import as_lists, lines, only, reading, refusal, tables, workbook

WOMEN = {"years": [2020, 2021], "ages": [0, 5, 10], "values": [[11, 12], [21, 22], [31, 32]], "last_age": "open"}


def long(header, form, ages, sexes=("F", "M"), years=("2020", "2021")):
    """Women's cells are those of WOMEN. `n` numbers the rows, and `x` the ages."""
    cells = product(enumerate(sexes), enumerate(years), enumerate(ages))
    rows = (
        form.format(sex=sex, year=year, age=age, value=100 * s + 10 * x + t + 11, n=n, x=x, s=s, t=t)
        for n, ((s, sex), (t, year), (x, age)) in enumerate(cells)
    )
    return lines(header, *rows)


def down(ages, form="{age},{a},{b}"):
    return [
        form.format(age=age, a=a, b=b, x=x) for x, (age, (a, b)) in enumerate(zip(ages, WOMEN["values"], strict=True))
    ]


WORDED = ("0 to 4 years", "5 to 9 years", "10 years and older")
LAYOUTS = {
    "an era's year beside the western one": long(
        "年齢5歳階級,元号,和暦（年）,西暦（年）,男女,人口",
        "{age},令和,{year},{sex},{value}",
        ("0～4歳", "5～9歳", "10歳以上"),
        "女男",
        ("2,2020", "3,2021"),
    ),
    "an era's year alone": long(
        "元号,和暦（年）,年齢,性別,人口", "令和,{year},{age},{sex},{value}", ("0-4", "5-9", "10-"), "女男", "23"
    ),
    "labels and codes": long(
        '"Notes","Sex","Sex Code","Five-Year Age Groups","Five-Year Age Groups Code","Year","Year Code",Deaths',
        ",{sex},{age},{year},{year},{value}",
        ('"0-4 years",0-4', '"5-9 years",5-9', '"10+ years",10+'),
        ("Female,F", "Male,M"),
    )
    + '"Total",Male,M,,,,,999\n"---"\n"Dataset: synthetic, 2020"\n',
    "codes of series": long(
        "REF_DATE,Gender,Age group,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,TERMINATED,DECIMALS",
        "{year},{sex},{age},249,v{s}{x},1.{s}.{x},{value},,,0",
        WORDED,
        ("Women+", "Men+"),
    ),
    "SDMX": long(
        "DATAFLOW,LAST UPDATE,freq,age,sex,TIME_PERIOD,OBS_VALUE,OBS_FLAG,DECIMALS",
        "X:Y(1.0),15/03/24 23:00:00,A,{age},{sex},{year},{value},,0",
        ("Y_LT5", "Y5-9", "Y_OPEN"),
    ),
    "SDMX with labels": long(
        "STRUCTURE,SEX,Sex,AGE,Age,TIME_PERIOD,Time period,OBS_VALUE,Observation value,UNIT_MULT",
        "DATAFLOW,{sex},{age},{year},,{value},,0",
        ("Y_LE4,4 years or less", "Y5T9,From 5 to 9 years", "Y_GE10,10 years or over"),
        ("F,Female", "M,Male"),
    ),
    "the UN's long tables": long(
        "SortOrder,LocID,Notes,Sex,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,Value",
        "1,900,,{sex},{year},{year}.5,{age},{value}",
        ("0-4,0,5", "5-9,5,5", "10+,10,-1"),
    ),
    "a year of the source": long(
        "Year,Sex,Age,Source Year,Value", "{year},{sex},{age},202{t},{value}", ("0 - 4", "5 - 9", "10 +")
    ),
    "German, with nothing named for what it holds": long(
        "Zeit;1_Auspraegung_Label;2_Auspraegung_Code;2_Auspraegung_Label;Anzahl",
        "{year};{sex};ALT00{x};{age};{value}",
        ("unter 5 Jahre", "5 bis unter 10 Jahre", "10 Jahre und mehr"),
        ("weiblich", "männlich"),
    ),
    "French": long(
        "Année;Sexe;Tranche d'âge;Effectif",
        "{year};{sex};{age};{value}",
        ("Moins de 5 ans", "5 à 9 ans", "10 ans ou plus"),
        ("Femmes", "Hommes"),
    ),
    "Spanish": long(
        "Grupo quinquenal de edad;Sexo;Periodo;Valor",
        "{age};{sex};{year};{value}",
        ("Menores de 5 años", "De 5 a 9 años", "10 y más años"),
        ("Mujeres", "Hombres"),
    ),
    "keys packed in a cell": lines(
        "unit,sex,age\\TIME_PERIOD\t2020 \t2021 ", *down(("Y_LT5", "Y5-9", "Y_OPEN"), "NR,F,{age}\t{a} \t{b} p")
    ),
    "flags in columns of their own": lines(
        "TIME,2020,,2021,",
        "AGE (Labels),,,,",
        "Total,63,,66,p",
        *down(WORDED, "{age},{a},b,{b},p"),
        ":,not available,,,",
    ),
    "ages in the titles of series": lines(
        "Indicator Name,Indicator Code,2020,2021",
        *down(("00-04", "05-09", "10 and above"), '"Population ages {age}, female",SP.{x},{a},{b}'),
        '"Population, female",SP.F,63,66',
        *down(("00-04", "05-09", "10 and above"), '"Population ages {age}, male",SP.M{x},1,1'),
    ),
    "ages in the titles of columns": lines(
        "年次,女_0～4歳,女_5～9歳,女_10歳以上,男_0～4歳,男_5～9歳,男_10歳以上",
        "2020年,11,21,31,1,1,1",
        "2021年,12,22,32,1,1,1",
    ),
    "ages across, and a total that names them": lines(
        "Year,All ages,0-4,5-9,Open-ended age class,Unknown", "2020,63,11,21,31,0", "2021,66,12,22,32,0"
    ),
    "a header of four rows": lines(
        "A title",
        "",
        "Geography,North,,,,South,,,",
        "Gender,Women+,,Men+,,Women+,,Men+,",
        "Age group 3 5" + ",2020,2021" * 4,
        ",Persons,,,,,,,",
        *down(WORDED, "{age},{a},{b},1,1,2,2,3,3"),
        "Median age" + ",7.5" * 8,
        "",
        "Footnotes:",
        '1,"Estimates are based on a census"',
    ),
    "blocks below each other": "".join(
        lines(f"SEX,{sex},", "", "AGE/TIME,2020,2021", *down(WORDED), "") for sex in ("Total", "Females")
    ),
    "sections with titles": lines("Age,2020,2021", "North,,", *down(WORDED), "South,,", *down(WORDED, "{age},1,2")),
    "blocks that go on beside each other": lines(
        "年齢,2020,2021,年齢,2020,2021", "0～4歳,11,12,10歳以上,31,32", "5～9歳,21,22,,,"
    ),
    "a blank column before small counts": lines('" "," ",2020,2021', '"Girls"', *down(WORDED, '" ","{age}",{a},{b}')),
    "years named above themselves": lines(";Stichtag;Stichtag", ";2020;2021", *down(WORDED, "{age};{a};{b}")),
    "ages named above themselves": lines(
        ";Altersjahre;;", ";" + ";".join(WORDED), "weiblich;;;", "2020;11;21;31", "2021;12;22;32"
    ),
    "merged ages": lines("Age,Sex,2020,2021", *down(WORDED, "{age},F,{a},{b}\n,M,1,1")),
    "a total in an unknown language": lines("Umri,2020,2021", *down(("0-4", "5-9", "10+")), "Jumla,63,66"),
    "a sheet for each year of an era": workbook(
        **{
            f"令和{2 + t}年": [
                ["年齢", "女"],
                *([age, row[t]] for age, row in zip(WORDED, WOMEN["values"], strict=True)),
            ]
            for t in (0, 1)
        }
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_its_table(layout):
    assert WOMEN in list(map(as_lists, tables(LAYOUTS[layout])[0].values()))


@pytest.mark.parametrize("layout", [name for name, content in LAYOUTS.items() if isinstance(content, str)])
def test_every_number_is_read_or_left_out_for_a_reason(layout):
    found, report = reading(LAYOUTS[layout])
    cells = re.split("[,;\t\n]", re.sub(r'"[^"]*"', "", LAYOUTS[layout]))
    numbers = sum(bool(re.fullmatch(r"-?\d[\d.]*( p)?", cell.strip())) for cell in cells)
    assert report.numbers_read + sum(each.count for each in report.left_out.values()) == numbers
    assert "Outside the table." not in report.left_out
    assert report.numbers_read >= sum(table["values"].size for table in found.values())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_that_is_shown_gives_the_same_tables_when_it_is_set(layout):
    found, report = reading(LAYOUTS[layout])
    if len(report.layouts) == 1 and layout != "an era's year alone":
        again = tables(LAYOUTS[layout], **{name: part for name, part in report.layouts[0].items() if part})[0]
        assert as_lists(again) == as_lists(found)
    else:
        assert all(each["age"] != "none" for each in report.layouts)


TWO_BLOCKS = lines(
    ",Adults,,,Children,",
    "Age,Male,Female,Age,Male,Female",
    "18,.41,.21,0,.61,.51",
    "19,.44,.22,1,.52,.43",
    "20,.47,.23,,,",
)


def test_numbers_go_with_the_ages_of_their_own_block():
    found = as_lists(tables(TWO_BLOCKS)[0])
    assert found["adults.female"] == {"ages": [18, 19, 20], "values": [0.21, 0.22, 0.23]}
    assert found["children.male"] == {"ages": [0, 1], "values": [0.61, 0.52]}
    assert as_lists(tables(TWO_BLOCKS, age="D")[0]) == {sex: found[f"children.{sex}"] for sex in ("male", "female")}
    assert "different labels" in refusal("Age,n,Age\n0,5,10\n1,6,11\n2,7,12\n").message


def test_a_sex_of_one_block_does_not_pass_to_the_next():
    found = tables(lines("年齢,男,女,計,年齢,男,女,計", "0,1,2,3,2,1,2,3", "1,1,2,3,3,1,2,3"))[0]
    assert {name: table["ages"] for name, table in found.items()} == {
        sex: [0, 1, 2, 3] for sex in ("male", "female", "total")
    }


@pytest.mark.parametrize(
    "content",
    [
        lines(
            "Year,Region,Deaths,People",
            *(f"{year},{x},{20 + year % 3},5000" for year in range(2010, 2020) for x in "PQ"),
        ),
        lines("Year,Month,Births", *(f"{year},{month},100" for year in (2020, 2021) for month in range(1, 13))),
        lines("nr,name,2020,2021", *(f"{n},place {chr(96 + n)},5.5,6.5" for n in range(1, 21))),
    ],
)
def test_small_numbers_are_not_taken_for_ages(content):
    assert not any("ages" in table for table in tables(content)[0].values())


def test_a_pyramid_goes_by_age_and_not_by_the_years_of_birth_beside_it():
    got = only(lines("Année de naissance;Âge révolu;Ensemble", "2023;0;5", "2022;1;6", "2021 ou avant;2 ou plus;7"))
    assert as_lists(got) == {"ages": [0, 1, 2], "values": [5, 6, 7], "last_age": "open"}


SHORT_YEARS = lines(",0,1,2", "98,1,2,3", "99,4,5,6", "00,7,8,9", "98,9,9,9")


def test_years_of_two_digits_are_read_only_when_told():
    assert all(f"`{option}`" in refusal(SHORT_YEARS).message for option in ("year", "age", "rows"))
    found, warned = tables(SHORT_YEARS, year="A", rows="2-4")
    assert as_lists(found["value"]) == {
        "years": [1998, 1999, 2000],
        "ages": [0, 1, 2],
        "values": [[1, 4, 7], [2, 5, 8], [3, 6, 9]],
    }
    assert list(warned) == ["century_assumed"]
    assert only(SHORT_YEARS, year="A", rows="5", year_offset=1900)["years"] == [1998]
    assert only(SHORT_YEARS, age="A", year="across", rows="2-3", year_offset=2000)["years"] == [2000, 2001, 2002]


def test_any_rectangle_can_be_read():
    content = lines("7,2000,0,0.1,x", "7,2000,1,0.2,x", "8,2000,0,0.3,x", "8,2001,0,0.4,x")
    got = only(content, header_rows="0", year="B", age="C", values="D", where="A=7")
    assert as_lists(got) == {"years": [2000], "ages": [0, 1], "values": [[0.1], [0.2]]}
    assert only("age,q\n0,0.1\n1,0.2\n", year="2020")["years"] == [2020]


@pytest.mark.parametrize(
    ("where", "values"),
    [("unit=NR", [1, 2, 3]), ("UNIT=nr,year>=2001", [2, 3]), ("unit!=NR", [9]), ("year=2000,2002,unit=NR", [1, 3])],
)
def test_where_keeps_rows(where, values):
    content = lines("unit,year,n", "NR,2000,1", "NR,2001,2", "NR,2002,3", "PC,2000,9")
    assert only(content, where=where)["values"].tolist() == values


@pytest.mark.parametrize(
    ("option", "text"), [("age", "Alter"), ("values", "Z"), ("where", "age"), ("where", "age=7"), ("header_rows", "9")]
)
def test_an_option_that_fits_nothing_is_refused(option, text):
    assert refusal("age,2000\n0,1\n1,2\n", **{option: text}).field == option


def test_a_row_of_people_is_read_or_refused_with_the_option_that_leaves_it_out():
    content = lines("Age,2020", "0,50", "1,60", "2,70", "Wazee,400")
    option = re.search(r"`where` to `(.*)`", refusal(content).message)[1]
    assert only(content, where=option)["ages"] == [0, 1, 2]
    assert "unlabelled_numbers" in tables(lines("Age,2020", "20,0.05", "21,0.06", "22,0.07", "GFR,0.04"))[1]


def test_keys_that_differ_in_case_are_joined_unless_they_are_two_tables():
    found, warned = tables(lines("Region,Age,n", "NORTH,0,1", "North,1,2", "South,0,3"))
    assert (found["NORTH.n"]["ages"], list(warned)) == ([0, 1], ["keys_joined"])
    assert list(tables(lines("Function,Age,n", "lx,0,1", "Lx,0,2"))[0]) == ["lx.n", "Lx.n"]


def test_counts_whose_open_age_changes_are_added_up_from_the_lowest():
    content = lines("year,age,n", "1990,79,9", "1990,80+,11", "1991,79,8", "1991,80,5", "1991,81+,7")
    found, warned = tables(content)
    assert as_lists(found["n"]) == {
        "years": [1990, 1991],
        "ages": [79, 80],
        "values": [[9, 8], [11, 12]],
        "last_age": "open",
    }
    assert "1990" in warned["open_age_changes"]
    assert only(content, where="year>=1991")["ages"] == [79, 80, 81]


def test_an_open_class_starts_after_each_years_last_value():
    got = only(lines("age,1990,1991", "Y79,9,8", "Y80,:,5", "Y_OPEN,11,7"))
    assert (got["ages"], got["values"].tolist()) == ([79, 80], [[9, 8], [11, 12]])


@pytest.mark.parametrize(
    ("rows", "apart"),
    [
        (
            ("1990,79,.1", "1990,80+,.2", "1991,79,.1", "1991,80,.15", "1991,81+,.25"),
            {"ages": [79, 80], "values": [[0.1], [0.2]]},
        ),
        (
            ("1990,1-5,9", "1990,6+,8", "1991,0-4,7", "1991,5+,6", "1992,0-4,7", "1992,5+,6"),
            {"ages": [1, 6], "values": [[9], [8]]},
        ),
        (("1990,0-1,9", "1990,2+,8", "1991,0,4", "1991,1,5", "1991,2+,6"), {"ages": [0, 2], "values": [[9], [8]]}),
    ],
)
def test_a_year_with_other_groups_gets_a_table_of_its_own(rows, apart):
    found, warned = tables(lines("year,age,x", *rows))
    assert as_lists(found["x.1990"]) == apart | {"years": [1990], "last_age": "open"}
    assert "age_groups_differ" in warned


def test_parts_of_the_first_year_are_added_up_or_give_way_to_it():
    parts = ("Under 1 day,5", "1-6 days,3", "7-27 days,2", "28-364 days,4")
    assert only(lines("Age,Deaths", *parts, "1-4 years,3"))["values"].tolist() == [14, 3]
    assert only(lines("Age,Deaths", "Under one year,15", *parts, "1-4 years,3"))["values"].tolist() == [15, 3]
    weeks = ("0週,.0006", "1,.0001", "2,.0001", "2月,.0002", "3,.0003")
    assert only(lines("年齢,死亡率", *weeks, "0年,.002", "1,.0004", "2,.0003"))["values"].tolist() == [
        0.002,
        0.0004,
        0.0003,
    ]
    assert "no counts" in refusal(lines("Age,qx", "0-6 days,.001", "7-364 days,.002", "1-4,.001")).message


@pytest.mark.parametrize(
    ("content", "facts"),
    [
        ("age,n\n30-34,1\n35-39,1\n40-49,1\n", {"last_width": 10}),
        ("age,n\n30 bis unter 35,1\n35 bis unter 40,1\n40 bis unter 45,1\n", {"last_width": None}),
        ("age,n\n75-79,1\n80-84,1\n85-120,1\n", {"last_age": "open"}),
        ("age,n\n<= 20,1\n21,1\n22,1\n", {"ages": [0, 21, 22]}),
        ("age,n\n19歳以下,1\n20～24歳,1\n25～29歳,1\n", {"ages": [0, 20, 25]}),
        ("Year,ARDY,ASFR\n2000,20,.1\n2000,21,.1\n", {"age_basis": "reached"}),
        ("agedef,age,2000\nREACH,Y20,.1\nREACH,Y21,.1\n", {"age_basis": "reached"}),
        ("Rates by age nearest birthday\n\nage,q\n20,.1\n21,.1\n", {"age_basis": "nearest"}),
        ("Deaths (cohort 1x1)\n\nYear,Age,n\n1900,0,1\n1901,0,1\n", {"cohorts": [1900, 1901]}),
        ("A cohort-component projection by cohort\n\nYear,Age,n\n2030,0,1\n2031,0,1\n", {"years": [2030, 2031]}),
        ("Stichtag;Alter;n\n31.12.2020;0;1\n31.12.2021;0;1\n", {"years": [2020, 2021], "date": "12-31"}),
        ("人口（10月1日現在）\n\n年齢,2020\n0,1\n1,1\n", {"date": "10-01"}),
        ("Year,Population 31 Dec\n2020,1\n2021,1\n", {"date": "12-31"}),
        ("age,n\n14 years and less,1\n15-19,1\n20-24,1\n", {"ages": [0, 15, 20]}),
        ("Last updated on 5 March 2024\n\nage,2020\n0,1\n1,1\n", {"date": None}),
        ("Edad;1 de julio de 2020;1 de julio de 2021\n0;1;1\n1;1;1\n", {"date": "07-01"}),
        ("age,2020,2021\n0,5,5\n1+,6,6\n不詳,2,0\n", {"unknown_age": [2, 0]}),
        ("code\tname\t1950-1955\t1955-1960\n4\tNorth\t5.1\t4.8\n", {"years": [1950, 1955], "period": 5}),
    ],
)
def test_what_a_label_means_is_kept(content, facts):
    got = as_lists(only(content))
    assert {name: got.get(name) for name in facts} == facts


@pytest.mark.parametrize(
    ("cell", "value", "code"),
    [
        ("151 p", 151, "flags_on_numbers"),
        ("151¹", 151, "flags_on_numbers"),
        ("15.5 (Unreliable)", 15.5, "flags_on_numbers"),
        *((mark, None, "marks_as_null") for mark in ("Suppressed", ": c", "<5", "k.A.", "n.d.", "秘匿", "/")),
    ],
)
def test_flags_and_marks_are_read_and_counted(cell, value, code):
    found, warned = tables(f"age,n\n0,7\n1,{cell}\n")
    assert (as_lists(found["n"])["values"], warned[code][:5]) == ([7, value], "1 of ")


def test_a_doubt_concerns_only_the_tables_that_have_it():
    found, report = reading(lines("area,age,n", "P,0,1", "P,1,..", "Q,0,1", "Q,1,2"))
    assert [doubt.tables for doubt in report.doubts(len(found))] == [["P.n"]]
