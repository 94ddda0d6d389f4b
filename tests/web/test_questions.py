"""From publishers' files to an answer, in both languages, counting what the user has to do."""

import re

import pytest
from playwright.sync_api import expect

from service.web.words import read
from tests.support import real

pytestmark = pytest.mark.parametrize("locale", ["en-GB", "ja-JP"])

PENSIONS = b"age,amount\n60-69,52000000\n70-79,36000000\n80-89,15000000\n90-99,2000000\n"
SHOWN_TEXT = """() => {
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), texts = [];
    while (walker.nextNode()) {
        const around = walker.currentNode.parentElement;
        if (around.closest("body [lang=en], [translate=no], code, pre, textarea, style")) continue;
        texts.push(walker.currentNode.data);
    }
    return texts;
}"""


class User:
    """Finds things by their words. A click is one action; choosing files, or an option, or typing in a box, is two."""

    def __init__(self, page, locale, look):
        self.page, self.is_japanese, self.actions, self._look = page, locale == "ja-JP", 0, look
        page.goto("/")

    def says(self, english):
        return read("page")[english] if self.is_japanese else english

    def click(self, role, english):
        self.page.get_by_role(role, name=self.says(english), exact=True).click()
        self.actions += 1

    def add(self, *files):
        named = [(f.split("/")[-1], real.path(f"data/{f}").read_bytes()) if isinstance(f, str) else f for f in files]
        with self.page.expect_file_chooser() as chooser:
            self.page.get_by_text(self.says("Drop files here, or choose them")).click()
        chooser.value.set_files(
            [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in named]
        )
        expect(self.page.get_by_role("button", name=self.says("Run"), exact=True)).to_be_visible()
        self.actions += 2

    def answer(self, key, text):
        control = self.page.get_by_label(read("guide")[key][self.is_japanese])
        with self.page.expect_response(re.compile("proposals")):
            if control.evaluate("each => each.tagName") == "INPUT":
                control.fill(text)
            else:
                control.select_option(control.locator("option", has_text=text).get_attribute("value"))
        self.actions += 2

    def look(self, step):
        self._look(step)
        english = [text for text in self.page.evaluate(SHOWN_TEXT) if re.search(r"\b[A-Za-z][a-z]+ [a-z]{2,}\b", text)]
        assert english == [] or not self.is_japanese

    def answer_shown(self):
        """The numbers in it."""
        expect(self.page.locator(".chart .scatterlayer .trace").first).to_be_attached()
        self.page.wait_for_load_state("networkidle")
        self.look("result")
        text = self.page.locator(".answer").inner_text()
        assert ("95%区間" if self.is_japanese else "95% band") in text
        return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]{5,}", text)]


@pytest.fixture
def user(page, locale, look):
    return User(page, locale, look)


def test_a_country(user, page):
    expect(page.get_by_role("heading", name=user.says("What do you want to know?"))).to_be_visible()
    user.look("home")
    user.click("link", "A country's population")
    user.add(*(f"hmd/JPN/{name}.txt" for name in ("Deaths_1x1", "Exposures_1x1", "Population")), "hfd/JPNasfrRR.txt")
    user.look("files")
    user.click("button", "Run")
    start, end, lower, upper = user.answer_shown()
    assert (round(start / 1e6), lower < end < upper, user.actions) == (123, True, 4)

    page.get_by_text(user.says("What if…?")).click()
    assumption = page.get_by_label(user.says("Assumption"))
    assumption.select_option(label=f"{read('names')['fields']['pension_age'][user.is_japanese]}: 65")
    page.get_by_label(user.says("New value")).fill("70")
    user.click("button", "Run again, and compare")
    expect(page.locator(".compared tbody td")).to_have_text(["70", "65"])
    page.reload()
    expect(page.locator(".legendtext", has_text=user.says("The other run")).first).to_be_attached()
    user.look("compared")


def test_a_country_in_the_uns_groups(user, page):
    user.click("link", "A country's population")
    user.add(*(f"un/wpp2019/{name}.txt" for name in ("popF", "popM", "mxF", "mxM", "percentASFR", "tfr")))
    user.answer("place", "Kenya")
    user.answer("count_unit", read("guide")["thousands"][user.is_japanese])
    user.answer("day", read("guide")["07-01"][user.is_japanese])
    user.look("files")
    user.click("button", "Run")
    start, end, lower, upper = user.answer_shown()
    assert (round(start / 1e6), start < lower < end < upper, user.actions) == (54, True, 10)
    expect(page.locator("h1")).to_contain_text("Kenya")


def test_a_town(user, page):
    user.click("link", "A town's population")
    user.add("japan/regions/register_municipalities.csv")
    user.answer("town", "31201")
    user.look("files")
    page.reload()
    user.click("button", "Run")
    start, end, lower, upper = user.answer_shown()
    assert (180_000 < start < 190_000, lower < end < upper < start, user.actions) == (True, True, 6)


def test_a_liability(user, page):
    scheme = (
        b"year,age,deaths,exposures\n2019,60-69,41,4300\n2019,70-79,72,3100\n2019,80-89,98,1450\n2019,90-99,39,230\n"
    )
    user.click("link", "The value of pensions")
    user.add(
        "publishers/soa_rp2014.csv",
        "publishers/soa_mp2016_male.csv",
        ("pensions.csv", PENSIONS),
        ("scheme.csv", scheme),
    )
    user.answer("pensioners", re.compile(f"^{read('guide')['male'][user.is_japanese]}"))
    user.answer("standard", "total_males_healthy_annuitant")
    user.answer("table_year", "2014")
    user.answer("interest", "4")
    user.look("files")
    user.click("button", "Run")
    value, lower, upper = user.answer_shown()
    assert (1e9 < lower < value < upper < 1.4e9, user.actions) == (True, 12)
