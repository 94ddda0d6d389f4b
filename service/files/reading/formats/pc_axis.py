"""PC-Axis, in its default language: statements of the form KEYWORD("of")="a","b"; and then the DATA."""

import re
from collections.abc import Sequence
from itertools import product

from compute.problems import DataError
from service.files.reading.formats.cubes import Dimension, size_of, unfolded
from service.files.reading.report import Bounds, quoted
from service.files.reading.sheet import Sheet

_STATEMENT = re.compile(r'\s*([A-Za-z0-9_-]+)(\[[^\]]*\])?(?:\(((?:"[^"]*"|[ ,])*+)\))?\s*=((?:"[^"]*"|[^";])*+);')
_DATA = re.compile(r"\s*DATA\s*=")


def fits(text: str) -> bool:
    return bool(re.match(r"\s*[A-Z-]+ *=", text) and re.search(r"\b(STUB|HEADING) *=", text))


def sheet(text: str, bounds: Bounds) -> Sheet:
    said, at = {}, 0
    while not (data := _DATA.match(text, at)):
        if not (found := _STATEMENT.match(text, at)):
            message = f"The PC-Axis file has no statement or DATA at {quoted(text[at : at + 99].strip())}."
            raise DataError("unreadable_file", message)
        if not found[2]:
            said[found[1].upper(), "".join(_texts(found[3] or ""))] = _texts(found[4]) or [found[4].strip()]
        at = found.end()

    stub, heading = (said.get((side, ""), []) for side in ("STUB", "HEADING"))
    if absent := [name for name in (*stub, *heading) if ("VALUES", name) not in said]:
        raise DataError("unreadable_file", f"The PC-Axis file has no VALUES for {quoted(absent[0])}.")
    dimensions = [(name, said["VALUES", name]) for name in (*stub, *heading)]
    size_of(dimensions, bounds)
    written = text[data.end() :].rstrip().removesuffix(";")
    bounds.require_cells(len(written) // 20)
    cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s,;"]+', written)]
    if keyed := [said.get(("KEYS", name)) for name in stub if ("KEYS", name) in said]:
        keys = [
            said.get(("CODES" if how == ["CODES"] else "VALUES", n), []) for n, how in zip(stub, keyed, strict=False)
        ]
        cells = _filled(cells, keys, size_of(dimensions[len(stub) :], bounds), dimensions)
    titles = (" ".join(said.get((keyword, ""), [])) for keyword in ("TITLE", "UNITS", "REFPERIOD"))
    return unfolded(dimensions, {"value": list(map(_figure, cells))}, titles, bounds)


def _texts(written: str) -> list[str]:
    """A long text goes on in the next quotes, with no comma between."""
    items = re.findall(r'(?:"[^"]*"\s*)+', written)
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in items]


def _filled(cells: list[str], keys: Sequence[Sequence[str]], across: int, dimensions: Sequence[Dimension]) -> list[str]:
    """With KEYS, each row starts with its labels, and rows of zeros are left out."""
    step = len(keys) + across
    rows = {
        tuple(map(str.strip, cells[n : n + len(keys)])): cells[n + len(keys) : n + step]
        for n in range(0, len(cells), step)
    }
    if [len(each) for each in keys] != [len(labels) for _, labels in dimensions[: len(keys)]]:
        raise DataError("unreadable_file", "The PC-Axis file's CODES do not match its VALUES.")
    filled = [cell for key in product(*keys) for cell in rows.pop(key, ["0"] * across)]
    if rows:
        raise DataError(
            "unreadable_file", f"The PC-Axis file has a row for unknown KEYS: {quoted(str(next(iter(rows))))}."
        )
    return filled


def _figure(cell: str) -> object:
    """The format defines a dash as none."""
    return float(cell) if re.fullmatch(r"-?[0-9]{1,40}\.?[0-9]*", cell) else 0.0 if cell == "-" else cell
