import json

import pandas as pd
from playwright.sync_api import expect

from tests.support.running import Service, command
from tests.support.synthetic import AGES, SMALL, YEARS, from_rates, long_spec, rank_one, walk

HOSTILE = '<img src=x onerror=alert(1)><a href="//x">'


def add(page, content, name="a.csv"):
    page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


def test_a_first_visitor_sees_a_projection_by_keyboard_on_a_narrow_screen(page, service, look):
    service.finish(SMALL | {"label": "A long label, which the choice of runs to overlay must find room for. " * 2})
    page.set_viewport_size({"width": 360, "height": 2000})
    assert "script-src 'self';" in page.goto("/").headers["content-security-policy"]
    expect(page.get_by_role("heading", name="What do you want to know?")).to_be_visible()
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("figure", name="Total population").locator(".scatterlayer .trace").first).to_be_attached()
    assert page.locator("main h2").all_text_contents() == ["Warnings", "Charts", "Go on", "Downloads"]
    assert "Medium fertility" in page.locator(".legendtext").all_text_contents()
    for words in ("What if…?", "Compare with another run", "Tables"):
        page.get_by_text(words, exact=True).press("Enter")
    for words in ("Assumption", "Another run", "Table"):
        expect(page.get_by_role("combobox", name=words)).to_be_visible()
    look("narrow")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_from_a_dropped_file_through_the_form_to_a_download(page, service, look):
    content = pd.DataFrame(rank_one(walk()), pd.Index(AGES, name="age"), YEARS).to_csv()
    page.goto("/#/new?example=lee-carter")
    dropped = page.evaluate_handle(
        "([text, name]) => { const data = new DataTransfer(); data.items.add(new File([text], name)); return data; }",
        [content, HOSTILE],
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_role("cell", name="1990", exact=True)).to_be_visible()

    page.get_by_label("Rates", exact=True).select_option(label=f"{HOSTILE}: value (ages 0-100, years 1990-2019)")
    page.get_by_label("Probabilities of dying", exact=True).select_option("")
    horizon = page.get_by_label("Years ahead", exact=True)
    horizon.fill("0")
    horizon.press("Enter")
    expect(page.locator("[data-pointer='/horizon'] .error")).to_contain_text("greater than or equal to 1")
    expect(horizon).to_be_focused()
    assert page.locator("form :is(input, select):visible").count() < 12
    look("form")
    horizon.fill("3")
    page.reload()
    page.get_by_text("The same as JSON").click()
    spec = json.loads(page.get_by_label("The spec as JSON").input_value())
    assert (spec["horizon"], spec["rates"]["table"], "probabilities" in spec) == (3, "value", False)
    expect(page.locator("pre")).to_contain_text(f"curl {service.url}/v1/runs")

    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_text("Tables", exact=True).click()
    with page.expect_download() as saved:
        page.get_by_role("button", name="CSV", exact=True).click()
    assert len(pd.read_csv(saved.value.path())) == 101 * 3


def test_a_chart_that_is_slow_to_come_says_so(page, service):
    held = []
    page.route("**/charts/*", lambda route: held.append(route))
    page.goto(f"/#/runs/{service.finish(SMALL)['id']}")
    chart = page.locator(".chart").first
    expect(chart).to_have_text("Drawing…")
    while not held:
        page.wait_for_timeout(50)
    page.unroute_all()
    expect(chart.locator(".plot-container")).to_be_attached()
    expect(chart).not_to_contain_text("Drawing…")


def test_an_ambiguous_file_is_settled_by_an_option(page, look):
    page.goto("/#/data")
    add(page, b"age;2000\n0;1,234\n")
    expect(page.get_by_role("alert")).to_contain_text("may be decimal")
    look("refused")
    page.get_by_role("combobox", name="Decimal mark").select_option("comma")
    page.get_by_role("button", name="Read again").click()
    page.get_by_text("Its tables").click()
    expect(page.get_by_role("cell", name="1.234")).to_be_visible()


def test_a_guess_is_corrected_in_the_grid(page):
    page.goto("/#/data")
    add(page, b"Synthetic\nyear,age,people,weight\n2020,0,10,0.5\n2020,1,12,0.6\n2021,0,11,0.5\n2021,1,13,0.4\n")
    expect(page.locator(".files")).to_contain_text("2 tables")
    assert [page.get_by_label(f"Column {each}").input_value() for each in "ABCD"] == ["year", "age", "values", "values"]
    page.get_by_label("Column D").select_option("ignore")
    page.get_by_role("button", name="Read it this way").click()
    expect(page.locator(".files")).to_contain_text("1 table · ages 0-1, years 2020-2021")


