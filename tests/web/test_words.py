"""Nothing that people read is missing in either language."""

import ast
import re
from pathlib import Path

import pytest

from schemas.datasets import ReadOptions
from service.kinds import KINDS
from service.web.charts.catalogue import shown
from service.web.words import read, translated
from tests.support.shown import of_example

ROOT = Path(__file__).parents[2]
WEB = ROOT / "service/web"
JAPANESE = re.compile("[\u3040-\u30ff\u4e00-\u9fff]")
NAMES_IN_THE_EXAMPLES = r"town_\d+|nationals|foreigners|[Ll]ate|customdata|Bongaarts-Feeney|「Warnings」"
NOT_IN_FORMS = {
    "Matrix",
    "Series",
    "MatrixBand",
    "SeriesBand",
    "Reference",
    "AreasReference",
    "RunReference",
    "RunWarning",
}


def is_english(text):
    return bool(re.search("[a-z]{3}", re.sub(NAMES_IN_THE_EXAMPLES, "", text)))


def strings_in(path):
    """Those that are no docstrings, with 1 for each part that varies."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    inner = {id(n.value) for n in nodes if isinstance(n, ast.Expr)}
    inner |= {id(part) for n in nodes if isinstance(n, ast.JoinedStr) for part in n.values}
    for node in (n for n in nodes if id(n) not in inner):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)


def texts_of(node, key=""):
    if isinstance(node, dict | list):
        for name, child in node.items() if isinstance(node, dict) else ((key, each) for each in node):
            yield from texts_of(child, name)
    elif isinstance(node, str) and key in ("text", "name", "prefix", "hovertemplate", "x"):
        yield node


def test_every_code_has_plain_words():
    first_cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/codes.md").read_text(), re.MULTILINE)
    assert set(read("codes")) == set(re.findall(r"`(\w+)`", " ".join(first_cells)))


def test_every_entry_has_both_languages():
    names = read("names")
    for entries, size in ((read("codes"), 2), (read("guide"), 2), (names["kinds"], 3), (names["fields"], 3)):
        lacking = [key for key, own in entries.items() if len(own) != size or not JAPANESE.search("".join(own[1:]))]
        assert set(lacking) <= {"whose", "in_files"}
    assert {len(own) for own in names["choices"].values()} == {2}
    for english, japanese in (read("page") | read("phrases")).items():
        assert english.count("{}") == len(re.findall(r"\{\d?\}", japanese)), english


def test_the_page_has_each_of_its_phrases_and_no_other():
    scripts = "".join(path.read_text() for path in WEB.glob("page/assets/*.js"))
    assert set(re.findall(r'\bt\("([^"]*)"', scripts)) == set(read("page"))


def test_every_kind_field_and_choice_of_a_form_has_its_label():
    def choices_in(node):
        if isinstance(node, dict):
            yield from node.get("enum", ())
        for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
            yield from choices_in(child)

    roots = [model.model_json_schema() for model in (ReadOptions, *(kind.spec for kind in KINDS.values()))]
    forms = [
        *roots,
        *(own for root in roots for name, own in root.get("$defs", {}).items() if name not in NOT_IN_FORMS),
    ]
    fields = [field for form in forms for field in form.get("properties", {}).items()]
    names = read("names")
    assert set(names["kinds"]) == set(KINDS)
    assert {name for name, _ in fields} == set(names["fields"]) >= set(names["main"])
    assert {str(each) for _, schema in fields for each in choices_in(schema)} <= set(names["choices"])


def test_the_guide_has_the_words_that_it_asks_with():
    source = "".join(path.read_text() for path in (ROOT / "service/guide").glob("*.py"))
    used = re.findall(r'(?:ask|self)\.(?:one_of|number|table|choice|note|lack|words)\(\s*f?"(\w+)', source)
    assert used
    assert set(used) <= set(read("guide"))


def test_every_text_in_the_source_of_the_charts_and_the_report_has_its_japanese():
    paths = [path for path in WEB.glob("charts/*.py") if path.stem not in ("svg", "plots")]
    texts = {text for path in paths for text in strings_in(path) if re.match("[A-Z][a-z]", text)}
    for name in ("report.html", "summary_sheet.py", "overview.py"):
        texts |= set(re.findall(r'(?:say|translated)\("([^"]*)"', (WEB / name).read_text()))
    whole = (re.sub(r"(?<=[^ (])\{\}$", "", text).replace("{}", "1") for text in texts)
    assert {text for text in whole if is_english(translated(text, "ja"))} <= {
        "Viridis",
        "Period effects by 1",
        "Errors by 1: 1",
    }


@pytest.mark.parametrize("kind", KINDS)
def test_an_examples_charts_and_answer_are_all_japanese(kind):
    found = shown(*of_example(kind)[1:])
    texts = [text for chart in found.charts.values() for text in texts_of(chart.figure("ja"))]
    texts += [found.answer("ja"), *(each.label + each.value for each in found.figures("ja"))]
    assert sorted(set(filter(is_english, texts))) == []
    assert not any(
        re.search(r"\w+-\w+-none|_", text)
        for c in found.charts.values()
        if kind != "regional"
        for text in texts_of(c.figure())
    )
