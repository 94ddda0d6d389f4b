import gzip
import io
import json
import random
import zipfile

import pytest

from compute.problems import DataError
from schemas.shapes import Matrix, Series
from service.files.reading.reader import read
from service.files.reading.report import Bounds, Options
from tests.service.files.test_layouts import LAYOUTS, WOMEN, down
from tests.service.files.test_reading import SPELLINGS
from tests.support.files import as_lists, lines, refusal, tables

CSV = lines("age,2020,2021", *down(("0-4", "5-9", "10+"))).encode()
PX = """CHARSET="ANSI";LANGUAGE="de";TITLE="Synthetisch; nach Alter"
" und Jahr";STUB="Geschlecht","Alter";HEADING="Jahr";STUB[en]="sex","age";
VALUES("Geschlecht")="männlich","weiblich";VALUES[en]("sex")="men","women";
VALUES("Alter")="0-4 Jahre","5-9 Jahre",
"10 Jahre und mehr";VALUES("Jahr")="2020","2021";CODES("Geschlecht")="1","2";
{}DATA=
{};"""
CUBE = {
    "id": ["sex", "ålder", "Tid"],
    "size": [2, 3, 2],
    "role": {"time": ["Tid"]},
    "sex": {"category": {"index": ["1", "2"], "label": {"1": "men", "2": "women"}}},
    "ålder": {"category": {"index": {"c": 2, "a": 0, "b": 1}, "label": {"a": "0-4 år", "b": "5-9 år", "c": "10+ år"}}},
    "Tid": {"category": {"index": {"2020": 0, "2021": 1}}},
}
FLAT = [value for row in WOMEN["values"] for value in row]


def zipped(**files):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(f"{name}.csv", content)
    return sink.getvalue()


FORMATS = {
    "gzip": gzip.compress(CSV),
    "zip": zipped(data=CSV),
    "zip with notes": zipped(data=CSV, readme="Synthetic.\n", picture=b"\x00\x01"),
    "PC-Axis": PX.format("", '"-" ".." 1 1 1 1\n11 12 21 22 31 32').encode("cp1252"),
    "PC-Axis with keys": PX.format(
        'KEYS("Geschlecht")=CODES;KEYS("Alter")=VALUES;',
        '"2","0-4 Jahre",11 12\n"2","10 Jahre und mehr",31 32\n"2","5-9 Jahre",21 22',
    ).encode(),
    "JSON-stat 1": json.dumps({"dataset": {"dimension": CUBE, "value": [None] * 6 + FLAT}}).encode(),
    "JSON-stat 2, sparse": json.dumps(
        {
            "class": "dataset",
            "id": CUBE["id"],
            "dimension": CUBE,
            "value": dict(enumerate(FLAT, 6)),
            "status": {"6": "p"},
        }
    ).encode(),
    "our JSON": json.dumps(WOMEN).encode(),
}
SELECT = b"""<XTbML><Table><MetaData><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values>
<Axis t="30"><Axis><Y t="1">0.001</Y><Y t="2">0.002</Y></Axis></Axis>
<Axis t="31"><Axis><Y t="1">0.003</Y><Y t="2">0.004</Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"/></MetaData><Values><Axis><Y t="32">0.005</Y><Y t="33">0.006</Y></Axis></Values>
</Table></XTbML>"""


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_gives_its_table(name):
    assert WOMEN in list(map(as_lists, tables(FORMATS[name])[0].values()))


def test_pc_axis_tells_none_from_missing():
    assert as_lists(tables(FORMATS["PC-Axis"])[0]["male"])["values"][0] == [0, None]
    assert not tables(FORMATS["PC-Axis with keys"])[0]["male"]["values"].any()


def test_a_select_table_gives_one_for_each_duration():
    assert [as_lists(table) for table in tables(SELECT)[0].values()] == [
        {"ages": [30, 31], "values": [0.001, 0.003]},
        {"ages": [30, 31], "values": [0.002, 0.004]},
        {"ages": [32, 33], "values": [0.005, 0.006]},
    ]


def test_the_files_of_an_archive_are_as_sheets():
    both = zipped(deaths=CSV, exposures=CSV)
    assert (list(tables(both)[0]), list(tables(both, sheet="deaths.csv")[0])) == (["deaths", "exposures"], ["value"])
    assert "picture" in tables(FORMATS["zip with notes"])[1]["sheet_unread"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(CSV)[:-9], "damaged"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "within archives"),
        (PX.format("", "1 2 3"), "has 3 values, but its labels make 12"),
        ('{"dimension": {}, "value": []}', "lacks a part"),
        (b'<!DOCTYPE x [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "entities"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 50 else "",
)
def test_a_damaged_file_is_refused(content, words):
    assert words in refusal(content).message


def test_nothing_grows_past_the_limits():
    vast = {
        "id": list("abcd"),
        "dimension": {n: {"category": {"index": list(range(200))}} for n in "abcd"},
        "value": {},
    }
    for content in (gzip.compress(bytes(2**22)), zipped(a=bytes(2**22)), json.dumps(vast).encode()):
        with pytest.raises(DataError, match="the limit"):
            read(content, bounds=Bounds(cells=10_000, unpacked_bytes=2**20))


PIECES = [
    *(bytes([x]) for x in b',;\t\n"-+. 0159\xe9=<>{}[]:'),
    *(
        word.encode()
        for word in ("age", "2003", "year", "sex", "Total", "平成", "Unknown", "Y_OPEN", " days", "999", "31.12.")
    ),
]
OPTIONS = [
    *({name: text} for name in ("age", "year") for text in ("A", "B", "across", "none")),
    *({name: text} for name in ("keys", "values", "ignore") for text in ("A", "B:C")),
    *({"header_rows": rows} for rows in ("0", "1", "2-3")),
    *({"where": "A!=0"}, {"where": "B>=1"}, {"rows": "3-4"}, {"range": "B2:D5"}, {"year_offset": -2003}),
]


def fuzzed(seed, count):
    """What became of files that were mangled at random, some with options at random."""
    rng = random.Random(seed)
    samples = [each.encode() if isinstance(each, str) else each for each in (*SPELLINGS.values(), *LAYOUTS.values())]
    samples = [each for each in samples if each[:2] not in (b"PK", b"PA")] + [*FORMATS.values(), SELECT] * 2
    for _ in range(count):
        content = bytearray(rng.choice(samples))
        for _ in range(rng.randint(0, 5)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice([0, 1, 1, 8, 30])] = rng.choice([b"", *PIECES])
        options = {name: text for each in rng.sample(OPTIONS, rng.choice([0, 0, 1, 2])) for name, text in each.items()}
        try:
            found, _ = read(bytes(content), Options(**options), Bounds(cells=100_000, unpacked_bytes=2**20))
        except DataError as error:
            yield error.code
            continue
        except Exception as error:
            raise AssertionError((bytes(content), options)) from error
        for table in map(as_lists, found.values()):
            is_matrix = "ages" in table and ("years" in table or "cohorts" in table)
            assert (Matrix if is_matrix else Series).model_validate(table), (bytes(content), options)
        yield "read"


@pytest.mark.slow
def test_any_bytes_give_valid_tables_or_a_refusal():
    assert {"read", "no_table", "unreadable_cell", "unreadable_file", "ambiguous_file"} <= set(fuzzed(1, 1500))
