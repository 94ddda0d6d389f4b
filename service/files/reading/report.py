"""What a reading may be told, and what it says back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from compute.problems import DataError, Note, listed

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
    header_rows: str | None = None
    rows: str | None = None
    age: str | None = None
    year: str | None = None
    year_offset: int | None = None
    keys: str | None = None
    values: str | None = None
    ignore: str | None = None
    where: str | None = None


@dataclass(frozen=True)
class Bounds:
    cells: int = 20_000_000
    unpacked_bytes: int = 2**30

    def require_cells(self, count: int) -> None:
        if count > self.cells:
            message = f"The file has over {self.cells:,} cells, the limit SUIKEI_MAX_FILE_CELLS. Split it."
            raise DataError("too_large", message)

    def require_unpacked(self, size: int) -> None:
        if size > self.unpacked_bytes:
            message = f"The file unpacks to over {self.unpacked_bytes >> 20} MB, the limit SUIKEI_MAX_UNPACKED_MB."
            raise DataError("too_large", message)


@dataclass(frozen=True)
class Doubt:
    """A warning, with the tables that it concerns. None stands for all."""

    code: str
    message: str
    tables: list[str] | None


@dataclass
class LeftOut:
    """So many numbers were not read, for one reason."""

    reason: str
    count: int
    first: str


@dataclass
class Report:
    """`layouts` are written as the options that would give them."""

    understood: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    layouts: list[dict[str, str | None]] = field(default_factory=list)
    corner: dict[str, object] | None = None
    numbers_read: int = 0
    left_out: dict[str, LeftOut] = field(default_factory=dict)
    notes: dict[Note, dict[str, None]] = field(default_factory=dict)

    def say(self, text: str) -> None:
        _add(self.understood, text)

    def skip(self, text: str) -> None:
        _add(self.skipped, text)

    def warn(self, note: Note, tables: Iterable[str] = ()) -> None:
        """Without `tables`, it concerns all."""
        self.notes.setdefault(note, {}).update(dict.fromkeys(tables))

    def leave_out(self, reason: str, count: int, first: str) -> None:
        self.left_out.setdefault(reason, LeftOut(reason, 0, first)).count += count

    def take(self, other: "Report") -> None:
        for text in other.understood:
            self.say(text)
        for text in other.skipped:
            self.skip(text)
        for note, tables in other.notes.items():
            self.warn(note, tables)
        self.layouts += other.layouts
        self.corner = self.corner or other.corner

    def doubts(self, every: int) -> list[Doubt]:
        """The warnings of a file with `every` tables. Very many of one code are joined, so that none is lost."""
        found: dict[str, list[Doubt]] = {}
        for note, tables in self.notes.items():
            own, some = found.setdefault(note.code, []), list(tables) if 0 < len(tables) < every else None
            if len(own) < _MOST_LINES:
                subject = f"{listed(map(quoted, some), 3)}: " if some else ""
                own.append(Doubt(note.code, subject + note.message, some))
            elif len(own) == _MOST_LINES:
                own.append(Doubt(note.code, f"More tables have doubts of this kind, such as: {note.message}", some))
            elif own[-1].tables is not None:
                own[-1].tables.extend(tables)
        return [doubt for own in found.values() for doubt in own]


def quoted(cell: str) -> str:
    return f"`{cell[:40]}{'…' * (len(cell) > 40)}`"


def _add(lines: list[str], text: str) -> None:
    if len(lines) <= _MOST_LINES and text not in lines:
        lines.append(text if len(lines) < _MOST_LINES else "And more.")


def unread(sheet: str, error: DataError) -> Note:
    return Note("sheet_unread", f"{quoted(sheet)} was left out. To read it, name it in `sheet`. {error.message}")
