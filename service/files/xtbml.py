"""Probabilities of dying in XTbML, the format of the Society of Actuaries' tables."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from service.files.catalogue import Table, holds_probabilities
from service.files.frames import facts_of
from service.problems import fault, refusal

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def xtbml(name: str, table: Table, label: str | None) -> bytes:
    """A table by age and year, laid out as the Society's generational ones are. Null cells are empty."""
    if not holds_probabilities(name, table):
        detail = "XTbML holds probabilities of dying. Ask for a table whose name ends in `probabilities` or `qx`."
        raise refusal(fault("invalid_value", detail, "format"))
    time, times = ("Year", table["years"]) if table.get("years") else ("Year of birth", table["cohorts"])
    title = _NOT_IN_XML.sub("\ufffd", f"{label}: {name}" if label else name)
    root = Element("XTbML")
    about = {"TableIdentity": 0, "ProviderDomain": "", "ProviderName": "Suikei", "TableReference": ""}
    about |= {"ContentType": "Generational Mortality", "TableName": title, "TableDescription": title}
    about["Comments"] = "; ".join(f"{name}={fact}" for name, fact in facts_of(table).items())
    _fill(SubElement(root, "ContentClassification"), about)[4].set("tc", "3")

    body = SubElement(root, "Table")
    meta = SubElement(body, "MetaData")
    _fill(meta, {"ScalingFactor": 0, "DataType": "Floating Point", "Nation": "", "TableDescription": title})
    for axis, scale, labels in (("Age", "Age", table["ages"]), (time, "Ordinal Date", times)):
        steps = {
            "MinScaleValue": labels[0],
            "MaxScaleValue": labels[-1],
            "Increment": np.gcd.reduce(np.diff(labels)) or 1,
        }
        _fill(SubElement(meta, "AxisDef", id=axis), {"ScaleType": scale, "AxisName": axis} | steps)
    values = SubElement(body, "Values")
    for age, row in zip(table["ages"], np.array(table["values"], dtype=float).tolist(), strict=True):
        line = SubElement(SubElement(values, "Axis", t=str(age)), "Axis")
        for year, q in zip(times, row, strict=True):
            SubElement(line, "Y", t=str(year)).text = np.format_float_positional(q, trim="-") if q == q else None
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _fill(parent: Element, fields: dict[str, object]) -> Element:
    for tag, text in fields.items():
        SubElement(parent, tag).text = str(text)
    return parent
