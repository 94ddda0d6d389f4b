import io
import re
import zipfile
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from service.files.workbook import run_workbook
from service.kinds import KINDS
from service.web.charts.catalogue import shown
from service.web.charts.forms import Chart, bars
from service.web.charts.plots import plot_of
from service.web.charts.svg import svg
from service.web.overview import overview
from service.web.report import report_of
from service.web.summary_sheet import write_summary
from service.web.words import LANGUAGES
from tests.support.browser import chromium
from tests.support.files import as_lists, tables
from tests.support.shown import documents, of_example
from tests.support.synthetic import SMALL, town, towns

HOSTILE = '=A1<img src=x onerror="alert(1)">&'
HOSTILE_AREA = f"{HOSTILE}2"


def workbook(run):
    return run_workbook(*run, partial(write_summary, overview=overview(*run, "en")))


def sheet(book, name):
    return CalamineWorkbook.from_filelike(io.BytesIO(book)).get_sheet_by_name(name).to_python()


@pytest.fixture(scope="module")
def hostile():
    return documents({"kind": "regional", "label": HOSTILE, "areas": towns() | {HOSTILE_AREA: town()}, "horizon": 10})


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_report_with_charts_and_a_summary_with_its_own(kind):
    for language in LANGUAGES:
        report = report_of(*of_example(kind), language)
        drawings = re.findall("<svg.*?</svg>", report)
        assert all(
            ElementTree.fromstring(each) is not None and not re.search(r"nan\b|inf\b", each) for each in drawings
        )
        assert drawings
        assert re.search('class="answer">[^<]', report)
    run = of_example(kind)
    book = run_workbook(run[0], {}, {}, {"warnings": []}, partial(write_summary, overview=overview(*run, "en")))
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(io.BytesIO(book)).namelist()


def test_both_show_the_results_own_numbers():
    run = of_example("scenario")
    total = run[2]["projections"]["medium-medium-medium"]["total"]
    last = [total["values"][-1], *(total["bands"]["95"][end][-1] for end in ("lower", "upper"))]
    cells = "".join(f"<td>{value:,.0f}</td>" for value in last)
    assert f"{total['years'][-1]}</th>{cells}" in report_of(*run, "en")
    book = workbook(run)
    assert f"to {last[0]:,.0f} in {total['years'][-1]}" in sheet(book, "Summary")[2][0]
    assert sheet(book, "Chart data")[2 + len(total["years"])][:4] == pytest.approx([total["years"][-1], *last])


def test_a_run_named_for_a_town_hands_on_that_town():
    run, *rest = of_example("regional")
    named = (run | {"label": "town_3"}, *rest)
    assert 'class="answer">The population of town_3 goes' in report_of(*named, "en")
    assert "town_3" in sheet(workbook(named), "Summary")[2][0]
    assert [plot.title for plot in overview(*named, "en").plots] == [
        "Total population, town_3",
        "Population pyramid, town_3",
    ]
    assert overview(run | {"label": None}, *rest, "en").answer.startswith("The population goes")


def test_a_line_is_drawn_where_its_axis_says():
    run = of_example("lee-carter")
    drawing = svg(plot_of(shown(*run[1:]).charts["life-expectancy-0"].figure()))
    ticks = re.findall(r'<path d="M\d+ ([\d.]+)H[^>]*/><text[^>]*>([\d.]+)<', drawing)
    pixels, values = np.array(ticks, dtype=float).T
    end = float(
        re.findall(r' ([\d.]+)" fill="none" stroke="#0072B2" stroke-width="1.8" stroke-dasharray="none"', drawing)[0]
    )
    assert np.polyval(np.polyfit(pixels, values, 1), end) == pytest.approx(
        run[2]["life_expectancy"]["values"][0][-1], abs=0.01
    )


@pytest.mark.parametrize(
    ("names", "slanted"),
    [([f"town_{n}" for n in range(1, 13)], 12), ([*"abcdef", "A long name", "Another long name"], 8), ([*"abcdef"], 0)],
)
def test_names_that_would_touch_are_slanted(names, slanted):
    chart = Chart("growth", "Growth", partial(bars, names, {"Growth": range(len(names))}, "Area", "Growth"))
    assert svg(plot_of(chart.figure())).count("rotate(-35") == slanted


def test_a_single_year_is_no_obstacle():
    assert "<svg" in report_of(*(run := documents(SMALL)), "ja")
    assert sheet(workbook(run), "Summary")[0][0] == "Life tables"
    assert run[2]["ex"]["values"][-1] in [table["values"][-1] for table in as_lists(tables(workbook(run))[0]).values()]


def test_users_text_stays_text_in_a_workbook_and_for_plotly(hostile):
    book = workbook(hostile)
    assert sheet(book, "Summary")[0][0] == HOSTILE
    assert any(HOSTILE_AREA in row for row in sheet(book, "Chart data"))
    parts = zipfile.ZipFile(io.BytesIO(book))
    assert not any(b"<f>" in parts.read(name) for name in parts.namelist() if name.startswith("xl/worksheets/"))
    assert "<img" not in str(shown(*hostile[1:]).charts["growth"].for_plotly("en"))


def test_a_report_asks_for_nothing_keeps_text_as_text_and_prints_on_a_few_pages(hostile, tmp_path):
    (file := tmp_path / "report.html").write_text(report_of(*hostile, "en"))
    with chromium() as browser:
        page, asked = browser.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(file.as_uri())
        assert (page.inner_text("h1"), page.locator("img, script, a").count(), asked) == (HOSTILE, 0, [file.as_uri()])
        assert 1 < page.pdf(format="A4").count(b"/Type /Page\n") < 7
