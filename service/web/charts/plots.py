"""A Plotly figure as plain lines and bars, for whatever shows it without Plotly: SVG, a spreadsheet, a table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from compute.tables import Floats
from service.web.charts.forms import Json


@dataclass(frozen=True)
class Mark:
    """One line or one set of bars. `x` are positions among the plot's `categories`, if it has any."""

    name: str
    x: Floats
    y: Floats
    colour: str
    dash: str
    form: str
    """`lines`, `markers`, `lines+markers` or `bar`."""
    in_legend: bool
    bands: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)


@dataclass(frozen=True)
class Plot:
    """In a pyramid `x` are still the ages, which are drawn upward."""

    title: str
    subtitle: str
    x_title: str
    y_title: str
    marks: list[Mark]
    categories: list[str]
    is_log: bool
    is_stacked: bool
    is_pyramid: bool


def plot_of(figure: Json) -> Plot | None:
    """None for a heat map, or a figure without numbers. Of a pyramid, its last year."""
    traces, layout, frames = figure["data"], figure["layout"], figure.get("frames")
    if any(trace["type"] == "heatmap" for trace in traces):
        return None
    title, (x_title, y_title) = layout["title"], (layout[axis]["title"]["text"] for axis in ("xaxis", "yaxis"))
    subtitle = title.get("subtitle", {}).get("text", "")
    if frames:
        pairs = zip(traces, frames[-1]["data"], strict=True)
        traces = [trace | {"x": trace["y"], "y": last["x"]} | _whiskers(last) for trace, last in pairs]
        x_title, y_title, subtitle = y_title, x_title, frames[-1]["name"]
    is_named = any(trace["type"] == "bar" and isinstance(x, str) for trace in traces for x in trace["x"][:1])
    categories = list(dict.fromkeys(x for trace in traces for x in trace["x"])) if is_named else []
    marks, edges = [], list[Json]()
    for trace in traces:
        if "meta" in trace:  # a band's edges come before their line
            edges.append(trace)
            continue
        pairs = zip(edges[::2], edges[1::2], strict=True)
        bands = trace.get("bands") or {int(a["meta"]): (_numbers(a["y"]), _numbers(b["y"])) for a, b in pairs}
        x = _numbers([categories.index(x) if categories else _place(x) for x in trace["x"]])
        colour, dash = trace["marker"]["color"], trace.get("line", {}).get("dash", "solid")
        form, edges = trace.get("mode", "bar"), []
        marks.append(
            Mark(trace["name"], x, _numbers(trace["y"]), colour, dash, form, trace.get("showlegend", True), bands)
        )
    if not (marks := [mark for mark in marks if np.isfinite(mark.y).any()]):
        return None
    is_log, is_stacked = layout["yaxis"].get("type") == "log", layout.get("barmode") == "relative"
    return Plot(title["text"], subtitle, x_title, y_title, marks, categories, is_log, is_stacked, bool(frames))


def _whiskers(bars: Json) -> Json:
    """As a band of level 0: the axis's title has the level."""
    if not (reach := bars.get("error_x")):
        return {}
    return {"bands": {0: (_numbers(bars["x"]) - reach["arrayminus"], _numbers(bars["x"]) + reach["array"])}}


def _place(x: float | str) -> float:
    """A month is written as 2020-03."""
    return int(x[:4]) + (int(x[5:]) - 1) / 12 if isinstance(x, str) else x


def _numbers(values: Any) -> Floats:
    return np.array(values, dtype=float)
