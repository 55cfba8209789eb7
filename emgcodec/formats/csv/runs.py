"""A table's rows, a bounded run at a time, through the scanner in csrc/text/."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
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
    offset: int  # of `text`, among the bytes of `text.chunks`
    blank_line: int = -1  # counted from `first_line`

    def line_number(self, row: int) -> int:
        return self.first_line + int(self.rows[row, 0])

    def line(self, row: int) -> str:
        start = self.end_of(row)
        lines = text.split_lines(text.to_text(self.text[start : self.rows[row, 1]]))
        return text.readable([line for line, _ in lines if line][-1])

    def end_of(self, rows: int) -> int:
        """Return the size of the text of the first `rows` rows."""
        return int(self.rows[rows - 1, 1]) if rows else 0

    def first(self, rows: int) -> "Run":
        size = self.end_of(rows)
        return replace(self, text=self.text[:size], cells=self.cells[:rows], rows=self.rows[:rows])

    def take_apart(
        self, plans: NDArray[np.int32], point: int, outlined: bool
    ) -> tuple[list[NDArray[Any]], bytes]:
        """Return each column's values, and the outline. Styles are filled into `plans`."""
        found = _core.text_take_apart(self.text, self.cells, self.rows, plans, point, outlined)
        pairs = zip(found[0], plans[:, TYPE].tolist(), strict=True)
        return [v.view(np.float64) if kind == DOUBLES else v for v, kind in pairs], found[1]


def runs(table: TextTable, width: int = 0, share: int = 1) -> Iterator[Run]:
    """Yield a table's section of the file. What lies above the rows comes as runs of no rows.

    Runs are sized as if rows had `width` cells, and `share` is as for `text.chunks`.
    """
    capacity = max(1, RUN_CELLS // max(width, table.width))
    cells = np.empty((capacity, table.width, _core.TEXT_CELL_SIZE), np.uint8)
    rows = np.empty((capacity, 3), np.uint32)
    row, line, offset = 0, table.first_line + table.header.lines, table.start
    pending = b""
    chunks = text.chunks(table.path, table.encoding, table.start, table.stop, share)
    for chunk in chain(chunks, [None]):
        pending += chunk or b""
        start = 0
        while start < len(pending):
            if offset < table.offset:
                size = min(table.offset - offset, len(pending) - start)
                yield Run(pending[start : start + size], cells[:0], rows[:0], row, line, offset)
            else:
                rest = memoryview(pending)[start:]
                done = _core.text_scan(table.syntax(), rest, chunk is None, cells, rows)
                size, count = done["bytes"], done["rows"]
                if not size:
                    break
                scanned, blank = pending[start : start + size], done["blank_line"]
                yield Run(scanned, cells[:count], rows[:count], row, line, offset, blank)
                row, line = row + count, line + done["lines"]
            start, offset = start + size, offset + size
        pending = pending[start:]
        if len(pending) > LONGEST_LINE:
            raise InputError(f"line {line} is longer than {LONGEST_LINE >> 20} MiB")
