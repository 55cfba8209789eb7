"""A first pass over a table: how long each column is, and what holds its numbers."""

import hashlib
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.errors import InputError
from emgcodec.formats.csv import headings, runs, text
from emgcodec.formats.csv.clock import TimeSample
from emgcodec.formats.csv.header import Role
from emgcodec.formats.csv.table import TextTable

_GROUPED = re.compile(r"[-+]?\d{1,3}([,.'\s]\d{3})+([.,]\d+)?")
_BLANK_ABOVE = re.compile(rb'(?:\r*\n|\r(?![\r\n]))[ \t,;|"]*\r*[\r\n][^\r\n]+\Z')
_TAIL_BYTES = 1 << 12


class Survey:
    """By column, the fields of text_tally in csrc/text/scan.h over a table's whole section.

    Attributes
    ----------
    table : TextTable
        With its `stop`, if another section follows. That one starts at `next_line`.
    times, digests : dict
        A sample and a hash of each column that may be a clock.
    has_markers : bool
        Some rows have more cells, which are set apart from the table.
    """

    def __init__(self, table: TextTable) -> None:
        self.table = table
        self.numbers, self.words, self.filled, self.scale, self.digits = np.zeros(
            (5, table.width), np.int64
        )
        self.size = np.full(table.width, -(1 << 20))
        watched = _possible_clocks(table)
        self.times = {column: TimeSample() for column in watched}
        self.digests = {column: hashlib.sha256() for column in watched}
        self.blank_line = self.next_line = 0
        self.has_markers = False
        self._first_words: dict[int, tuple[int, str]] = {}
        self._tail = b""
        for run in runs.runs(table):
            if run.offset >= table.offset:
                self._add(run)
            if self.table.stop is not None:
                break
        self.rows = int(self.filled.max())

    @property
    def has_signals(self) -> bool:
        pairs = zip(self.table.columns, self.numbers, strict=True)
        return any(column.role is Role.SIGNAL and count for column, count in pairs)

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
        for key, first in self.table.header.block_fields.items():
            for line in re.findall(re.escape(key.encode()) + rb"[^\r\n]*", run.text):
                if self.table.dialect.filled_cells(text.readable(text.to_text(line)))[1:] != first:
                    raise InputError(f"the blocks differ in {key[:-1]}; export them one at a time")

    def _add(self, run: runs.Run) -> None:
        tally = _core.text_tally(run.cells).T
        if (end := self._section_end(run, tally[1], tally[2])) is not None:
            self.table = replace(self.table, stop=run.offset + end)
            self.next_line = run.first_line + len(re.findall(rb"\r*\n|\r", run.text[:end]))
            run = run.first(int(np.searchsorted(run.rows[:, 1], end, "right")))
            tally = _core.text_tally(run.cells).T
        self._tail = (self._tail + run.text[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        if self.table.header.block_fields:
            self._check_blocks(run)
        if len(run.rows):
            if 0 <= run.blank_line < run.rows[-1, 0]:
                self.blank_line = self.blank_line or run.first_line + run.blank_line
            self._check_surplus(run)
            self._count(run, tally)

    def _section_end(
        self, run: runs.Run, words: NDArray[Any], first_words: NDArray[Any]
    ) -> int | None:
        """Return where in the run's text another section starts, if one does."""
        table = self.table
        if pattern := table.header.section_start:
            match = pattern.search(run.text) if words[0] else None
            return match.start() if match else None
        found = [int(first_words[i]) for i in table.numeric if words[i] and not self.words[i]]
        if not found or not run.first_row + (row := min(found)):
            return None
        cells = table.dialect.cells(run.line(row))
        texts = [cells[i] for i in table.numeric if i < len(cells)]
        texts = [cell for cell in texts if table.dialect.number(cell) is None]
        if any(cell.startswith("#") or _GROUPED.fullmatch(cell) for cell in texts):
            return None  # A spreadsheet's error or a misspelled number is a fault in a row.
        kept = row
        while kept and not _core.text_tally(run.cells[kept - 1 : kept])[:, 0].any():
            kept -= 1
        before = (self._tail + run.text[: run.rows[row, 1]]).rstrip(b"\r\n")
        is_set_apart = _BLANK_ABOVE.search(before[-_TAIL_BYTES:]) is not None
        is_titled = bool(cells) and table.dialect.number(cells[0]) is None
        is_heading = len(texts) == len(table.numeric) and (
            len(texts) > 1 or headings.column(texts[0]).name == table.columns[table.numeric[0]].name
        )
        is_title = is_titled and len(table.dialect.trimmed(cells)) == 1 < len(table.numeric)
        if is_heading or is_title or (is_set_apart and (is_titled or not any(cells[:1]))):
            return run.end_of(kept)
        return None

    def _check_surplus(self, run: runs.Run) -> None:
        """Refuse a row with too many numbers. Text, or cells after an empty one, are markers."""
        table = self.table
        for row in np.flatnonzero(run.rows[:, 2]).tolist() if not table.header.has_remarks else ():
            beyond = table.dialect.cells(run.line(row))[table.width - 1 :]
            if len(beyond) > 1 and all(beyond[:2]) and table.dialect.number(beyond[1]) is not None:
                raise InputError(
                    f"line {run.line_number(row)} has {run.rows[row, 2]} cells "
                    f"where others have {table.width}"
                )
            self.has_markers = True

    def _count(self, run: runs.Run, tally: NDArray[Any]) -> None:
        table = self.table
        numbers, words, first_word, filled, scale, size, digits = tally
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
        plans = np.zeros((self.table.width, runs.PLAN_FIELDS), np.int32)
        plans[list(self.times), runs.TYPE] = runs.DOUBLES
        plans[:, runs.COUNT] = len(run.rows)
        values, _ = run.take_apart(plans, self.table.dialect.point, outlined=False)
        return {column: values[column] for column in self.times}


def _possible_clocks(table: TextTable) -> list[int]:
    columns = table.columns
    if named := [i for i, column in enumerate(columns) if column.role is Role.TIME]:
        return named
    if len(columns) > 2 and columns[2].name and not (columns[0].name or columns[1].name):
        return [0, 1] if table.header.is_plain else []  # The names left out a counter and a clock.
    first = columns[0]
    is_open = len(columns) > 1 and not first.name and (table.header.is_plain or not first.fs)
    return [0] if is_open and first.role is Role.SIGNAL else []
