"""Where a table's parts are in its sheet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from compute.tables import Mask
from service.files.reading.sheet import Sheet

ACROSS: Literal["across"] = "across"

Place = int | Literal["across"] | None
"""Of ages or of years: a column, the header, or nowhere."""


@dataclass(frozen=True)
class Layout:
    """Rows and columns by position. `body` marks the rows that are to be read.

    `keys` name the tables. `spares` do so only if nothing else tells rows apart. `era` has the era of bare years,
    and `year_given` is that of a table which states none.
    """

    header: range
    body: Mask
    age: Place
    year: Place
    values: tuple[int, ...]
    keys: tuple[int, ...] = ()
    spares: tuple[int, ...] = ()
    notes: tuple[int, ...] = ()
    ignored: Mapping[int, str] = field(default_factory=dict)
    era: int | None = None
    year_given: int | None = None
    by_cohorts: bool = False

    def as_options(self, sheet: Sheet, keys: Iterable[int]) -> dict[str, str | None]:
        """What a caller would write to get this layout. `keys` are those that came to be used."""

        def place(at: Place) -> str:
            return sheet.letters(at) if isinstance(at, int) else at or "none"

        first, last = sheet.top + self.header.start + 1, sheet.top + self.header.stop
        unused = {*self.keys, *self.spares, *self.notes, *self.ignored} - set(keys := sorted(keys))
        return {
            "sheet": sheet.name or None,
            "header_rows": f"{first}-{last}" if self.header else "0",
            "age": place(self.age),
            "year": str(self.year_given or place(self.year)),
            "keys": ",".join(map(sheet.letters, keys)) or None,
            "values": _runs(sheet, self.values),
            "ignore": _runs(sheet, sorted(unused)) or None,
        }


def _runs(sheet: Sheet, columns: Iterable[int]) -> str:
    """As `B,D:H`."""
    runs: list[list[int]] = []
    for n in columns:
        if runs and n == runs[-1][-1] + 1:
            runs[-1][1:] = [n]
        else:
            runs.append([n])
    return ",".join(":".join(map(sheet.letters, run)) for run in runs)
