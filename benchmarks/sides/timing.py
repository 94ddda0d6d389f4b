"""What the sides that are written in Python share. It needs only NumPy, so that a peer's environment can run it."""

import json
import re
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

Work = Callable[[Any], Callable[[], Any]]
"""From the data to the work that is timed, which gives its answer as numbers, or a function that finds them."""


def main(works: Mapping[str, Work]) -> None:
    name, folder, repeats = sys.argv[1:]
    work, seconds = works[name](dict(np.load(Path(folder, "data.npz")))), []
    for _ in range(int(repeats) + 1):  # the first warms up
        began = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - began)
    megabytes, numbers = peak_megabytes("self"), np.ravel(answer() if callable(answer) else answer).tolist()
    print(json.dumps({"seconds": seconds[1:], "answer": numbers, "megabytes": megabytes}))


def peak_megabytes(process: int | str) -> float:
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) / 1024 if found else np.nan
