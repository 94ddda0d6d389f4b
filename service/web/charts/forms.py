"""The few forms that all charts are made of. A table is a Matrix or a Series as on the wire."""

import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from service.web.words import Language, translated

Json = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their yellow is too faint for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_VIRIDIS = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#d8c800")
_DIVERGING = [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]]
_FEW_POINTS = 8
_IN_WORDS = {"female": "Women", "male": "Men", "tfr": "TFR", "lee_carter": "Lee-Carter"}
_IN_WORDS |= {"horizontal_lee_carter": "Horizontal Lee-Carter", "lee_miller": "Lee-Miller", "li_lee": "Li-Lee"}
_WORDED = ("text", "name", "prefix", "hovertemplate", "x")
_AXES = {"ages": "Age (years)", "years": "Year", "cohorts": "Year of birth"}
_GRID = {"gridcolor": "#e6e6e6", "zerolinecolor": "#999999", "automargin": True}


@dataclass(frozen=True)
class Chart:
    """Charts of the same name in two runs can be laid over each other. One of an `area` is shown on request."""

    name: str
    title: str
    draw: Callable[[], Json]
    area: str | None = None

    def figure(self, language: Language = "en") -> Json:
        figure = self.draw()
        title: Json = {"text": self.title, "x": 0, "xanchor": "left", "xref": "container", "pad": {"l": 8}}
        if levels := dict.fromkeys(f"{trace['meta']}%" for trace in figure["data"] if "meta" in trace):
            title["subtitle"] = {"text": f"Shaded: {' and '.join(levels)}"}
        figure["layout"]["title"] = title
        return figure if language == "en" else dict(_worded(figure, partial(translated, language=language)))

    def for_plotly(self, language: Language) -> Json:
        """Plotly reads tags in a text, and names may be a user's."""
        return dict(_worded(self.figure(language), partial(html.escape, quote=False)))


def _worded(node: Any, change: Callable[[str], str], key: str = "") -> Any:
    """A figure with `change` made to each text that is shown."""
    if isinstance(node, dict):
        return {name: _worded(child, change, name) for name, child in node.items()}
    if isinstance(node, list) and node and isinstance(node[0], dict | str):
        return [_worded(child, change, key) for child in node]
    return change(node) if isinstance(node, str) and key in _WORDED else node


@dataclass(frozen=True)
class Headline:
    label: str
    value: str


@dataclass(frozen=True)
class Sentence:
    """A run's sentences are its answer, which comes before all else. An `area` has an answer of its own."""

    text: str
    area: str | None = None


Shown = Iterator[Chart | Headline | Sentence]


def figure(traces: Iterable[Json], x: str, y: str, log: bool = False, **layout: Any) -> Json:
    data = list(traces)
    scale = {"type": "log", "dtick": 1, "exponentformat": "power"} if log else {}
    common = {
        "xaxis": {"title": {"text": _AXES.get(x, x)}, **_GRID, "zeroline": False},
        "yaxis": {"title": {"text": _AXES.get(y, y)}, **_GRID, **scale},
        "showlegend": sum(trace.get("showlegend", True) for trace in data) > 1,
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "traceorder": "normal"},
        "margin": {"t": 60, "r": 16, "b": 60, "l": 56},
    }
    return {"data": data, "layout": common | layout}


def axis_of(table: Json) -> str:
    """That of a Series, or of a Matrix's columns."""
    return next(axis for axis in ("years", "cohorts", "ages") if table.get(axis))


def cells(table: Json) -> Any:
    return np.array(table["values"], dtype=float)


def row(table: Json, age: int) -> Json:
    """One age of a Matrix as a Series, with its bands."""
    n, axis = table["ages"].index(age), axis_of(table)
    bands = {level: {end: values[n] for end, values in band.items()} for level, band in table.get("bands", {}).items()}
    return {axis: table[axis], "values": table["values"][n], "bands": bands, "period": table.get("period")}


def trace(
    x: Sequence[Any], y: Any, name: str, colour: str, dash: str = "solid", dots: bool = False, **more: Any
) -> Json:
    """A few points are marked, so that nobody takes the line between them for data."""
    look = {
        "mode": "markers" if dots else "lines+markers" if len(x) <= _FEW_POINTS else "lines",
        "marker": {"color": colour, "size": 5},
    }
    line = {"color": colour, "dash": dash, "width": 2 if dash == "solid" else 1.7}
    return {
        "type": "scatter",
        "x": list(x),
        "y": np.asarray(y, dtype=float).tolist(),
        "name": name,
        "line": line,
        **look,
        **more,
    }


def line(series: Json, name: str, colour: str = COLOURS[0], dash: str = "solid", **more: Any) -> list[Json]:
    """A Series over its bands. A period is drawn at its middle."""
    x, fan = series[axis_of(series)], []
    if period := series.get("period"):
        x = [year + (period - 1) / 2 for year in x]
    shade = "rgba({}, {}, {}, 0.16)".format(*bytes.fromhex(colour[1:]))
    for level, band in (series.get("bands") or {}).items():
        edge = {
            "type": "scatter",
            "x": x,
            "mode": "lines",
            "line": {"width": 0},
            "legendgroup": name,
            "showlegend": False,
            "meta": level,
        }
        fan += [edge | {"y": band["lower"], "name": f"{name}: lower {level}%"}]
        fan += [edge | {"y": band["upper"], "name": f"{name}: upper {level}%", "fill": "tonexty", "fillcolor": shade}]
    return [*fan, trace(x, series["values"], name, colour, dash, legendgroup=name, **more)]


def coloured(names: Iterable[str]) -> Iterable[tuple[str, str]]:
    return zip(names, cycle(COLOURS))


