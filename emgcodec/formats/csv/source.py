"""Taking a table apart into channels and spelling, and writing it out again.

Layout: one byte, set if there are columns of text. Remainder: framed JSON for the file, then for
each run of rows. A run gives each column's printf style and the cells that this does not reproduce.
The time column is predicted from its clock in the same way, so an even one costs next to nothing.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor
from emgcodec.errors import CorruptDataError
from emgcodec.formats.base import Description, Hints, Limits, Parts, Piece, Source, spans
from emgcodec.formats.csv import numbers, text
from emgcodec.formats.csv.clock import Clock
from emgcodec.formats.csv.dialect import Dialect
from emgcodec.formats.csv.roles import Roles
from emgcodec.formats.csv.table import find_table
from emgcodec.formats.remainder import framed

_AS_STYLED = 0


class CsvSource(Source):
    def __init__(self, path: Path, hints: Hints) -> None:
        fs = hints.fs
        super().__init__()
        content, self._encoding = text.decode(path.read_bytes())
        self._table = find_table(content)
        self._roles = roles = Roles(self._table, fs)
        self.channels, self.notes = roles.channels, roles.notes
        self.layout = bytes([roles.has_text])
        for index, values in enumerate(roles.signals.values()):
            if values.dtype.kind == "f":
                self.limits[index] = Limits(decimals=numbers.decimals(values))

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        for start, stop in self._runs():
            yield [values[start:stop] for values in self._roles.signals.values()]

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        table, roles = self._table, self._roles
        outline = {
            "encoding": self._encoding,
            "dialect": astuple(table.dialect),
            "preamble": table.preamble,
            "signals": list(roles.signals),
            "clock": roles.clock and [roles.clock_column, *astuple(roles.clock)],
        }
        yield Piece((), _pack(outline))
        lossy_columns = {column for index, column in enumerate(roles.signals) if index in lossy}
        for (start, stop), samples in zip(self._runs(), self.samples(), strict=True):
            values = dict(zip(roles.signals, samples, strict=True))
            if roles.clock:
                values[roles.clock_column] = roles.clock.times(start, stop)
            columns = [
                _spelling(cells[start:stop], values.get(i), table.dialect, i in lossy_columns)
                for i, cells in enumerate(table.columns)
            ]
            for index, column in enumerate(roles.signals):
                if index in lossy and index in self.limits and self.limits[index].decimals is None:
                    columns[column] = numbers.SHORTEST, columns[column][1]
            yield Piece(samples, _pack({"tails": table.tails[start:stop], "columns": columns}))

    def _runs(self) -> Iterator[tuple[int, int]]:
        return spans(len(self._table.tails), len(self._table.columns))


def join(parts: Parts, stream: BinaryIO) -> None:
    try:
        for run in _rebuilt_text(parts):
            stream.write(run)
    except CorruptDataError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        raise CorruptDataError("damaged data: the table's formatting is inconsistent") from error


def describe(layout: bytes) -> Description:
    has_text = Cursor(layout).byte()
    return Description(extras="text columns" if has_text else "")


def _spelling(
    cells: Sequence[str | None], values: NDArray[Any] | None, dialect: Dialect, lossy: bool
) -> tuple[str, list[str | int | None]]:
    """Return a style, and the cells with 0 for those that it spells; no cells if that is all."""
    if values is None:
        return "", list(cells)
    style = numbers.likeliest_style(values, cells, dialect)
    spelled = numbers.spell(values, style, dialect)
    styled = [ours == theirs for ours, theirs in zip(spelled, cells, strict=True)]
    if lossy:
        finite = np.isfinite(values)
        misfits = np.flatnonzero(finite & ~np.array(styled))
        if any(dialect.number(spelled[row]) != values[row] for row in misfits):
            style = numbers.SHORTEST  # the column's usual style is too coarse for some of it
        styled = finite.tolist()
    if all(styled):
        return style, []
    return style, [_AS_STYLED if same else cell for same, cell in zip(styled, cells, strict=True)]


def _rebuilt_text(parts: Parts) -> Iterator[bytes]:
    outline = json.loads(parts.remainder.take_framed())
    encoding = text.ENCODINGS[text.ENCODINGS.index(outline["encoding"])]
    dialect = Dialect(*outline["dialect"])
    yield outline["preamble"].encode(encoding)
    start = 0
    while start < parts.channels[0].length:
        run = json.loads(parts.remainder.take_framed())
        count = len(run["tails"])
        values = dict(
            zip(outline["signals"], parts.take([count] * len(parts.channels)), strict=True)
        )
        if outline["clock"]:
            column, *clock = outline["clock"]
            values[column] = Clock(*clock).times(start, start + count)
        columns = []
        for index, (style, cells) in enumerate(run["columns"]):
            if index in values:
                if not numbers.STYLE.fullmatch(style):
                    raise CorruptDataError("damaged data: a column has an unknown number style")
                spelled = numbers.spell(values[index], style, dialect)
                pairs = zip(spelled, cells or [_AS_STYLED] * count, strict=True)
                cells = [ours if kept == _AS_STYLED else kept for ours, kept in pairs]
            columns.append(cells)
        lines = (
            dialect.delimiter.join([cell for cell in row if cell is not None]) + tail
            for *row, tail in zip(*columns, run["tails"], strict=True)
        )
        yield "".join(lines).encode(encoding)
        start += count


def _pack(value: object) -> bytes:
    return framed(json.dumps(value, separators=(",", ":")).encode())
