"""The few forms that all charts are made of. A table is a Matrix or a Series as on the wire."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np

Json = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their yellow is too faint for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_VIRIDIS = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#d8c800")
_DIVERGING = [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]]
_FEW_POINTS = 8
_AXES = {"ages": "Age (years)", "years": "Year", "cohorts": "Year of birth"}
_GRID = {"gridcolor": "#e6e6e6", "zerolinecolor": "#999999", "automargin": True}


@dataclass(frozen=True)
class Chart:
    """Charts of the same name in two runs can be laid over each other. One of an `area` is shown on request."""

    name: str
    title: str
    draw: Callable[[], Json]
    area: str | None = None

    def figure(self) -> Json:
        figure = self.draw()
        title: Json = {"text": self.title, "x": 0, "xanchor": "left", "xref": "container", "pad": {"l": 8}}
        if levels := dict.fromkeys(f"{trace['meta']}%" for trace in figure["data"] if "meta" in trace):
            title["subtitle"] = {"text": f"Shaded: {' and '.join(levels)}"}
        figure["layout"]["title"] = title
        return figure


@dataclass(frozen=True)
class Headline:
    label: str
    value: str


Shown = Iterator[Chart | Headline]


def figure(traces: Iterable[Json], x: str, y: str, log: bool = False, **layout: Any) -> Json:
    data = list(traces)
    scale = {"type": "log", "dtick": 1, "exponentformat": "power"} if log else {}
    common = {
        "xaxis": {"title": {"text": _AXES.get(x, x)}, **_GRID, "zeroline": False},
        "yaxis": {"title": {"text": _AXES.get(y, y)}, **_GRID, **scale},
        "showlegend": sum(trace.get("showlegend", True) for trace in data) > 1,
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "traceorder": "normal"},
        "margin": {"t": 60, "r": 16, "b": 48, "l": 56},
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
        "mode": "markers" if dots else "lines+markers" if len(x) <= _FEW_POINTS and dash == "solid" else "lines",
        "marker": {"color": colour, "size": 5},
    }
    line = {"color": colour, "dash": dash, "width": 2 if dash == "solid" else 1.4}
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
    dashes = (dash for dash in cycle(("solid", "dash", "dot")) for _ in COLOURS)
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
    if not len(known := np.flatnonzero(np.isfinite(cells(series)))):
        return []
    n = int(known[-1])
    bands = {level: [band["lower"][n], band["upper"][n]] for level, band in (series.get("bands") or {}).items()}
    return estimated({"value": series["values"][n], "bands": bands}, label.format(series[axis_of(series)][n]), form)


def estimated(estimate: Json, label: str, form: str = ".2f") -> list[Headline]:
    """With its widest band."""
    if estimate["value"] is None:
        return []
    level, text = max(estimate.get("bands") or {}, key=int, default=None), f"{estimate['value']:{form}}"
    if level and None not in (ends := estimate["bands"][level]):
        text += f" ({level}%: {ends[0]:{form}} to {ends[1]:{form}})"
    return [Headline(label, text)]


def words(name: str) -> str:
    return (
        name.replace("_", " ")
        .capitalize()
        .replace("Tfr", "TFR")
        .replace("ee carter", "ee-Carter")
        .replace(" lee", " Lee")
    )
