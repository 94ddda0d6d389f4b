"""Writes learned constants as a module of `compute`, which reads no files."""

import hashlib
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

_MODULE = '''"""Written by `python -m learning.{topic}`. Do not edit.

{source}
"""

from compute.{topic}.forecast.course import Constants

# fmt: off
CONSTANTS = Constants(
    version="{version}",
{fields}
)
# fmt: on
'''


def write(topic: str, constants: Any, source: str) -> None:
    """The version is the hash of the numbers, so it changes whenever they do."""
    lines = []
    for name, value in asdict(constants).items():
        if isinstance(value, float):
            lines.append(f"    {name}={value:.5g},")
        elif name != "version":
            numbers = ", ".join(f"{x:.5g}" for x in np.asarray(value)) + ","
            lines += [
                f"    {name}=(",
                *textwrap.wrap(numbers, 120, initial_indent=" " * 8, subsequent_indent=" " * 8),
                "    ),",
            ]
    version = hashlib.sha256((fields := "\n".join(lines)).encode()).hexdigest()[:12]
    target = Path(__file__).parent.parent / "compute" / topic / "forecast" / "learned.py"
    target.write_text(_MODULE.format(topic=topic, source=textwrap.fill(source, 116), version=version, fields=fields))
    print(f"Wrote version {version} to {target}.")
