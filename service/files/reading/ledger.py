"""What became of each number of a sheet: it was read, or it was left out for a reason."""

import numpy as np

from compute.tables import Ints
from service.files.reading.labels.figures import NUMBER
from service.files.reading.report import Report
from service.files.reading.sheet import Sheet

READ = "read"


class Ledger:
    """A later entry for a cell replaces an earlier one. Cells without any have the reason `otherwise`."""

    def __init__(self, sheet: Sheet, otherwise: str) -> None:
        self._sheet, self._reasons = sheet, {otherwise: 0}
        self._entries = np.zeros(sheet.codes.shape, np.int8)

    def enter(self, reason: str, rows: Ints | slice, columns: Ints | slice | int = slice(None)) -> None:
        """`rows` and `columns` index the sheet together."""
        self._entries[rows, columns] = self._reasons.setdefault(reason, len(self._reasons))

    def close(self, report: Report) -> None:
        numbers = self._sheet.kinds == NUMBER
        for reason, n in self._reasons.items():
            if count := int((own := numbers & (self._entries == n)).sum()):
                if reason == READ:
                    report.numbers_read += count
                else:
                    report.leave_out(reason, count, self._sheet.cell(*divmod(int(own.argmax()), own.shape[1])))
