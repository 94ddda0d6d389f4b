"""XTbML, the format of the Society of Actuaries' tables: by age, or by age and a year or a duration."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError, fromstring

from compute.problems import DataError
from service.files.reading.facts import valid
from service.files.reading.report import Bounds
from service.files.reading.sheet import Sheet, of_cells

_MOST_AXES = 4


def sheets(content: bytes, bounds: Bounds) -> list[Sheet]:
    """One for each of its tables."""
    if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
        raise DataError("unreadable_file", "The XML declares entities or a document type, which XTbML does not.")
    bounds.require_cells(content.count(b"<"))
    try:
        root = fromstring(content.lstrip())
    except (ParseError, LookupError, ValueError) as error:
        raise DataError("unreadable_file", f"The XML is damaged ({str(error)[:80]}).") from None
    titles = tuple(root.findtext(f"ContentClassification/{tag}") or "" for tag in ("TableName", "TableDescription"))
    facts = valid(dict(re.findall(r"(\w+)=([^;]+)", root.findtext("ContentClassification/Comments") or "")))
    tables = root.findall("Table")
    return [
        replace(_sheet(table), name=f"table {n}" * (len(tables) > 1), titles=titles, facts=facts)
        for n, table in enumerate(tables, start=1)
    ]


def _sheet(table: Element) -> Sheet:
    if (scale := (table.findtext("MetaData/ScalingFactor") or "0").strip()) not in ("0", "0.0"):
        raise DataError("unreadable_file", f"The XTbML table has a ScalingFactor of {scale[:20]}, and only 0 is read.")
    axes = [axis.findtext("AxisName") or axis.get("id") or "" for axis in table.iterfind("MetaData/AxisDef")]
    rows = [row for values in table.iterfind("Values") for row in _rows(values, (), 0)]
    if not rows or len({len(row) for row in rows}) > 1 or len(rows[0]) > len(axes) + 1:
        raise DataError("unreadable_file", "The XTbML table's values do not fit its axes.")
    # A duration is no calendar year, and names a table of its own.
    header = ["duration code" if "duration" in axis.lower() else axis for axis in axes[: len(rows[0]) - 1]]
    return of_cells("", [[*header, "value"], *rows])


def _rows(node: Element, labels: tuple[str, ...], depth: int) -> Iterator[tuple[object, ...]]:
    for child in node if depth <= _MOST_AXES else ():
        own = (*labels, child.attrib["t"]) if "t" in child.attrib else labels
        if child.tag == "Y":
            text = (child.text or "").strip()
            yield (*own, float(text) if re.fullmatch(r"-?[0-9]{0,9}\.[0-9]+", text) else text)
        else:
            yield from _rows(child, own, depth + 1)
