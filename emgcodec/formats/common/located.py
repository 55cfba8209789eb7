"""Streams the samples out of a binary file and back in, given only where they lie.

Remainder: the `RegionTable`, after its size in four bytes; then, file by file, every byte that is
not wholly taken up by samples. Joining parses nothing of the file's own format.
"""

import tempfile
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.container.limits import MAX_UNBACKED_BYTES
from emgcodec.container.remainder import Remainder
from emgcodec.container.source_records import SampleLimits
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats.common import schedule
from emgcodec.formats.common.base import ChannelInfo, Parts, Piece, Source
from emgcodec.formats.common.encodings import Cells, encoding
from emgcodec.formats.common.record_coder import RecordCoder
from emgcodec.formats.common.regions import Extent, Field, Region, RegionTable, interleaved
from emgcodec.formats.common.schedule import STEP_BYTES

__all__ = ["Field", "LocatedSource", "Region", "interleaved", "join", "write"]

_SPOOL_MEMORY = 1 << 25
_LARGEST_SAMPLE = 8
_MOST_SPARE_BYTES = 1 << 25


class LocatedSource(Source):
    """A file whose samples lie in `regions`, which do not overlap.

    A channel's samples are those of its fields, in the order of the regions and then of the
    fields. `layout` is left to the format.
    """

    def __init__(
        self,
        path: Path,
        channels: Sequence[ChannelInfo],
        regions: Sequence[Region],
        companions: Sequence[Path] = (),
    ) -> None:
        super().__init__()
        self.channels = list(channels)
        self.companions = list(companions)
        self._paths = [path, *companions]
        self._table = RegionTable.of([file.stat().st_size for file in self._paths], regions)
        if fault := self._table.fault([channel.length for channel in channels]):
            raise InputError(fault)
        self._coders = [RecordCoder(shape) for shape in self._table.shapes]
        for bank in (bank for shape in self._table.shapes for bank in shape.banks):
            spelling = encoding(bank.encoding)
            bits = int.from_bytes(spelling.mask, "little").bit_count()
            if bits < 8 * spelling.dtype.itemsize:
                limits = SampleLimits(-(1 << bits - 1), (1 << bits - 1) - 1)
                self.limits |= dict.fromkeys(range(bank.channel, bank.channel + bank.width), limits)

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        return (samples for samples, _ in self._steps(_RecentReads(0)))

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        table = self._table.to_bytes()
        yield Piece((), len(table).to_bytes(4, "little") + table)
        # The remainder keeps pace with the samples, so that a file cut short has both.
        recent = _RecentReads(2 if any(coder.spare_size for coder in self._coders) else 0)
        remainder, lead = self._remainder(recent), 0
        for samples, size in self._steps(recent):
            lead -= size
            while lead < 0 and (item := next(remainder, None)):
                lead += item[1]
                if item[0]:
                    yield Piece((), item[0])
            yield Piece(samples)
        yield from (Piece((), data) for data, _ in remainder)

    def _steps(self, recent: "_RecentReads") -> Iterator[tuple[list[NDArray[Any]], int]]:
        """Yield every channel's next samples, and the size of the records that held them."""
        with ExitStack() as stack:
            files = {extent.file for extent in self._table.extents}
            streams = {file: stack.enter_context(self._paths[file].open("rb")) for file in files}
            for runs in schedule.steps(self._table):
                found: list[list[NDArray[Any]]] = [[] for _ in self.channels]
                size = 0
                for run in runs:
                    records = self._records(streams[run[0].file], run[0], recent)
                    if run[1:]:
                        records = np.vstack(
                            [self._records(streams[e.file], e, recent) for e in run]
                        )
                    size += records.size
                    for channel, samples in self._coders[run[0].shape].decode(records).items():
                        found[channel].append(samples)
                yield list(map(_joined, found, self.channels)), size

    def _remainder(self, recent: "_RecentReads") -> Iterator[tuple[bytes, int]]:
        """Yield the other bytes, each time with the size of the records that they came from."""
        extents = schedule.in_file_order(self._table)
        extent = next(extents, None)
        for file, path in enumerate(self._paths):
            with path.open("rb") as stream:
                position = 0
                while extent and extent.file == file:
                    yield from ((data, 0) for data in _between(stream, position, extent.start))
                    coder, size = self._coders[extent.shape], self._table.length(extent)
                    if coder.spare_size:
                        yield coder.spare(self._records(stream, extent, recent)), size
                    else:
                        yield b"", size
                    position = extent.start + size
                    extent = next(extents, None)
                yield from ((d, 0) for d in _between(stream, position, self._table.sizes[file]))

    def _records(self, stream: BinaryIO, extent: Extent, recent: "_RecentReads") -> Cells:
        data = recent.read(stream, extent.file, extent.start, self._table.length(extent))
        return np.frombuffer(data, np.uint8).reshape(extent.records, -1)