def test_every_kinds_form_is_drawn_and_a_folded_fault_finds_its_field(page, service, look):
    page.goto("/#/methods")
    expect(page.get_by_role("link", name="Life tables")).to_be_visible()
    look("methods")
    for item in service.http.get("/v1/kinds").json()["items"]:
        page.goto(f"/#/new?example={item['kind']}")
        expect(page.locator("#kind")).to_have_value(item["kind"])
        assert json.loads(page.get_by_label("The spec as JSON").input_value()) == item["example"]
    page.goto("/#/new?example=annuity")
    expect(page.locator("#kind")).to_have_value("annuity")
    nested = page.locator("[data-pointer='/mortality/spec/seed']")
    nested.locator("input").evaluate("box => { box.value = 'soon'; box.dispatchEvent(new Event('input')); }")
    expect(nested).to_be_hidden()
    page.get_by_role("button", name="Run", exact=True).click()
    expect(nested.locator(".error")).to_contain_text("whole number")
    expect(nested.locator("input")).to_be_focused()


def test_a_form_takes_a_file_of_areas_and_an_earlier_run(page, service):
    run = service.finish(from_rates("lee-carter", rank_one(walk()), label="to build on"))
    dataset = service.upload(b"year,age,female,male\n2015,0,1,1\n2015,5+,2,2\n", name="towns.csv")
    for kind, pointer, text, expected in (
        ("regional", "/areas", "towns.csv", {"dataset": dataset["id"]}),
        ("annuity", "/mortality/spec", "An earlier run: to build on", {"run": run["id"]}),
    ):
        page.goto(f"/#/new?example={kind}")
        page.locator(f"[data-pointer='{pointer}'] select").first.select_option(label=text)
        spec = json.loads(page.get_by_label("The spec as JSON").input_value())
        assert (spec.get("areas") or spec["mortality"]["spec"]) == expected


def test_a_run_shows_its_progress_and_can_be_cancelled(page, service):
    page.goto(f"/#/runs/{service.begun(long_spec())['id']}")
    expect(page.get_by_role("status")).to_have_text("Running")
    assert page.get_by_role("progressbar").evaluate("bar => bar.value") > 0
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("status")).to_have_text("Cancelled")


def test_runs_are_filtered_compared_and_copied_and_their_labels_stay_text(page, service, look):
    first, second = (
        service.finish(from_rates("lee-carter", rank_one(walk(n)), label=label, horizon=10 + n))
        for n, label in enumerate(("plain one", HOSTILE))
    )
    page.goto("/#/runs")
    expect(page.get_by_role("link", name=HOSTILE)).to_be_visible()
    look("runs")
    page.get_by_label("Exact name").fill("plain one")
    page.get_by_role("button", name="Filter").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name="plain one").click()
    page.get_by_text("Compare with another run").click()
    page.get_by_label("Another run").select_option(second["id"])
    page.get_by_role("button", name="Compare").click()
    expect(page.locator(".legendtext", has_text="The other run").first).to_be_attached()
    expect(page.locator(".compared tbody tr")).to_have_text(["Years ahead1011", "RatesIts own dataOther data"])
    expect(page.get_by_role("link", name=HOSTILE)).to_be_visible()
    assert page.locator("main img, svg a").count() == 0

    page.get_by_role("link", name="Open in the full form").click()
    expect(page.get_by_label("Name of this run")).to_have_value(first["label"])


def test_the_switch_overrules_the_browsers_language_and_keeps_the_view(page):
    page.goto("/#/ask/births")
    page.get_by_role("button", name="日本語").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("出生")
    expect(page.locator("html")).to_have_attribute("lang", "ja")
    page.get_by_role("button", name="English").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Births")


def test_it_asks_for_a_key_until_it_has_a_good_one(page, empty, folder):
    key = command("keys", "create", "agency", database_url=empty).stdout.strip()
    with Service(folder, workers=0, database_url=empty) as locked:
        locked.submit(SMALL | {"label": "ours"}, Authorization=f"Bearer {key}")
        page.goto(locked.url + "/#/runs")
        page.get_by_label("API key").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text("unknown or revoked")
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")
        expect(page.get_by_role("link", name="ours")).to_be_visible()
