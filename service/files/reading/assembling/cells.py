"""All the numbers of one table, in a row, each with its labels and its place in the file."""

from collections.abc import Sequence

import numpy as np

from compute.problems import DataError, Note
from compute.tables import Ints, Mask
from service.files.reading.coded import PER_SIDE, Block
from service.files.reading.sheet import numbered


class Cells:
    """`used` marks those that have not been left out."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._blocks, self.name = blocks, blocks[0].name
        self._ends = np.cumsum([block.values.size for block in blocks])
        self.values = np.concatenate([block.values.ravel() for block in blocks])
        self.ages = np.concatenate([np.maximum.outer(each.rows.ages, each.columns.ages).ravel() for each in blocks])
        self.years = np.concatenate([np.maximum.outer(each.rows.years, each.columns.years).ravel() for each in blocks])
        self.used = np.ones(len(self.values), bool)

    def leave_out(self, which: Mask, reason: str) -> None:
        if not (which := which & self.used).any():
            return
        self.used &= ~which
        for block, own in zip(self._blocks, np.split(which, self._ends[:-1]), strict=True):
            rows, columns = np.divmod(np.flatnonzero(own), len(block.columns.at))
            block.ledger.enter(reason, block.rows.at[rows], block.columns.at[columns])

    def place(self, n: int) -> str:
        which = int(np.searchsorted(self._ends, n, side="right"))
        block = self._blocks[which]
        row, column = divmod(n - int(self._ends[which]) + block.values.size, len(block.columns.at))
        return block.sheet.cell(block.rows.at[row], block.columns.at[column])

    def once(self) -> list[Note]:
        """Refuses two values for one age and year. Of two that are equal, the second is left out."""
        used: Ints = np.flatnonzero(self.used)
        ids, firsts = numbered(self.ages[used], self.years[used] // PER_SIDE)
        if len(firsts) == len(used):
            return []
        again = firsts[ids] != np.arange(len(ids))
        first, second = used[firsts[ids[again]]], used[again]
        differ = ~np.isclose(self.values[first], self.values[second], rtol=0, atol=0, equal_nan=True)
        pair = f"{self.place(int(first[differ.argmax()]))} and {self.place(int(second[differ.argmax()]))}"
        if differ.any():
            message = (
                f"`{self.name}` has two values for one place, in {pair}. If another column tells them apart, name it "
                "in `keys`, `age` or `year`, or choose with `where`. If they belong to two tables, read one at a time "
                "with `range` or `rows`."
            )
            raise DataError("ambiguous_file", message, "keys")
        self.leave_out(np.isin(np.arange(len(self.used)), second), "The same value once more.")
        return [Note("cells_repeated", f"{len(second)} value(s) are given twice, as in {pair}. Each counts once.")]
