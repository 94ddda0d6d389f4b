"""What a run comes to, in one language: all that its report and its workbook's first sheet say."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from service.files.catalogue import AXES, shape_of
from service.web.charts.catalogue import shown
from service.web.charts.forms import Headline, Json
from service.web.charts.plots import Plot, plot_of
from service.web.words import Language, choice, label, plain, title, translated

_MOST_PLOTS, _MOST_ROWS, _MOST_COLUMNS, _MOST_ASSUMPTIONS, _MOST_LISTED = 8, 12, 7, 240, 12
_SAID_ELSEWHERE = ("kind", "label")


@dataclass(frozen=True)
class Caution:
    """A warning, in `plain` words and as the run gave it."""

    plain: str
    code: str
    message: str


@dataclass(frozen=True)
class Overview:
    language: Language
    title: str
    method: str
    answer: str
    headlines: list[Headline]
    warnings: list[Caution]
    accepted: list[Caution]
    plots: list[Plot]

    def say(self, text: str) -> str:
        return translated(text, self.language)


def overview(run: Mapping[str, Any], spec: Json, result: Json, diagnostics: Json, language: Language) -> Overview:
    def cautions(key: str) -> list[Caution]:
        return [Caution(plain(w["code"], language), w["code"], w["message"]) for w in diagnostics.get(key, ())]

    found, method = shown(spec, result, diagnostics), title(run["kind"], language)
    # A run that is named for one of its areas was made for it, and the others are there to learn from.
    area = run["label"] if any(each.area == run["label"] for each in found.sentences) else None
    plots = (plot_of(chart.figure(language)) for chart in found.charts.values() if chart.area == area)
    return Overview(
        language=language,
        title=run["label"] or method,
        method=method,
        answer=found.answer(language, area),
        headlines=[] if area else found.figures(language),
        warnings=cautions("warnings"),
        accepted=cautions("accepted"),
        plots=list(islice(filter(None, plots), _MOST_PLOTS)),
    )


def key_table(plot: Plot, language: Language) -> list[list[str]]:
    """A header, and a plot's numbers in a few of its years or ages, with the first line's widest band."""
    columns: dict[str, dict[float, float]] = {}
    for mark in plot.marks:
        columns[mark.name] = dict(zip(mark.x, mark.y, strict=True))
        for level in sorted(mark.bands)[-1:]:
            for end, values in zip(("lower", "upper"), mark.bands[level], strict=True):
                columns[translated(f"{mark.name}: {end} {level}%", language)] = dict(zip(mark.x, values, strict=True))
    columns = dict(islice(columns.items(), _MOST_COLUMNS))
    xs = sorted({x for column in columns.values() for x, y in column.items() if np.isfinite(y)})
    step = next(n for n in (1, 2, 5, 10, 20, 50, len(xs)) if len(xs) <= n * (_MOST_ROWS - 1))
    rounded = [x for x in xs if x % step == 0] or xs[::step]
    xs = xs if plot.categories else sorted({xs[0], *rounded[: 2 * _MOST_ROWS], xs[-1]})
    largest = max(abs(y) for column in columns.values() for y in column.values() if np.isfinite(y))
    form = ".3g" if plot.is_log else f",.{int(np.clip(3 - np.floor(np.log10(largest or 1)), 0, 8))}f"
    rows = [
        [plot.categories[int(x)] if plot.categories else f"{x:.6g}"]
        + [f"{y:{form}}" if np.isfinite(y := column.get(x, np.nan)) else "" for column in columns.values()]
        for x in xs
    ]
    return [[plot.x_title, *columns], *rows]


def assumptions(spec: Json, language: Language) -> list[tuple[int, str, str]]:
    """A spec as an outline: each line's depth, label and value. Tables are described, and not printed."""
    lines = list(
        islice(
            _outline({k: v for k, v in spec.items() if k not in _SAID_ELSEWHERE}, 0, language), _MOST_ASSUMPTIONS + 1
        )
    )
    if len(lines) > _MOST_ASSUMPTIONS:
        lines[-1] = (0, "…", translated("The run's spec has the rest.", language))
    return lines


def _outline(node: Json, depth: int, language: Language) -> Iterator[tuple[int, str, str]]:
    def nests(value: Any) -> bool:
        return isinstance(value, dict) or shape_of(value) == "records"

    for key, value in sorted(node.items(), key=lambda item: (item[0] != "kind", nests(item[1]))):
        name = label(key, language)
        if value is None or value == [] or value == {}:
            continue
        if shape_of(value) in ("matrix", "series"):
            yield depth, name, _described(value, language)
        elif nests(value) and len(value) > _MOST_LISTED and (key == "areas" or isinstance(value, list)):
            yield depth, name, translated(f"{len(value):,} entries", language)
        elif nests(value):
            parts = value if isinstance(value, dict) else {str(n): each for n, each in enumerate(value, 1)}
            if within := list(_outline(parts, depth + 1, language)):
                yield from [(depth, name, ""), *within]
        else:
            yield depth, name, title(value, language) if key == "kind" else _in_words(key, value, language)


def _in_words(key: str, value: Any, language: Language) -> str:
    if isinstance(value, list):
        return ", ".join(_in_words(key, each, language) for each in value)
    return f"{value:.10g}" if isinstance(value, float) else str(value) if key == "label" else choice(value, language)


def _described(table: Json, language: Language) -> str:
    spans = [
        f"{axis.capitalize()} {table[axis][0]}" + f"-{table[axis][-1]}" * (len(table[axis]) > 1)
        for axis in AXES
        if table.get(axis)
    ]
    known = [value for value in table["values"] if value is not None] if shape_of(table) == "series" else []
    facts = [f"From {known[0]:,.6g} to {known[-1]:,.6g}"] if known else []
    facts += [f"Per {table['per']:,g}"] if table.get("per", 1) != 1 else []
    return "; ".join(translated(text, language) for text in spans + facts)