class _RecentReads:
    """Keeps the last `count` reads, and takes from them what the next one asks for again.

    Records that hold other bytes among their samples, as in EDF+, are walked once for the samples
    and once for the remainder. The two walks keep pace, so the file itself is read only once.
    """

    def __init__(self, count: int) -> None:
        self._reads: deque[tuple[int, int, bytes]] = deque(maxlen=count)

    def read(self, stream: BinaryIO, file: int, start: int, count: int) -> bytes:
        data = b""
        for held_file, held_start, held in self._reads:
            offset = start + len(data) - held_start
            if held_file == file and offset >= 0:
                data += held[offset : offset + count - len(data)]
        data += _read(stream, start + len(data), count - len(data))
        self._reads.append((file, start, data))
        return data


def join(parts: Parts, stream: BinaryIO) -> None:
    """Write the files that a `LocatedSource` took apart, each from start to end."""
    try:
        table = RegionTable.from_bytes(parts.remainder.take_framed(4))
        _check_records(table, parts.remainder)
        fault = table.fault([channel.length for channel in parts.channels])
    except InputError as error:
        fault = str(error)
    if fault:
        raise CorruptDataError(f"damaged data: {fault}")
    write(table, parts, stream)


def _check_records(table: RegionTable, remainder: Remainder) -> None:
    """Refuse records too large for memory, which must hold one of each shape."""
    size = sum(shape.size for shape in table.shapes)
    spare = sum(max(0, shape.size - _LARGEST_SAMPLE * shape.samples) for shape in table.shapes)
    remainder.check_claim(size, "the source file's records", MAX_UNBACKED_BYTES // 2)
    remainder.check_claim(spare, "the gaps in the source file's records", _MOST_SPARE_BYTES)


def write(table: RegionTable, parts: Parts, stream: BinaryIO) -> None:
    """Write the files that `table` describes. A format that derives its table calls this."""
    take = parts.remainder.take
    _check_types(table, parts.channels)
    coders = [RecordCoder(shape) for shape in table.shapes]
    encoded = _encoded(parts, table, coders)
    if not schedule.is_in_file_order(table):
        encoded = _sorted(encoded, table)

    item = next(encoded, None)
    for file, size in enumerate(table.sizes):
        if file:
            stream = parts.companion(file - 1)
        position = 0
        while item and item[0].file == file:
            extent, records = item
            stream.writelines(parts.remainder.chunks(extent.start - position))
            if spare_size := coders[extent.shape].spare_size:
                coders[extent.shape].fill(records, take(spare_size * extent.records))
            stream.write(records.reshape(-1).data)
            position = extent.start + records.size
            item = next(encoded, None)
        stream.writelines(parts.remainder.chunks(size - position))


def _check_types(table: RegionTable, channels: Sequence[ChannelInfo]) -> None:
    """Refuse a channel whose type is not the file's, unless both are integer types."""
    for bank in (bank for shape in table.shapes for bank in shape.banks):
        types = {channel.dtype for channel in channels[bank.channel : bank.channel + bank.width]}
        types.add(encoding(bank.encoding).dtype)
        if len(types) > 1 and any(dtype.kind == "f" for dtype in types):
            raise CorruptDataError("damaged data: a channel's type is not the source file's")


def _encoded(
    parts: Parts, table: RegionTable, coders: Sequence[RecordCoder]
) -> Iterator[tuple[Extent, Cells]]:
    for runs in schedule.steps(table):
        counts, places = [0] * len(parts.channels), []
        for run in runs:
            total, place = sum(extent.records for extent in run), {}
            for channel, count in coders[run[0].shape].counts.items():
                place[channel] = slice(counts[channel], counts[channel] + total * count)
                counts[channel] += total * count
            places.append((total, place))
        samples = parts.take(counts)
        for run, (total, place) in zip(runs, places, strict=True):
            own = {channel: samples[channel][span] for channel, span in place.items()}
            records = coders[run[0].shape].encode(own, total)
            for extent in run:
                yield extent, records[: extent.records]
                records = records[extent.records :]


def _sorted(
    encoded: Iterator[tuple[Extent, Cells]], table: RegionTable
) -> Iterator[tuple[Extent, Cells]]:
    """Put records into file order through a temporary file, since the output may be a pipe."""
    bases = [0, *accumulate(table.sizes)]
    with tempfile.SpooledTemporaryFile(_SPOOL_MEMORY) as spool:
        if bases[-1] > _SPOOL_MEMORY:
            spool.rollover()
        for extent, records in encoded:
            spool.seek(bases[extent.file] + extent.start)
            spool.write(records.reshape(-1).data)
        for extent in schedule.in_file_order(table):
            spool.seek(bases[extent.file] + extent.start)
            data = bytearray(spool.read(table.length(extent)))
            yield extent, np.frombuffer(data, np.uint8).reshape(extent.records, -1)


def _joined(chunks: Sequence[NDArray[Any]], channel: ChannelInfo) -> NDArray[Any]:
    if not chunks:
        return np.empty(0, channel.dtype)
    return (np.concatenate(chunks) if chunks[1:] else chunks[0]).astype(channel.dtype, copy=False)


def _between(stream: BinaryIO, start: int, stop: int) -> Iterator[bytes]:
    return (_read(stream, at, min(STEP_BYTES, stop - at)) for at in range(start, stop, STEP_BYTES))


def _read(stream: BinaryIO, start: int, count: int) -> bytes:
    stream.seek(start)
    data = stream.read(count)
    if len(data) < count:
        raise InputError("the file became shorter while it was being read")
    return data
