"""Taking a table apart into channels and an outline, and writing it out again.

docs/formats-text.md specifies the layout and the remainder.
"""

import struct
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor
from emgcodec.errors import CorruptDataError
from emgcodec.formats.common.base import Hints, Parts, Piece, Source, SourceDescription
from emgcodec.formats.csv import runs, text
from emgcodec.formats.csv.roles import Roles
from emgcodec.formats.csv.table import find_table

_EXTRAS = ("text columns", "counters and other columns", "later sections")
_FILE = struct.Struct("<BBI")  # encoding, decimal mark, columns
_RUN = struct.Struct("<III")  # rows, bytes of text, bytes of outline
_MOST_BYTES = 4 * runs.LONGEST_LINE
_MOST_CELLS = 1 << 21
_INCONSISTENT = "damaged data: the table's formatting is inconsistent"


class CsvSource(Source):
    def __init__(self, path: Path, hints: Hints) -> None:
        super().__init__()
        self._table = table = find_table(path)
        self._roles = roles = Roles(table, hints.fs)
        self.channels, self.notes = roles.channels, roles.notes
        self.layout = bytes([sum(1 << _EXTRAS.index(extra) for extra in roles.extras)])
        self._columns = {channel: column for column, channel in roles.channel_of.items()}
        for channel, column in self._columns.items():
            if limits := roles.storages[column].limits:
                self.limits[channel] = limits

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        for run in runs.runs(self._table):
            if len(run.rows):
                plans = self._plans(run, ())
                values, _ = run.take_apart(plans, self._table.dialect.point, outlined=False)
                yield self._by_channel(values)

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        table, point = self._table, self._table.dialect.point
        channels = [self._roles.channel_of.get(column, -1) for column in range(table.width)]
        start = _FILE.pack(text.ENCODINGS.index(table.encoding), point, table.width)
        yield Piece((), start + np.diff(channels, prepend=0).astype("<i4").tobytes())
        for run in runs.runs(table):
            if len(run.rows):
                plans = self._plans(run, lossy)
                values, outline = run.take_apart(plans, point, outlined=True)
                plans[:, runs.COUNT] = list(map(len, values))
                plans[:, runs.LOSSY] = 0
                sizes = _RUN.pack(len(run.rows), len(run.text), len(outline))
                fields = plans.T.astype("<i4").tobytes()
                yield Piece(self._by_channel(values), sizes + fields + outline)
            elif run.text:
                yield Piece((), _RUN.pack(0, len(run.text), 0) + run.text)
        yield Piece((), _RUN.pack(0, 0, 0))

    def _plans(self, run: runs.Run, lossy: Collection[int]) -> NDArray[np.int32]:
        plans = np.zeros((self._table.width, runs.PLAN_FIELDS), np.int32)
        for column, held in self._roles.storages.items():
            count = min(max(0, held.length - run.first_row), len(run.rows))
            count = runs.EVERY_NUMBER if self._table.columns[column].sparse else count
            is_lossy = self._roles.channel_of[column] in lossy
            plans[column, :4] = held.type, held.precision, count, is_lossy
        return plans

    def _by_channel(self, values: list[NDArray[Any]]) -> list[NDArray[Any]]:
        return [
            values[self._columns[index]].astype(info.dtype, copy=False)
            for index, info in enumerate(self.channels)
        ]


def join(parts: Parts, stream: BinaryIO) -> None:
    number, point, width = _FILE.unpack(parts.remainder.take(_FILE.size))
    if number >= len(text.ENCODINGS) or not 0 < width <= _MOST_CELLS:
        raise CorruptDataError(_INCONSISTENT)
    channels = np.frombuffer(parts.remainder.take(4 * width), "<i4").cumsum().tolist()
    if max(channels) >= len(parts.channels):
        raise CorruptDataError(_INCONSISTENT)
    encoding = text.ENCODINGS[number]
    while any(sizes := _RUN.unpack(parts.remainder.take(_RUN.size))):
        rows, size, outline_size = sizes
        if rows * width > _MOST_CELLS or max(size, outline_size) > _MOST_BYTES:
            raise CorruptDataError(_INCONSISTENT)
        run = _filled_in(parts, channels, point, *sizes) if rows else parts.remainder.take(size)
        try:
            stream.write(run.decode().encode(encoding) if encoding else run)
        except UnicodeDecodeError as error:
            raise CorruptDataError(_INCONSISTENT) from error


def describe(layout: bytes) -> SourceDescription:
    flags = Cursor(layout).byte()
    return SourceDescription(
        extras=", ".join(e for bit, e in enumerate(_EXTRAS) if flags >> bit & 1)
    )


def _filled_in(
    parts: Parts, channels: list[int], point: int, rows: int, size: int, outline_size: int
) -> bytes:
    fields = np.frombuffer(parts.remainder.take(4 * runs.PLAN_FIELDS * len(channels)), "<i4")
    plans = np.array(fields.reshape(runs.PLAN_FIELDS, -1).T, np.int32, order="C")
    counts = [0] * len(parts.channels)
    for channel, count in zip(channels, plans[:, runs.COUNT].tolist(), strict=True):
        if not 0 <= count <= rows:
            raise CorruptDataError(_INCONSISTENT)
        if channel >= 0:
            counts[channel] = count
    samples = parts.take(counts)
    values = np.zeros((len(channels), rows), np.int64)
    for row, channel in zip(values, channels, strict=True):
        if channel >= 0:
            target = row.view(np.float64) if samples[channel].dtype.kind == "f" else row
            target[: counts[channel]] = samples[channel]
    room = size + _core.TEXT_LONGEST * (values.size + 1)
    run = _core.text_fill_in(parts.remainder.take(outline_size), plans, values, point, room)
    if run is None:
        raise CorruptDataError(_INCONSISTENT)
    return run
