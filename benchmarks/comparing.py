"""Times two sides in turn, each a median over the rounds, and checks that their answers agree."""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import psutil

from benchmarks.serving import Server
from benchmarks.sides.timing import peak_megabytes

ROUNDS = 3
_ROOT = Path(__file__).parent.parent
_PROGRAMS = {
    "ours": [sys.executable, "-m", "benchmarks.sides.ours"],
    "plain": [sys.executable, "-m", "benchmarks.sides.plain"],
    "pystmomo": [str(_ROOT / ".peers/bin/python"), "-m", "benchmarks.sides.of_pystmomo"],
    "gnm": ["Rscript", "benchmarks/sides/of_gnm.R"],
}


@dataclass(frozen=True)
class Timed:
    seconds: Sequence[float]
    answer: Sequence[float]
    megabytes: float


@dataclass(frozen=True)
class Side:
    name: str
    timed: Callable[[], Timed]


def in_process(folder: str, program: str, work: str, repeats: int, name: str = "") -> Side:
    """One of the `sides`, on the data in `folder`."""
    command = [*_PROGRAMS[program], work, folder, str(repeats)]
    return Side(name or program, lambda: Timed(**json.loads(subprocess.check_output(command, cwd=_ROOT))))


def round_trip(server: Server, spec: Any, answer: Callable[[Any], Any], repeats: int) -> Side:
    """From the request to the last byte of the result. The memory is that of the server's one computing child."""

    def timed() -> Timed:
        body, seconds = orjson.dumps(spec), []
        for _ in range(repeats + 1):  # the first warms up
            began = time.perf_counter()
            content, _ = server.ask("POST", "/v1/runs", body, Prefer="wait=60")
            seconds.append(time.perf_counter() - began)
        family = psutil.Process(server.process.pid).children(True)
        (child,) = (each for each in family if "service.jobs.child" in each.cmdline())
        return Timed(seconds[1:], np.ravel(answer(orjson.loads(content))).tolist(), peak_megabytes(child.pid))

    return Side("ours", timed)


def compare(
    title: str, ours: Side, peer: Side, tolerance: float | None, target: float | None = None, rounds: int = ROUNDS
) -> list[object]:
    """The answers must agree within `tolerance`. With None, ours is a deviance that must be no worse."""
    if peer.name == "gnm" and not _has_gnm():
        return [title, "", "R with gnm is not installed", "", target, ""]
    (a, we), (b, they) = in_turn(ours, peer, rounds)
    agree = (
        we.answer[0] <= they.answer[0] * (1 + 1e-9)
        if tolerance is None
        else np.allclose(we.answer, they.answer, rtol=tolerance, atol=0)
    )
    assert agree, f"{title}: the answers differ: {we.answer[:5]} and {they.answer[:5]}"
    memory = f"{we.megabytes:.0f}, {they.megabytes:.0f}"
    return [title, shown(a), f"{peer.name} {shown(b)}", judged(b / a, target), target or "", memory]


def in_turn(first: Side, second: Side, rounds: int = ROUNDS) -> list[tuple[float, Timed]]:
    taken = [(first.timed(), second.timed()) for _ in range(rounds)]
    return [
        (float(np.median([s for each in side for s in each.seconds])), side[-1]) for side in zip(*taken, strict=True)
    ]


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def judged(ratio: float, target: float | None) -> str:
    return f"**{float(f'{ratio:.3g}'):,g}**" + (", missed" if ratio < (target or 0) else "")


def _has_gnm() -> bool:
    command = ["Rscript", "-e", "library(gnm)"]
    return bool(shutil.which("Rscript")) and not subprocess.run(command, capture_output=True).returncode