def lines(named: Mapping[str, Json | None], y: str, **layout: Any) -> Json:
    """Series over one axis. Those that are None are passed over."""
    known = {name: series for name, series in named.items() if series}
    dashes = cycle(("solid", "dash", "dot"))  # so that no two are told apart by colour alone
    traces = [
        each
        for (name, colour), dash in zip(coloured(known), dashes, strict=False)
        for each in line(known[name], name, colour, dash)
    ]
    return figure(traces, axis_of(next(iter(known.values()))), y, **layout)


def grouped(records: Sequence[Json], by: str, x: str, y: str) -> list[Json]:
    """A line for each value of `by`."""
    groups = {
        name: [each for each in records if each[by] == name] for name in dict.fromkeys(each[by] for each in records)
    }
    return [
        trace([each[x] for each in groups[name]], [each[y] for each in groups[name]], name, colour)
        for name, colour in coloured(groups)
    ]


def some_columns(table: Json, most: int = 5) -> list[tuple[int, Any, str]]:
    """Evenly spaced years or cohorts that have values: each one's label, values and colour, from dark to light."""
    values, labels = cells(table), table[axis_of(table)]
    filled = np.flatnonzero(np.isfinite(values).any(axis=0))
    picked = filled[np.unique(np.linspace(0, len(filled) - 1, most).round().astype(int))] if len(filled) else filled
    return [(labels[n], values[:, n], colour) for n, colour in zip(picked, _VIRIDIS, strict=False)]


def curves(table: Json, y: str, log: bool = False) -> Json:
    """Some columns of a Matrix, by age."""
    return figure(
        (trace(table["ages"], values, str(label), colour) for label, values, colour in some_columns(table)),
        "ages",
        y,
        log,
    )


def heat(table: Json, unit: str, signed: bool = True) -> Json:
    """A few wild cells must not pale all the others, so the scale ends at the 98th percentile."""
    values, axis = cells(table), axis_of(table)
    reach = float(np.quantile(np.abs(values[np.isfinite(values)]), 0.98)) if np.isfinite(values).any() else 1.0
    scale = {"colorscale": _DIVERGING, "zmin": -reach, "zmax": reach} if signed else {"colorscale": "Viridis"}
    bar = {"title": {"text": unit, "side": "right"}, "thickness": 12}
    heatmap = {
        "type": "heatmap",
        "x": table[axis],
        "y": table["ages"],
        "z": values.tolist(),
        "colorbar": bar,
        "hoverongaps": False,
    }
    return figure([heatmap | scale], axis, "ages")


def bars(
    x: Sequence[Any], named: Mapping[str, Any], x_title: str, y: str, stacked: bool = False, over: Iterable[Json] = ()
) -> Json:
    traces = [
        {
            "type": "bar",
            "x": list(x),
            "y": np.asarray(named[name], dtype=float).tolist(),
            "name": name,
            "marker": {"color": colour},
        }
        for name, colour in coloured(named)
    ]
    return figure([*traces, *over], x_title, y, barmode="relative" if stacked else "group")


def last(series: Json, label: str, form: str = ".2f") -> list[Headline]:
    """The last value that is known, with its widest band. `label` may use {} for its year."""
    return [
        each
        for year, estimate in _known(series)[-1:]
        for each in estimated(estimate, label.replace("{}", _years(year, series), 1), form)
    ]


def estimated(estimate: Json, label: str, form: str = ".2f") -> list[Headline]:
    """With its widest band."""
    if estimate["value"] is None:
        return []
    band = " ({}%: {} to {})".format(*widest) if (widest := _widest(estimate, form)) else ""
    return [Headline(label, f"{estimate['value']:{form}}{band}")]


def stated(estimate: Json, subject: str, form: str = ".2f") -> list[Sentence]:
    if estimate["value"] is None:
        return []
    return [Sentence(f"{subject} is {estimate['value']:{form}}."), *_band(estimate, form)]


def course(series: Json, subject: str, form: str = ".2f", past: Json | None = None) -> list[Sentence]:
    """Where a Series ends, from the end of its `past` or from its own start."""
    starts, ends = _known(past or series), _known(series)
    if not starts or not ends:
        return []
    (then, first), (year, final) = starts[-1 if past else 0], ends[-1]
    if then >= year:
        return stated(final, f"{subject} in {_years(year, series)}", form)
    start, end = _years(then, past or series), _years(year, series)
    text = f"{subject} goes from {first['value']:{form}} in {start} to {final['value']:{form}} in {end}."
    return [Sentence(text), *_band(final, form)]


def _years(label: int, series: Json) -> str:
    """A period is labelled by its first year, but its value is that of them all."""
    period = series.get("period") or 1
    return f"{label}-{label + period - 1}" if period > 1 else str(label)


def _band(estimate: Json, form: str) -> list[Sentence]:
    widest = _widest(estimate, form)
    return [Sentence("Its {}% band runs from {} to {}.".format(*widest))] if widest else []


def _widest(estimate: Json, form: str) -> tuple[str, str, str] | None:
    """The level and the ends."""
    level = max(estimate.get("bands") or {}, key=int, default=None)
    if level is None or None in (ends := estimate["bands"][level]):
        return None
    return level, f"{ends[0]:{form}}", f"{ends[1]:{form}}"


def _known(series: Json) -> list[tuple[int, Json]]:
    """Each label that has a value, with that as an Estimate."""
    bands = (series.get("bands") or {}).items()
    return [
        (label, {"value": value, "bands": {level: [band["lower"][n], band["upper"][n]] for level, band in bands}})
        for n, (label, value) in enumerate(zip(series[axis_of(series)], series["values"], strict=True))
        if value is not None
    ]


def words(name: str) -> str:
    """A name in a spec or a result, for a legend."""
    text = _IN_WORDS.get(name) or name.replace("_", " ")
    return text[:1].upper() + text[1:]
