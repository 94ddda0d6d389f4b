"""What a reading may be told, and what it says back."""

from dataclasses import dataclass, field
from typing import Literal

from compute.problems import DataError, Note

_MOST_LINES = 50


@dataclass(frozen=True)
class Options:
    """Each settles one doubt. `schemas.datasets.ReadOptions` describes them."""

    sheet: str | None = None
    range: str | None = None
    encoding: str | None = None
    delimiter: Literal["comma", "semicolon", "tab", "bar", "space"] | None = None
    decimal: Literal["point", "comma"] | None = None
    dash: Literal["zero", "missing"] | None = None
    axis: Literal["years", "cohorts"] | None = None
    border: Literal["before", "after"] = "after"
    keys: str | None = None


@dataclass(frozen=True)
class Bounds:
    cells: int = 20_000_000
    unpacked_bytes: int = 2**30

    def require_cells(self, count: int) -> None:
        if count > self.cells:
            message = f"The file has over {self.cells:,} cells, the limit SUIKEI_MAX_FILE_CELLS. Split it."
            raise DataError("too_large", message)


@dataclass
class Report:
    understood: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)

    def say(self, text: str) -> None:
        _add(self.understood, text)

    def skip(self, text: str) -> None:
        _add(self.skipped, text)

    def warn(self, note: Note) -> None:
        if note not in self.warnings and sum(each.code == note.code for each in self.warnings) < _MOST_LINES:
            self.warnings.append(note)

    def take(self, other: "Report") -> None:
        for text in other.understood:
            self.say(text)
        for text in other.skipped:
            self.skip(text)
        for note in other.warnings:
            self.warn(note)


def quoted(cell: str) -> str:
    return f"`{cell[:40]}{'…' * (len(cell) > 40)}`"


def _add(lines: list[str], text: str) -> None:
    if len(lines) <= _MOST_LINES and text not in lines:
        lines.append(text if len(lines) < _MOST_LINES else "And more.")
