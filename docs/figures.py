"""Runs the spec on each method's page, and draws the chart that the page shows: `make figures`.

A page's spec is its `json` block, whose files lie in the repository. Records cannot come from a file, so a page may
have a `python` block that prints the spec instead. Its figure is `figures/KIND.CHART.svg`.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from service.files.local import inline_files
from service.specs.execution import accept, execute
from service.web.charts.catalogue import shown
from service.web.charts.plots import plot_of
from service.web.charts.svg import svg

DOCS = Path(__file__).parent
PAGES = sorted(DOCS.glob("methods/*/*.md"))


def specs_in(page: Path) -> list[dict[str, Any]]:
    blocks = re.findall(r"```(json|python)\n(.*?)```", page.read_text(), re.DOTALL)
    texts = [text if language == "json" else _printed(text) for language, text in blocks]
    return [json.loads(text) for text in texts]


def computed(spec: dict[str, Any]) -> list[Any]:
    """The spec, the result and the diagnostics."""
    inline_files(spec, DOCS.parent)
    done = execute(accepted := accept(spec).spec)
    return [json.loads(each) for each in (accepted, done.result, done.diagnostics)]


def figures_of(page: Path) -> dict[Path, str]:
    charts, found = shown(*computed(specs_in(page)[0])).charts, {}
    for name in re.findall(rf"\]\(\.\./\.\./figures/{page.stem}\.(.+?)\.svg\)", page.read_text()):
        if name not in charts or (plot := plot_of(charts[name].figure())) is None:
            raise SystemExit(f"{page.name}: `{name}` is a heat map, or not among {', '.join(charts)}.")
        found[DOCS / f"figures/{page.stem}.{name}.svg"] = svg(plot) + "\n"
    return found


def _printed(script: str) -> str:
    return subprocess.run(
        [sys.executable, "-c", script], cwd=DOCS.parent, stdout=subprocess.PIPE, check=True
    ).stdout.decode()


if __name__ == "__main__":
    for each in (page for page in PAGES if page.stem in sys.argv[1:] or len(sys.argv) == 1):
        for path, drawing in figures_of(each).items():
            path.write_text(drawing)
