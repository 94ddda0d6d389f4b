import re

import pytest

from docs.figures import DOCS, PAGES, computed, figures_of, specs_in


def as_drawn(svg):
    """Its words, and its numbers, whose last digit may differ between machines."""
    return re.sub(r"-?[\d.]+", "", svg), [float(each) for each in re.findall(r"\d+\.?\d*", svg)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_says_when_then_shows_a_spec_that_runs_and_its_figure_and_only_then_the_mathematics(page):
    text = page.read_text()
    places = [text.index(mark) for mark in ("**Use it**", "**Not for**", "## Example", "```", "](../../figures/")]
    assert places == sorted(places)
    assert "$" not in text[: places[-1]]
    first, *others = specs_in(page)
    assert first["kind"] == page.stem
    assert all(computed(spec)[1] for spec in others)
    for path, drawing in figures_of(page).items():
        (words, numbers), (stored_words, stored) = as_drawn(drawing), as_drawn(path.read_text())
        assert words == stored_words, "run `make figures`"
        assert numbers == pytest.approx(stored, abs=1.01), "run `make figures`"


def test_no_figure_is_left_over():
    shown = {name for page in PAGES for name in re.findall(r"figures/([^)]+)\)", page.read_text())}
    assert shown == {path.name for path in (DOCS / "figures").iterdir()}
