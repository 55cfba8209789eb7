"""A first pass over a table: how long each column is, and what holds its numbers."""

import hashlib
import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.errors import InputError
from emgcodec.formats.csv import runs, text
from emgcodec.formats.csv.clock import TimeSample
from emgcodec.formats.csv.table import TextTable

_GROUPED = re.compile(r"[-+]?\d{1,3}([,.'\s]\d{3})+([.,]\d+)?")


class Survey:
    """By column, the fields of text_tally in csrc/text/scan.h over the whole file.

    Attributes
    ----------
    times, digests : dict
        A sample and a hash of each column in `watched`.
    below : bool
        Text follows the end of the table.
    """

    def __init__(self, table: TextTable, watched: Collection[int]) -> None:
        self._table = table
        self.numbers, self.words, self.filled, self.scale, self.digits = np.zeros(
            (5, table.width), np.int64
        )
        self.size = np.full(table.width, -(1 << 20))
        self.times = {column: TimeSample() for column in watched}
        self.digests = {column: hashlib.sha256() for column in watched}
        self.blank_line = 0
        self.below = False
        self._first_words: dict[int, tuple[int, str]] = {}
        for run in runs.runs(table):
            if run.blank_line >= 0 and len(run.rows) and run.blank_line < run.rows[-1, 0]:
                self.blank_line = self.blank_line or run.first_line + run.blank_line
            if table.header.block_fields and (run.first_row or len(run.rows)):
                self._check_blocks(run)
            if len(run.rows):
                self._add(run)
            elif run.first_row and table.header.ends_at_blank:
                self.below |= bool(run.text.strip(b" \t\r\n,;"))
        self.rows = int(self.filled.max())

    def check_numbers(self, column: int) -> None:
        """Refuse a column of numbers with some text in it. One that is mostly text passes."""
        if not self.words[column]:
            return
        line, word = self._first_words[column]
        if _GROUPED.fullmatch(word):
            raise InputError(
                f"line {line}: {word!r} has a thousands separator or another decimal "
                "mark than the rest; save the file with plain numbers"
            )
        if self.words[column] < self.numbers[column]:
            raise InputError(
                f"line {line}: {word[:40]!r} is not a number like "
                "the rest of its column; correct it, or empty the cell to mark a missing sample"
            )

    def _check_blocks(self, run: runs.Run) -> None:
        for key, first in self._table.header.block_fields.items():
            for line in re.findall(re.escape(key.encode()) + rb"[^\r\n]*", run.text):
                if self._table.dialect.filled_cells(text.readable(text.to_text(line)))[1:] != first:
                    raise InputError(f"the blocks differ in {key[:-1]}; export them one at a time")

    def _add(self, run: runs.Run) -> None:
        table = self._table
        for row in np.flatnonzero(run.rows[:, 2])[:1]:
            raise InputError(
                f"line {run.line_number(row)} has {run.rows[row, 2]} cells "
                f"where others have {table.width}"
            )
        numbers, words, first_word, filled, scale, size, digits = _core.text_tally(run.cells).T
        for column in np.flatnonzero((words > 0) & (self.words == 0)).tolist():
            cells = table.dialect.cells(run.line(first_word[column]))
            word = "".join(cells[column : column + 1])
            self._first_words[column] = run.line_number(first_word[column]), word
        self.numbers += numbers
        self.words += words
        self.filled = np.where(filled, run.first_row + filled, self.filled)
        for most, found in ((self.scale, scale), (self.size, size), (self.digits, digits)):
            np.maximum(most, found, out=most)
        if self.times:
            for column, values in self._watched_values(run).items():
                self.times[column].add(run.first_row, values)
                self.digests[column].update(values.tobytes())

    def _watched_values(self, run: runs.Run) -> dict[int, NDArray[Any]]:
        plans = np.zeros((self._table.width, runs.PLAN_FIELDS), np.int32)
        plans[list(self.times), runs.TYPE] = runs.DOUBLES
        plans[:, runs.COUNT] = len(run.rows)
        values, _ = run.take_apart(plans, self._table.dialect.point, outlined=False)
        return {column: values[column] for column in self.times}
