"""Reads a .emgc file, decoding only the blocks that are asked for."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from operator import attrgetter
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import sample_types
from emgcodec.binary import Bytes, varint
from emgcodec.container import decoders, missing_codes, records
from emgcodec.container.blocking import BLOCK_SAMPLES, blocks_in_flight
from emgcodec.container.index import BlockEntry, SourceEntry, read_index, scan
from emgcodec.container.preamble import Preamble, read_preamble
from emgcodec.container.salvage import Loss, Salvage, recover_preamble
from emgcodec.container.storage import open_storage
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.memory import allocate
from emgcodec.transpose import copy_transposed
from emgcodec.workers import Workers

_POSITION = attrgetter("position")


class ContainerReader:
    """Random access to a file's samples. Each record is checked when it is read.

    Parameters
    ----------
    source : binary file or bytes-like
        It is left open. A stream that cannot seek is copied to a temporary file.
    threads : int, optional
    allow_incomplete : bool
        Open a file that was cut short, by scanning it, instead of refusing it.
    salvage : bool
        Check the whole file now, and keep every intact record, whatever lies between them. One
        wrong byte in the header is mended; a header with more damage is an error.

    Attributes
    ----------
    header : Header
    version : int
    size : int
        The size of the file in bytes.
    complete : bool
        False if the file lacks its index, so that samples may be missing from the end.
    lengths : list of int
        Samples a channel, for each group.
    blocks : list of BlockEntry
        In file order.
    lost : list of Loss
        The (group, start, stop) samples that a salvage did not find. They read as NaN, or as zero
        in an integer type. Unless `complete`, a group of undeclared length may have lost its end.
    sources_intact : bool
        Whether every source record is known to be there. `source_chunks` skips any that is not.
    header_mended : bool
        Whether a salvage repaired a byte of the header.
    damaged_bytes : int
        The number of bytes that a salvage found in no intact record.
    """

    def __init__(
        self,
        source: IO[bytes] | Bytes,
        threads: int | None = None,
        allow_incomplete: bool = False,
        salvage: bool = False,
    ) -> None:
        self._workers = Workers(threads)
        self._storage = open_storage(source)
        self.lost: list[Loss] = []
        self.header_mended = False
        self.damaged_bytes = 0
        self._others: list[tuple[int, SourceEntry]] = []
        try:
            preamble = self._salvage() if salvage else self._open(allow_incomplete)
        except BaseException:
            self._storage.close()
            raise
        self.header = preamble.header
        self.version = preamble.version
        self.size = self._storage.size
        self._seed = preamble.checksum
        self._group_blocks: list[list[BlockEntry]] = [[] for _ in self.lengths]
        for entry in sorted(self.blocks, key=_POSITION):
            self._group_blocks[entry.group].append(entry)
        # Each group keeps the decoded block that a read ended in, as the next often starts there.
        self._unfinished: dict[int, tuple[BlockEntry, NDArray[Any]]] = {}

    def _open(self, allow_incomplete: bool) -> Preamble:
        preamble = read_preamble(self._storage)
        index = read_index(self._storage, preamble)
        self.complete = self.sources_intact = index is not None
        if index is None:
            index = scan(self._storage, preamble)  # It raises for any damage but a cut.
            if not allow_incomplete:
                raise CorruptDataError(
                    "the data is cut short: its index is missing; "
                    "emgcodec.Reader and 'emgcodec decode --salvage' read the blocks before the cut"
                )
        self.lengths, self.blocks, self._others = index.lengths, index.blocks, index.others
        self._sources = dict(enumerate(index.sources))
        return preamble

    def _salvage(self) -> Preamble:
        preamble, self.header_mended = recover_preamble(self._storage)
        left = Salvage(self._storage, preamble)
        self.complete, self.sources_intact = left.complete, left.sources_intact
        self.lengths, self.blocks, self._sources = left.lengths, left.blocks, left.sources
        self.lost, self.damaged_bytes, self._others = left.lost, left.damaged_bytes, left.others
        return preamble

    def __enter__(self) -> "ContainerReader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the threads and release the memory. The caller's stream stays open."""
        self._workers.close()
        self._unfinished.clear()
        self._storage.close()

    @cached_property
    def missing_codes(self) -> dict[int, float]:
        """The value that stands for "no sample" in each channel that has one, by its index."""
        for kind, entry in self._others[:1]:
            if kind == records.MISSING_CODES:
                return missing_codes.read(self.header, self._body(kind, entry, b""))
        return {}

    @property
    def coders(self) -> list[str]:
        """The names of the coders that the blocks use."""
        used = sorted({entry.coder for entry in self.blocks})
        return [decoders.CODER_NAMES.get(coder, f"coder {coder}") for coder in used]

    @property
    def payload_bytes(self) -> int:
        """The number of bytes that the coders wrote, without the container's overhead."""
        return sum(entry.payload_bytes for entry in self.blocks)

    @property
    def source_bytes(self) -> int:
        """The number of bytes that `source_chunks` yields."""
        return sum(entry.body_size - len(varint(number)) for number, entry in self._sources.items())

    def read(self, group_index: int, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """Return a group's samples from `start` to `stop` or its end, as (samples, channels)."""
        if start < 0 or (stop is not None and stop < start):
            raise InputError(f"samples {start} to {stop} are not a range")
        group, length = self.header.groups[group_index], self.lengths[group_index]
        first, end = min(start, length), length if stop is None else min(stop, length)
        needed = self._blocks_between(group_index, first, end)
        if len(needed) == 1 and (needed[0].position, needed[0].samples) == (first, end - first):
            return self._decode_interleaved(needed[0])
        out = allocate(end - first, len(group.channels), group.dtype)
        self.read_into(out, group_index, first, slice(None), slice(None))
        return out

    def read_into(
        self,
        out: NDArray[Any],
        group_index: int,
        start: int,
        columns: slice | list[int],
        targets: slice | list[int],
    ) -> None:
        """Fill ``out[:, targets]`` with the group's `columns`, from sample `start` on."""
        stop = start + len(out)
        kept = self._unfinished.get(group_index)
        blank = np.nan if self.header.groups[group_index].dtype.kind == "f" else 0
        for loss in self.lost:
            if loss.group == group_index and loss.stop > start:
                out[max(0, loss.start - start) : loss.stop - start, targets] = blank

        def fill(entry: BlockEntry) -> None:
            planes = kept[1] if kept and kept[0] is entry else self._decode(entry)
            low, high = max(start, entry.position), min(stop, entry.position + entry.samples)
            wanted = planes[columns, low - entry.position : high - entry.position]
            rows = out[low - start : high - start]
            if isinstance(targets, slice) and wanted.dtype == sample_types.native(out.dtype):
                copy_transposed(wanted, rows[:, targets])
            else:
                rows[:, targets] = wanted.T
            if high < entry.position + entry.samples:
                self._unfinished[group_index] = entry, planes

        self._workers.map(fill, self._blocks_between(group_index, start, stop))

    def iter_blocks(self, group_index: int) -> Iterator[NDArray[Any]]:
        """Yield a group's samples in order, a (samples, channels) block at a time."""
        blocks = self._group_blocks[group_index]
        if any(loss.group == group_index for loss in self.lost):
            step = max(1, BLOCK_SAMPLES // len(self.header.groups[group_index].channels))
            starts = range(0, self.lengths[group_index], step)
            return (self.read(group_index, start, start + step) for start in starts)
        if len(blocks) == 1:
            return map(self._decode_interleaved, blocks)  # Its channels can then use the pool.
        return self._workers.stream(
            self._decode_interleaved, blocks, self._blocks_ahead(group_index)
        )

    def source_chunks(self) -> Iterator[bytes]:
        """Yield what each call of `write_source` was given, in order."""
        for number, entry in self._sources.items():
            yield bytes(self._body(records.SOURCE, entry, varint(number)))

    def payload(self, entry: BlockEntry) -> memoryview:
        """Check a block's record, and return the bytes that its coder wrote."""
        return self._body(records.BLOCK, entry, entry.lead)

    def check(self) -> None:
        """Test the checksum of every record, without decoding any."""
        for entry in self.blocks:
            self.payload(entry)
        for number, source in self._sources.items():
            self._body(records.SOURCE, source, varint(number))
        for kind, other in self._others:
            self._body(kind, other, b"")

    def _blocks_ahead(self, group_index: int) -> int:
        return blocks_in_flight([self.header.groups[group_index]], self._workers.threads)

    def _blocks_between(self, group_index: int, start: int, stop: int) -> list[BlockEntry]:
        blocks = self._group_blocks[group_index]
        first = bisect_right(blocks, start, key=lambda entry: entry.position + entry.samples)
        return blocks[first : bisect_left(blocks, stop, key=_POSITION)] if start < stop else []

    def _body(self, kind: int, entry: BlockEntry | SourceEntry, lead: bytes) -> memoryview:
        record = self._storage.read(entry.offset, records.record_size(entry.body_size))
        return records.open_record(record, kind, entry.body_size, self._seed, lead)

    def _decode(self, entry: BlockEntry) -> NDArray[Any]:
        group = self.header.groups[entry.group]
        shape = (len(group.channels), entry.samples)
        dtype = sample_types.native(group.dtype)
        return decoders.decode_block(entry.coder, self.payload(entry), shape, dtype, self._workers)

    def _decode_interleaved(self, entry: BlockEntry) -> NDArray[Any]:
        planes = self._decode(entry)
        dtype = self.header.groups[entry.group].dtype
        if len(planes) == 1 and dtype.isnative:
            return planes.reshape(-1, 1)
        out = np.empty(planes.shape[::-1], dtype)
        copy_transposed(planes, out)
        return out
