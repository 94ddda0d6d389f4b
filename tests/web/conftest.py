import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium

AXE = Path(__file__).parents[2] / ".axe/node_modules/axe-core/axe.min.js"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def locale():
    return "en-GB"


@pytest.fixture
def page(browser, service, locale):
    """A script's error, a breach of the content policy, an alert or a request to elsewhere fails the test."""
    page, faults = browser.new_page(base_url=service.url, locale=locale, viewport={"width": 1200, "height": 1600}), []

    def answer(dialog):
        dialog.accept() if dialog.type == "confirm" else (faults.append(dialog.message), dialog.dismiss())

    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text) if "Content Security" in message.text else None)
    page.on("dialog", answer)
    page.on("request", lambda sent: re.match(r"http://127\.0\.0\.1|blob:|data:", sent.url) or faults.append(sent.url))
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def look(page, request):
    """Checks what the page shows with axe-core. With SCREENSHOTS set to a folder, it also saves a picture there."""
    if not AXE.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs axe-core, which `make test` installs with npm")

    def check(step):
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{request.node.name[-40:]} {step}.png", full_page=True)
        page.evaluate(f"() => {{ {AXE.read_text()} }}")
        found = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        assert [(step, each["id"], each["nodes"][0]["html"][:200]) for each in serious] == []

    return check
