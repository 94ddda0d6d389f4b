"""A run as one HTML file. The template escapes whatever it is given, and the file's own policy lets it load nothing."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from service.web.charts.forms import Json
from service.web.charts.svg import svg
from service.web.overview import assumptions, key_table, overview
from service.web.words import Language

POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"

_MOST_TABLES, _MOST_INPUTS = 3, 60


def report_of(run: Mapping[str, Any], spec: Json, result: Json, diagnostics: Json, language: Language) -> str:
    found = overview(run, spec, result, diagnostics, language)
    tabled = [plot for plot in found.plots if not plot.is_pyramid][:_MOST_TABLES]
    return _template().render(
        policy=POLICY,
        run=run,
        inputs=run["provenance"]["inputs"][:_MOST_INPUTS],
        overview=found,
        say=found.say,
        figures=[Markup(svg(plot)) for plot in found.plots],
        tables=[(plot, key_table(plot, language)) for plot in tabled],
        assumptions=assumptions(spec, language),
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("service.web", "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html")
