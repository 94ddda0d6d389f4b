"""Draws a Plot as SVG, which needs no script and prints sharply. Every text is escaped."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape
from unicodedata import east_asian_width

import numpy as np

from compute.tables import Floats
from service.web.charts.plots import Mark, Plot

_WIDTH, _TOP, _HEIGHT, _RIGHT, _LINE = 640, 48, 250, 18, 17
_DASHES = {"dash": "7 4", "dot": "2 3"}
_LONGEST_NAME, _GAP = 70, 6


@dataclass(frozen=True)
class _Axis:
    """`at` turns values into pixels."""

    at: Callable[[Floats], Floats]
    ticks: dict[float, str]


def svg(plot: Plot) -> str:
    x, y = _axes(plot, left=0)
    x, y = _axes(plot, left := 34 + max(map(_width, y.ticks.values())))
    bottom, is_slanted = _TOP + _HEIGHT, _is_crowded(x)
    below = bottom + 22 + (0.6 * max(map(_width, x.ticks.values())) if is_slanted else 0)
    titles = (plot.y_title, plot.x_title) if plot.is_pyramid else (plot.x_title, plot.y_title)
    parts = [_text(8, 20, plot.title, 'font-size="15" font-weight="600"'), _text(8, 37, plot.subtitle, 'fill="#555"')]
    for value, label in y.ticks.items():
        level = float(y.at(np.array(value)))
        parts.append(f'<path d="M{left:.0f} {level:.1f}H{_WIDTH - _RIGHT}" stroke="{"#e2e2e2" if value else "#999"}"/>')
        parts.append(_text(left - 6, level + 4, label, 'text-anchor="end"'))
    for value, label in x.ticks.items():
        place = float(x.at(np.array(value)))
        slant = f'text-anchor="end" transform="rotate(-35 {place:.0f} {bottom + 16})"'
        parts.append(_text(place, bottom + 16, label, slant if is_slanted else 'text-anchor="middle"'))
    parts.append(_text((left + _WIDTH) / 2, below + 14, titles[0], 'text-anchor="middle"'))
    parts.append(_text(-_TOP - _HEIGHT / 2, 16, titles[1], 'text-anchor="middle" transform="rotate(-90)"'))
    parts += _pyramid(plot, x, y) if plot.is_pyramid else [*_bars(plot, x, y), *_lines(plot, x, y)]
    legend, height = _legend(plot, below + 36)
    about = f'viewBox="0 0 {_WIDTH} {height:.0f}" role="img" aria-label="{escape(plot.title)}"'
    paper = '<rect width="100%" height="100%" fill="#fff"/>'
    look = 'font-family="system-ui, sans-serif" font-size="12"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {about} {look}>{paper}{"".join(parts + legend)}</svg>'


def _is_crowded(axis: _Axis) -> bool:
    """Whether any two labels would touch if they were written level."""
    places, widths = axis.at(np.array(list(axis.ticks))), np.array([_width(each) for each in axis.ticks.values()])
    return bool((np.diff(places) < (widths[1:] + widths[:-1]) / 2 + _GAP).any())


def _axes(plot: Plot, left: float) -> tuple[_Axis, _Axis]:
    bars = [mark for mark in plot.marks if mark.form == "bar"]
    xs = np.concatenate([mark.x[np.isfinite(mark.y)] for mark in plot.marks])
    ys = [each for mark in plot.marks for each in (mark.y, *(end for band in mark.bands.values() for end in band))]
    if bars:
        ys += [np.zeros(1), *(np.concatenate(ends) for ends in _stacks(plot))]
        xs = np.append(
            xs, [xs.min() - (not plot.is_pyramid) * _step(xs) / 2, xs.max() + _step(xs) / (2 - plot.is_pyramid)]
        )
    values, across, up = np.concatenate(ys), (left, _WIDTH - _RIGHT), (_TOP + _HEIGHT, _TOP)
    if plot.is_pyramid:
        people = _axis(np.append(values, -values), across, margin=0.02)
        return _Axis(people.at, {at: label.lstrip("-") for at, label in people.ticks.items()}), _axis(
            xs, up, whole=True
        )
    x = _axis(xs, across, whole=True)
    named = {float(n): name[:30] for n, name in enumerate(plot.categories)}
    return _Axis(x.at, named or x.ticks), _axis(values, up, margin=0.04, log=plot.is_log)


def _axis(
    values: Floats, ends: tuple[float, float], margin: float = 0, whole: bool = False, log: bool = False
) -> _Axis:
    """`whole` is for years and ages, which have no fractions and no commas."""

    def scaled(these: Floats) -> Floats:
        return np.log10(np.where(these > 0, these, np.nan)) if log else these

    known = scaled(values)[np.isfinite(scaled(values))]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    room = (high - low) * margin if high - low > 1e-9 * abs(high) else 1 if whole else abs(high) / 10 or 1
    low, high = low - room, high + room
    size = 10.0 ** np.floor(np.log10((high - low) / 7))
    step = next(size * n for n in (1, 2, 5, 10) if (high - low) / (size * n) <= 7.5)
    step = max(step, 1) if whole or (log and high - low >= 1) else step
    places = max(0, -int(np.floor(np.log10(step) + 1e-9)))
    ticks = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0
    labels = {10**t: f"{10**t:.2g}" for t in ticks} if log else {t: f"{t:{',' * (not whole)}.{places}f}" for t in ticks}
    return _Axis(lambda these: ends[0] + (scaled(these) - low) / (high - low) * (ends[1] - ends[0]), labels)


def _step(xs: Floats) -> float:
    return float(gaps.min()) if len(gaps := np.diff(np.unique(xs))) else 1.0


def _stacks(plot: Plot) -> Iterator[tuple[Floats, Floats]]:
    """Where each set of bars starts and ends."""
    above = below = np.zeros(1)
    for values in (np.nan_to_num(mark.y) for mark in plot.marks if mark.form == "bar"):
        start = np.where(values >= 0, above, below)
        yield start, start + values
        if plot.is_stacked:
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)


def _bars(plot: Plot, x: _Axis, y: _Axis) -> Iterator[str]:
    bars = [mark for mark in plot.marks if mark.form == "bar"]
    for n, (mark, (start, end)) in enumerate(zip(bars, _stacks(plot), strict=True)):
        width = 0.8 * _step(mark.x) / (1 if plot.is_stacked else len(bars))
        left = mark.x - 0.4 * _step(mark.x) + (0 if plot.is_stacked else n * width)
        yield _boxes(x.at(left), y.at(start), x.at(left + width), y.at(end), mark.colour)


def _pyramid(plot: Plot, x: _Axis, y: _Axis) -> Iterator[str]:
    for mark in plot.marks:
        step = _step(mark.x)
        yield _boxes(x.at(0 * mark.y), y.at(mark.x), x.at(mark.y), y.at(mark.x + step), mark.colour)
        for end in (end for band in mark.bands.values() for end in band):
            yield f'<path d="{_path(x.at(end), y.at(mark.x + step / 2))}" fill="none" stroke="#222" stroke-width=".8"/>'


def _boxes(x0: Floats, y0: Floats, x1: Floats, y1: Floats, colour: str) -> str:
    corners = np.column_stack([x0, y0, x1, y1])
    boxes = (f"M{a:.1f} {b:.1f}H{c:.1f}V{d:.1f}H{a:.1f}z" for a, b, c, d in corners[np.isfinite(corners).all(axis=1)])
    return f'<path d="{"".join(boxes)}" fill="{colour}"/>'


def _lines(plot: Plot, x: _Axis, y: _Axis) -> Iterator[str]:
    lines = [mark for mark in plot.marks if mark.form != "bar"]
    for mark in lines:
        for lower, upper in mark.bands.values():
            xs, ys = x.at(np.append(mark.x, mark.x[::-1])), y.at(np.append(lower, upper[::-1]))
            yield f'<path d="{_path(xs[np.isfinite(ys)], ys[np.isfinite(ys)])}" fill="{mark.colour}" opacity=".16"/>'
    for mark in lines:
        yield _drawn(mark, x.at(mark.x), y.at(mark.y))


def _drawn(mark: Mark, xs: Floats, ys: Floats) -> str:
    pen, found = f'fill="none" stroke="{mark.colour}"', ""
    if "lines" in mark.form:
        dashes = _DASHES.get(mark.dash, "none")
        found += f'<path d="{_path(xs, ys)}" {pen} stroke-width="1.8" stroke-dasharray="{dashes}"/>'
    if "markers" in mark.form:
        dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(xs, ys, strict=True) if np.isfinite(b))
        found += f'<path d="{dots}" {pen} stroke-width="4.5" stroke-linecap="round"/>'
    return found


def _path(xs: Floats, ys: Floats) -> str:
    """It breaks off where a value is unknown."""
    known = np.isfinite(xs + ys)
    moves = np.where(np.append(False, known[:-1]), "L", "M")[: len(known)]
    return "".join(f"{m}{a:.1f} {b:.1f}" for m, a, b in zip(moves[known], xs[known], ys[known], strict=True))


def _legend(plot: Plot, top: float) -> tuple[list[str], float]:
    """With the height of the whole."""
    named, parts, left = [mark for mark in plot.marks if mark.in_legend], [], 8.0
    if len(named) < 2:
        return [], top - 12
    for mark in named:
        width = 44 + _width(name := mark.name[:_LONGEST_NAME])
        if left > 8 and left + width > _WIDTH:
            left, top = 8, top + _LINE
        if mark.form == "bar":
            parts.append(f'<path d="M{left + 8:.0f} {top - 9:.0f}h14v10h-14z" fill="{mark.colour}"/>')
        else:
            parts.append(_drawn(mark, np.array([left + 2, left + 22]), np.full(2, top - 4)))
        parts.append(_text(left + 28, top, name))
        left += width
    return parts, top + 10


def _text(x: float, y: float, words: str, look: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {look}>{escape("".join(filter(str.isprintable, words)))}</text>'


def _width(words: str) -> float:
    return sum(12 if east_asian_width(letter) in "WF" else 6.8 for letter in words)
