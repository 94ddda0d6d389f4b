import json
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.running import Service, command
from tests.support.synthetic import AGES, SMALL, YEARS, from_rates, long_spec, rank_one, walk

HOSTILE = '<img src=x onerror=alert(1)><a href="//x">'
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, service):
    """A script's error, a breach of the content policy, an alert or a request to elsewhere fails the test."""
    page, faults = browser.new_page(base_url=service.url, viewport={"width": 1200, "height": 1600}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text) if "Content Security" in message.text else None)
    page.on(
        "dialog",
        lambda dialog: (
            dialog.accept() if dialog.type == "confirm" else (faults.append(dialog.message), dialog.dismiss())
        ),
    )
    page.on(
        "request",
        lambda sent: None if re.match(r"http://127\.0\.0\.1|blob:|data:", sent.url) else faults.append(sent.url),
    )
    yield page
    page.close()
    assert faults == []


def test_a_first_visitor_sees_a_projection_at_one_keystroke_on_a_narrow_screen(page, service):
    service.finish(SMALL | {"label": "A long label, which the choice of runs to overlay must find room for. " * 2})
    page.set_viewport_size({"width": 360, "height": 2000})
    assert "script-src 'self';" in page.goto("/").headers["content-security-policy"]
    expect(page.get_by_role("heading", name="mortality-forecast")).to_be_visible()
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(
        page.get_by_role("figure", name="Life expectancy at 0").locator(".scatterlayer .trace").first
    ).to_be_attached()
    assert page.locator("main h2").all_text_contents() == ["Warnings", "In short", "Charts", "Tables", "Downloads"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_from_a_dropped_file_through_the_form_to_a_download(page, service):
    content = pd.DataFrame(rank_one(walk()), pd.Index(AGES, name="age"), YEARS).to_csv()
    page.goto("/#/new")
    dropped = page.evaluate_handle(
        "([text, name]) => { const data = new DataTransfer(); data.items.add(new File([text], name)); return data; }",
        [content, HOSTILE],
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    page.get_by_text(f"{HOSTILE} was read").click()
    expect(page.get_by_role("columnheader", name="1990")).to_be_visible()

    page.get_by_label("probabilities", exact=True).select_option("")
    page.get_by_label("rates", exact=True).select_option(label=f"{HOSTILE}: value (ages 0-100, years 1990-2019)")
    page.get_by_label("horizon", exact=True).fill("0")
    page.get_by_label("horizon", exact=True).press("Enter")
    expect(page.locator("[data-pointer='/horizon'] .error")).to_contain_text("greater than or equal to 1")
    expect(page.get_by_label("horizon", exact=True)).to_be_focused()
    page.get_by_label("horizon", exact=True).fill("3")
    spec = json.loads(page.get_by_label("The spec as JSON").input_value())
    assert (spec["horizon"], spec["rates"]["table"], "probabilities" in spec) == (3, "value", False)
    expect(page.locator("pre")).to_contain_text(f"curl {service.url}/v1/runs")

    page.get_by_role("button", name="Run", exact=True).first.click()
    with page.expect_download() as saved:
        page.get_by_role("button", name="CSV", exact=True).click()
    assert len(pd.read_csv(saved.value.path())) == 101 * 3


def test_an_ambiguous_file_is_settled_by_an_option(page):
    page.goto("/#/data")
    page.locator("input[type=file]").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": b"age;2000\n0;1,234\n"}
    )
    expect(page.get_by_role("alert")).to_contain_text("may be decimal")
    page.get_by_role("combobox", name="decimal").select_option("comma")
    page.get_by_role("button", name="Try again").click()
    expect(page.get_by_role("cell", name="1.234")).to_be_visible()


def test_every_kinds_form_is_drawn_and_a_nested_fault_finds_its_field(page, service):
    for item in service.http.get("/v1/kinds").json()["items"]:
        page.goto(f"/#/new?example={item['kind']}")
        expect(page.locator("#kind")).to_have_value(item["kind"])
        assert json.loads(page.get_by_label("The spec as JSON").input_value()) == item["example"]
    page.goto("/#/new?example=annuity")
    nested = page.locator("[data-pointer='/mortality/spec/horizon']")
    nested.locator("input").fill("soon")
    page.get_by_role("button", name="Run", exact=True).first.click()
    expect(nested.locator(".error")).to_contain_text("whole number")


def test_a_run_shows_its_progress_and_can_be_cancelled(page, service):
    page.goto(f"/#/runs/{service.begun(long_spec())['id']}")
    expect(page.get_by_role("status")).to_have_text("running")
    assert page.get_by_role("progressbar").evaluate("bar => bar.value") > 0
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("status")).to_have_text("cancelled")


def test_runs_are_filtered_overlaid_and_copied_and_their_labels_stay_text(page, service):
    first, second = (
        service.finish(from_rates("lee-carter", rank_one(walk(n)), label=label))
        for n, label in enumerate(("plain one", HOSTILE))
    )
    page.goto("/#/runs")
    expect(page.get_by_role("link", name=HOSTILE)).to_be_visible()
    page.get_by_label("Exact label").fill("plain one")
    page.get_by_role("button", name="Filter").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name="plain one").click()
    page.get_by_label("Another run").select_option(second["id"])
    page.get_by_role("button", name="Lay it over").click()
    expect(page.locator(".legendtext", has_text=HOSTILE[:24]).first).to_be_attached()
    assert page.locator("main img, svg a").count() == 0

    page.get_by_role("link", name="Copy and change its spec").click()
    expect(page.get_by_label("label", exact=True)).to_have_value(first["label"])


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
