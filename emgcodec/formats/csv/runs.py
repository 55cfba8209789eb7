"""A table's rows, a bounded run at a time, through the scanner in csrc/text/."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.errors import InputError
from emgcodec.formats.csv import text
from emgcodec.formats.csv.table import TextTable

RUN_CELLS = 1 << 18
LONGEST_LINE = 1 << 23

# The fields of text_column in csrc/text/outline.h; its style follows them.
TYPE, PRECISION, COUNT, LOSSY = range(4)
TEXT, INTEGERS, DOUBLES = range(3)
EVERY_NUMBER = -1
PLAN_FIELDS = 13


@dataclass(frozen=True)
class Run:
    """Whole lines of text, and the rows among them. The next run overwrites its arrays."""

    text: bytes
    cells: NDArray[np.uint8]
    rows: NDArray[np.uint32]  # text_row in csrc/text/scan.h
    first_row: int
    first_line: int
    blank_line: int = -1  # counted from `first_line`

    def line_number(self, row: int) -> int:
        return self.first_line + int(self.rows[row, 0])

    def line(self, row: int) -> str:
        start = int(self.rows[row - 1, 1]) if row else 0
        lines = text.split_lines(text.to_text(self.text[start : self.rows[row, 1]]))
        return text.readable([line for line, _ in lines if line][-1])

    def take_apart(
        self, plans: NDArray[np.int32], point: int, outlined: bool
    ) -> tuple[list[NDArray[Any]], bytes]:
        """Return each column's values, and the outline. Styles are filled into `plans`."""
        found = _core.text_take_apart(self.text, self.cells, self.rows, plans, point, outlined)
        pairs = zip(found[0], plans[:, TYPE].tolist(), strict=True)
        return [v.view(np.float64) if kind == DOUBLES else v for v, kind in pairs], found[1]


def runs(table: TextTable) -> Iterator[Run]:
    """Yield the whole file. What lies above and below the table comes as runs of no rows."""
    capacity = max(1, RUN_CELLS // table.width)
    cells = np.empty((capacity, table.width, _core.TEXT_CELL_SIZE), np.uint8)
    rows = np.empty((capacity, 3), np.uint32)
    row, line, above, ended = 0, table.header.lines + 1, table.offset, False
    pending = b""
    for chunk in chain(text.chunks(table.path, table.encoding), [None]):
        pending += chunk or b""
        start = 0
        while start < len(pending):
            if above or ended:
                size = len(pending) - start if ended else min(above, len(pending) - start)
                above = max(0, above - size)
                yield Run(pending[start : start + size], cells[:0], rows[:0], row, line)
            else:
                rest = memoryview(pending)[start:]
                done = _core.text_scan(table.syntax(), rest, chunk is None, cells, rows)
                size, count, ended = done["bytes"], done["rows"], bool(done["ended"])
                if not size and not ended:
                    break
                scanned = pending[start : start + size]
                yield Run(scanned, cells[:count], rows[:count], row, line, done["blank_line"])
                row, line = row + count, line + done["lines"]
            start += size
        pending = pending[start:]
        if len(pending) > LONGEST_LINE:
            raise InputError(f"line {line} is longer than {LONGEST_LINE >> 20} MiB")
