"""The embedded server's disk. Postgres stops when its log finds no room, so writing ends before that, and a file of
no content holds room in reserve for when something else fills the disk.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

_RESERVE = 48 << 20
_LOW, _LAST = 32 << 20, 16 << 20


class Disk:
    def __init__(self, folder: Path) -> None:
        self._folder, self._reserve = folder, folder / "reserve"

    @property
    def is_low(self) -> bool:
        """Whether there would be little room beside the reserve."""
        return self._free + _RESERVE * self._reserve.exists() < _RESERVE + _LOW

    @property
    def is_exhausted(self) -> bool:
        return self._free < _LAST

    def mind_reserve(self) -> None:
        with suppress(OSError):
            if self.is_exhausted:
                self._reserve.unlink(missing_ok=True)
            elif not self._reserve.exists() and not self.is_low and hasattr(os, "posix_fallocate"):
                with self._reserve.open("wb") as file:
                    os.posix_fallocate(file.fileno(), 0, _RESERVE)

    @property
    def _free(self) -> int:
        return shutil.disk_usage(self._folder).free
