"""Writes learned constants as modules of `compute`, which reads no files."""

import hashlib
import textwrap
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

_MODULE = '''"""Written by `python -m learning.{topic}`. Do not edit.

{source}
"""

from {module} import {type}

# fmt: off
{name} = {type}(
{body}
)
# fmt: on
'''


def write(topic: str, constants: Any, source: str) -> None:
    """The version is the hash of the numbers, so it changes whenever they do. A dataclass within gets a module."""
    within = {each.name: value for each in fields(constants) if is_dataclass(value := getattr(constants, each.name))}
    version = hashlib.sha256("".join(map(_numbers, (constants, *within.values()))).encode()).hexdigest()[:12]
    _write(topic, "learned", constants, f'    version="{version}",\n{_numbers(constants)}', source)
    for name, value in within.items():
        _write(topic, f"learned_{name}", value, _numbers(value), source)
    print(f"Wrote version {version} to compute/{topic}/forecast.")


def _write(topic: str, file: str, record: Any, body: str, source: str) -> None:
    kind = type(record)
    names = {"module": kind.__module__, "type": kind.__name__, "name": kind.__name__.upper()}
    text = _MODULE.format(topic=topic, source=textwrap.fill(source, 116), body=body, **names)
    (Path(__file__).parent.parent / "compute" / topic / "forecast" / f"{file}.py").write_text(text)


def _numbers(record: Any) -> str:
    lines = []
    for name, value in vars(record).items():
        if isinstance(value, float):
            lines.append(f"    {name}={value:.5g},")
        elif name != "version" and not is_dataclass(value):
            numbers = ", ".join(f"{x:.5g}" for x in np.asarray(value)) + ","
            lines += [
                f"    {name}=(",
                *textwrap.wrap(numbers, 120, initial_indent=" " * 8, subsequent_indent=" " * 8),
                "    ),",
            ]
    return "\n".join(lines)
