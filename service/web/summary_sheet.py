"""A workbook's first sheet: the answer, the headline figures, the warnings, and Excel's own charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from compute.tables import Floats
from service.web.charts.plots import Mark, Plot
from service.web.overview import Overview

SUMMARY, CHART_DATA = "Summary", "Chart data"

_MOST_CHARTS, _MOST_WARNINGS, _CHART_ROWS, _LETTERS_A_LINE = 6, 20, 19, 105
_DASHES = {"dash": "dash", "dot": "round_dot"}


def write_summary(book: Any, overview: Overview) -> None:
    """Names reach the charts as references to cells, where they are text. Given directly, one could be a formula."""
    sheet, data = book.add_worksheet(SUMMARY), book.add_worksheet(CHART_DATA)
    sheet.hide_gridlines(2)
    sheet.set_column(0, 1, 55)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    row = _write_words(book, sheet, overview)
    column = 0
    for n, plot in enumerate(overview.plots[:_MOST_CHARTS]):
        chart, column = _chart(book, data, plot, column, overview)
        sheet.insert_chart(row + n * _CHART_ROWS, 0, chart)


def _write_words(book: Any, sheet: Any, overview: Overview) -> int:
    """Gives the first row that is free."""
    wrapped = {"text_wrap": True, "valign": "top"}
    looks: dict[str, dict[str, Any]] = {
        "title": {"bold": True, "font_size": 15},
        "head": {"bold": True},
        "text": {},
        "small": {"font_color": "#505860"},
    }
    formats, row = {name: book.add_format(wrapped | look) for name, look in looks.items()}, 0

    def across(text: str, look: str) -> None:
        nonlocal row
        sheet.merge_range(row, 0, row, 1, "", formats[look])
        sheet.write_string(row, 0, text, formats[look])
        lines = 1 + len(text.encode("cp932", "replace")) * (1.5 if look == "title" else 1) // _LETTERS_A_LINE
        sheet.set_row(row, min(lines * (21 if look == "title" else 15.5), 400))
        row += 1

    across(overview.title, "title")
    across(overview.method, "small")
    across(overview.answer, "head")
    row += 1
    for headline in overview.headlines:
        sheet.write_string(row, 0, headline.label)
        sheet.write_string(row, 1, headline.value, formats["head"])
        row += 1
    row += 1
    across(overview.say("Warnings"), "head")
    for each in overview.warnings[:_MOST_WARNINGS]:
        across(each.plain, "text")
        across(f"{each.message} ({each.code})", "small")
    if not 0 < len(overview.warnings) <= _MOST_WARNINGS:
        across(overview.say("The sheet Warnings has the rest." if overview.warnings else "There are none."), "text")
    return row + 1


def _chart(book: Any, data: Any, plot: Plot, column: int, overview: Overview) -> tuple[Any, int]:
    """Writes its numbers from `column` on, and gives the next that is free."""
    has_bars = any(mark.form == "bar" for mark in plot.marks)
    stacked = {"subtype": "stacked"} if plot.is_stacked or plot.is_pyramid else {}
    form = {"type": "bar" if plot.is_pyramid else "column"} | stacked if has_bars else {"type": "scatter"}
    chart, first, hidden = book.add_chart(form), column, []
    for n, text in enumerate((f"{plot.title} {plot.subtitle * plot.is_pyramid}".strip(), plot.y_title, plot.x_title)):
        data.write_string(n, first, text)
    series = [
        (mark, *each)
        for mark in plot.marks
        if (mark.form == "bar") == has_bars
        for each in _lines(mark, plot, overview)
    ]
    xs = np.unique(np.concatenate([mark.x for mark, *_ in series]))
    for n, x in enumerate(xs, 3):
        data.write_string(n, first, plot.categories[int(x)]) if plot.categories else data.write_number(n, first, x)
    for number, (mark, name, values, is_band) in enumerate(series):
        data.write_string(2, column := column + 1, name)
        known = np.isfinite(values) & ((values > 0) | (not plot.is_log))
        for at, value in zip(np.searchsorted(xs, mark.x[known]), values[known], strict=True):
            data.write_number(3 + at, column, value)
        cells = {key: [CHART_DATA, 3, at, 2 + len(xs), at] for key, at in (("categories", first), ("values", column))}
        chart.add_series({"name": [CHART_DATA, 2, column]} | cells | _look(mark, plot, is_band))
        hidden += [number] * (not mark.in_legend)
    grid = {"visible": True, "line": {"color": "#e2e2e2"}}
    along = {"name": [CHART_DATA, 2, first], "label_position": "low", "major_gridlines": {"visible": False}}
    along |= {} if has_bars else {"min": xs[0], "max": max(xs[-1], xs[0] + 1), "num_format": "0"}
    value = {"name": [CHART_DATA, 1, first], "major_gridlines": grid, "label_position": "low"}
    value |= {"log_base": 10, "crossing": "min"} if plot.is_log else {}
    value |= {"num_format": "#,##0;#,##0"} if plot.is_pyramid else {}
    chart.set_x_axis(value if plot.is_pyramid else along)
    chart.set_y_axis(along if plot.is_pyramid else value)
    chart.set_title({"name": [CHART_DATA, 0, first], "name_font": {"size": 12}})
    chart.set_legend({"position": "bottom", "delete_series": hidden, "none": len(series) < 2})
    chart.show_blanks_as("span")
    chart.set_size({"width": 780, "height": 365})
    return chart, column + 2


def _lines(mark: Mark, plot: Plot, overview: Overview) -> Iterator[tuple[str, Floats, bool]]:
    """A mark's own values, and the ends of its widest band, each with its name and whether it is such an end."""
    yield mark.name, mark.y, False
    for level in sorted(mark.bands)[-1:] if not plot.is_pyramid else ():
        for end, values in zip(("lower", "upper"), mark.bands[level], strict=True):
            yield overview.say(f"{mark.name}: {end} {level}%"), values, True


def _look(mark: Mark, plot: Plot, is_band: bool) -> dict[str, Any]:
    paint = {"color": mark.colour}
    if mark.form == "bar":
        return {"fill": paint, "gap": 0 if plot.is_pyramid else 40}
    line = paint | {
        "width": 0.75 if is_band else 1.75,
        "dash_type": "dash" if is_band else _DASHES.get(mark.dash, "solid"),
    }
    dots = {"type": "circle", "size": 3, "fill": paint, "border": paint}
    return {
        "line": line if "lines" in mark.form else {"none": True},
        "marker": dots if "markers" in mark.form and not is_band else {"type": "none"},
    }
