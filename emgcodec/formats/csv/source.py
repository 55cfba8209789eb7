"""Taking a table apart into channels and an outline, and writing it out again.

docs/formats-text.md specifies the layout and the remainder.
"""

import re
import struct
from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor
from emgcodec.errors import CorruptDataError
from emgcodec.formats.common.base import Hints, Parts, Piece, Source, SourceDescription
from emgcodec.formats.csv import runs, text
from emgcodec.formats.csv.sections import Section, Sections

_EXTRAS = ("text columns", "counters and other columns", "later sections")
_FILE = struct.Struct("<BBI")  # encoding, decimal mark, columns
_RUN = struct.Struct("<III")  # rows, bytes of text, bytes of outline
_MOST_BYTES = 4 * runs.LONGEST_LINE
_MOST_CELLS = 1 << 21
_PASS = b"\x03"
_ROW_END = re.compile(rb"\x00.|(\x04\x05*)", re.DOTALL)  # or an escaped byte, which ends nothing
_INCONSISTENT = "damaged data: the table's formatting is inconsistent"


class CsvSource(Source):
    """The sections of a file are stored as one table, in which each has columns of its own."""

    def __init__(self, path: Path, hints: Hints) -> None:
        super().__init__()
        found = Sections(path, hints.fs)
        self._sections, self.channels, self.notes = found.sections, found.channels, found.notes
        self._point = found.point
        self._width = sum(section.table.width for section in self._sections)
        self.layout = bytes([sum(1 << _EXTRAS.index(extra) for extra in found.extras)])
        for section in self._sections:
            for column, own in section.roles.channel_of.items():
                if limits := section.roles.storages[column].limits:
                    self.limits[section.channels[own]] = limits

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        """Yield the samples of all sections in step, as the writer needs them."""
        readers = [self._samples_of(section) for section in self._sections]
        for parts in zip_longest(*readers, fillvalue={}):
            yield self._in_order({index: x for part in parts for index, x in part.items()})

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        first = self._sections[0].table
        channels = [
            section.channels[own] if (own := section.roles.channel_of.get(column, -1)) >= 0 else -1
            for section in self._sections
            for column in range(section.table.width)
        ]
        start = _FILE.pack(text.ENCODINGS.index(first.encoding), self._point, self._width)
        yield Piece((), start + np.diff(channels, prepend=0).astype("<i4").tobytes())
        is_alone, column = len(self._sections) == 1, 0
        offset: int | None = 0
        for section in self._sections:
            yield from self._text_between(offset or 0, section.table.start)
            for samples, remainder in self._pieces_of(section, column, lossy):
                yield Piece(samples if is_alone else (), remainder)
            column, offset = column + section.table.width, section.table.stop
        if offset is not None:
            yield from self._text_between(offset, None)
        yield Piece((), _RUN.pack(0, 0, 0))
        if not is_alone:
            yield from map(Piece, self.samples())

    def _samples_of(self, section: Section) -> Iterator[dict[int, NDArray[Any]]]:
        for run in runs.runs(section.table, self._width, len(self._sections)):
            if len(run.rows):
                plans = _plans(section, run, ())
                values, _ = run.take_apart(plans, section.table.dialect.point, outlined=False)
                yield _by_channel(section, values)

    def _pieces_of(self, section: Section, column: int, lossy: Collection[int]) -> Iterator[Piece]:
        """Yield a section whose columns start at `column` of the stored table."""
        table = section.table
        for run in runs.runs(table, self._width):
            if len(run.rows):
                plans = _plans(section, run, lossy)
                values, outline = run.take_apart(plans, self._point, outlined=True)
                plans[:, runs.COUNT] = list(map(len, values))
                plans[:, runs.LOSSY] = 0
                plans = np.pad(plans, ((column, self._width - column - table.width), (0, 0)))
                outline = _shifted(outline, column)
                sizes = _RUN.pack(len(run.rows), len(run.text), len(outline))
                fields = plans.T.astype("<i4").tobytes()
                yield Piece(self._in_order(_by_channel(section, values)), sizes + fields + outline)
            elif run.text:
                yield _text_piece(run.text)

    def _text_between(self, start: int, stop: int | None) -> Iterator[Piece]:
        table = self._sections[0].table
        if start != stop:
            yield from map(_text_piece, text.chunks(table.path, table.encoding, start, stop))

    def _in_order(self, values: dict[int, NDArray[Any]]) -> list[NDArray[Any]]:
        return [
            values.get(index, np.empty(0)).astype(info.dtype, copy=False)
            for index, info in enumerate(self.channels)
        ]


def _plans(section: Section, run: runs.Run, lossy: Collection[int]) -> NDArray[np.int32]:
    plans = np.zeros((section.table.width, runs.PLAN_FIELDS), np.int32)
    for column, held in section.roles.storages.items():
        count = min(max(0, held.length - run.first_row), len(run.rows))
        count = runs.EVERY_NUMBER if section.table.columns[column].sparse else count
        is_lossy = section.channels[section.roles.channel_of[column]] in lossy
        plans[column, :4] = held.type, held.precision, count, is_lossy
    return plans


def _by_channel(section: Section, values: list[NDArray[Any]]) -> dict[int, NDArray[Any]]:
    return {section.channels[own]: values[i] for i, own in section.roles.channel_of.items()}


def _text_piece(data: bytes) -> Piece:
    return Piece((), _RUN.pack(0, len(data), 0) + data)


def _shifted(outline: bytes, columns: int) -> bytes:
    """Return an outline whose rows first pass over some columns."""
    if not columns:
        return outline
    skip = _PASS * columns
    return skip + _ROW_END.sub(lambda end: end[0] + skip if end[1] else end[0], outline)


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
