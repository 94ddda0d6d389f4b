"""Starts Suikei's own processes, for the tests and the benchmarks. Everything stays on loopback."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import IO

SUIKEI = [sys.executable, "-m", "service"]
_KEPT = ("SUIKEI_POSTGRES_BIN",)


def environment(**settings: object) -> dict[str, str]:
    """This process's, with only these settings of Suikei's."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SUIKEI_") or name in _KEPT}
    settings = {"log_level": "warning"} | settings
    return inherited | {f"SUIKEI_{name.upper()}": str(value) for name, value in settings.items()}


class Launched:
    """One command that runs until it is stopped. `log` takes its standard error."""

    def __init__(self, *arguments: str, log: IO[str] | None = None, **settings: object) -> None:
        self.process = subprocess.Popen(
            [*SUIKEI, *arguments], env=environment(**settings), stdout=subprocess.PIPE, stderr=log, text=True
        )

    def stop(self) -> int:
        self.process.terminate()
        self.process.wait(60)
        assert self.process.stdout
        self.process.stdout.close()
        return self.process.returncode


class Serving(Launched):
    """A `suikei serve` that is ready."""

    def __init__(
        self, folder: Path, workers: int, port: int = 0, log: IO[str] | None = None, **settings: object
    ) -> None:
        super().__init__("serve", f"--port={port}", f"--workers={workers}", f"--data-dir={folder}", log=log, **settings)
        assert self.process.stdout
        self.welcome = self.process.stdout.readline()
        if not (found := re.search(r"http://[\d.]+:(\d+)", self.welcome)):
            self.process.wait()
            raise ConnectionError("The service did not start.")
        self.url, self.port = found[0], int(found[1])
