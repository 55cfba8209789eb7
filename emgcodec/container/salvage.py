"""Finds the intact records of a damaged file, and works out which samples are lost."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from emgcodec.binary import Cursor
from emgcodec.container import crc, records
from emgcodec.container.index import BlockEntry, Index, SourceEntry, parse_index
from emgcodec.container.limits import MAX_BLOCK_SAMPLES, MAX_CHANNEL_SAMPLES, MAX_RECORD_BYTES
from emgcodec.container.preamble import MAGIC, Preamble, read_preamble
from emgcodec.container.storage import MemoryStorage, Storage
from emgcodec.errors import CorruptDataError, UnsupportedError

_RECORD_START = re.compile(re.escape(records.SYNC) + b"[A-Za-z]")
_WINDOW = 1 << 14
_LEAD_BYTES = 40  # four varints
# A wrong repair passes the checksum once in 2^24 / size tries, so size and tries are kept small.
_MENDABLE_BYTES = 1 << 14
_MENDING_TRIES = 3


class Loss(NamedTuple):
    """The lost samples from `start` up to but not including `stop`, in every channel of `group`."""

    group: int
    start: int
    stop: int


class _Found(NamedTuple):
    kind: int
    offset: int
    body_size: int

    @property
    def end(self) -> int:
        return self.offset + records.record_size(self.body_size)


def recover_preamble(storage: Storage) -> tuple[Preamble, bool]:
    """Return the preamble, and whether a byte of it had to be mended."""
    try:
        return read_preamble(storage), False
    except CorruptDataError as error:
        opening = bytes(storage.read(0, _MENDABLE_BYTES))
        # The damage may be in the preamble's size field, so try ending it at each record's start.
        for mark in islice(_RECORD_START.finditer(opening, 2 * len(MAGIC)), _MENDING_TRIES):
            if mended := crc.mend_one_byte(opening[: mark.start()]):
                with suppress(CorruptDataError):
                    return read_preamble(MemoryStorage(mended)), True
        raise CorruptDataError(
            f"{error}; nothing can be salvaged without the header, since it alone gives the "
            "channels, rates and sample types"
        ) from error


class Salvage:
    """Searches a file for intact records. The attributes mean the same as `ContainerReader`'s."""

    def __init__(self, storage: Storage, preamble: Preamble) -> None:
        self._storage = storage
        self._groups = preamble.header.groups
        self._index: Index | None = None
        self.blocks: list[BlockEntry] = []
        self.sources_intact: bool
        self.sources: dict[int, SourceEntry] = {}
        self.others: list[tuple[int, SourceEntry]] = []
        self.damaged_bytes = 0
        end, gap_after_sources = preamble.size, False
        for record in _intact_records(storage, preamble):
            self.damaged_bytes += record.offset - end
            gap_after_sources |= record.offset > end
            gap_after_sources &= record.kind != records.SOURCE
            end = record.end
            with suppress(CorruptDataError):
                self._add(record, preamble)
        self.damaged_bytes += storage.size - end
        self.complete = self._index is not None

        if self._index:
            listed = dict(enumerate(self._index.sources))
            self.sources = {n: entry for n, entry in self.sources.items() if n in listed}
            self.sources_intact = len(self.sources) == len(listed)
        else:
            # Source records are numbered, which reveals a lost one unless it was the last.
            reaches_index = storage.read(end, 3) == records.SYNC + bytes([records.INDEX])
            is_numbered = max(self.sources, default=-1) + 1 == len(self.sources)
            self.sources_intact = is_numbered and reaches_index and not gap_after_sources
        self.sources = dict(sorted(self.sources.items()))
        self.lost: list[Loss] = []
        self.lengths = [0] * len(self._groups)
        self._lay_out()

    def _add(self, record: _Found, preamble: Preamble) -> None:
        kind, offset, size = record
        start = record.end - records.CHECKSUM_BYTES - size
        lead = Cursor(self._storage.read(start, min(size, _LEAD_BYTES)))
        if kind == records.BLOCK:
            group, position, samples, coder = (lead.varint() for _ in range(4))
            if self._fits(group, position, samples):
                self.blocks.append(BlockEntry(group, position, samples, coder, offset, size))
        elif kind == records.SOURCE:
            self.sources.setdefault(lead.varint(), SourceEntry(offset, size))
        elif kind == records.INDEX:
            body = self._storage.read(start, size)
            entries_size = Cursor(bytes(body[-records.MAX_LENGTH_BYTES :])[::-1]).varint()
            self._index = parse_index(body[:entries_size], preamble)
        elif not records.is_optional(kind):
            raise UnsupportedError(f"a record of kind {chr(kind)!r} needs a newer emgcodec")
        else:
            self.others.append((kind, SourceEntry(offset, size)))

    def _fits(self, group: int, position: int, samples: int) -> bool:
        if group >= len(self._groups):
            return False
        width, length = len(self._groups[group].channels), self._groups[group].length
        room = MAX_CHANNEL_SAMPLES if length is None else length
        return 0 < samples * width <= MAX_BLOCK_SAMPLES and position + samples <= room

    def _lay_out(self) -> None:
        """Drop repeated blocks, and record each gap between a group's blocks as a loss."""
        found, self.blocks = self.blocks, []
        if self._index:
            # Keep only blocks that the index lists, and prefer those at the listed offsets: a
            # damaged payload may contain an intact record of another file with the same header.
            listed = {entry._replace(offset=0) for entry in self._index.blocks}
            in_place = set(self._index.blocks)
            found = [entry for entry in found if entry._replace(offset=0) in listed]
            found.sort(key=lambda entry: entry not in in_place)
        for entry in sorted(found, key=lambda entry: entry.position):
            if entry.position >= self.lengths[entry.group]:
                self._lose_up_to(entry.group, entry.position)
                self.lengths[entry.group] += entry.samples
                self.blocks.append(entry)
        for number, group in enumerate(self._groups):
            length = self._index.lengths[number] if self._index else group.length or 0
            self._lose_up_to(number, length)
        self.blocks.sort(key=lambda entry: entry.offset)
        self.lost.sort()

    def _lose_up_to(self, group: int, position: int) -> None:
        if position > self.lengths[group]:
            if self._groups[group].channels:
                self.lost.append(Loss(group, self.lengths[group], position))
            self.lengths[group] = position


def _intact_records(storage: Storage, preamble: Preamble) -> Iterator[_Found]:
    """Yield each record that starts with a sync mark and passes its checksum.

    The search resumes after each one, since a payload may hold bytes that look like a record.
    """
    checksums = crc.SpanChecksums(storage, preamble.size)
    at = preamble.size
    while at < storage.size:
        window_start, window = at, storage.read(at, _WINDOW + 2)
        for mark in _RECORD_START.finditer(window):
            offset = window_start + mark.start()
            if offset >= at and (found := _record_at(storage, offset, checksums, preamble)):
                yield found
                at = found.end
        at = max(at, window_start + _WINDOW)


def _record_at(
    storage: Storage, offset: int, checksums: crc.SpanChecksums, preamble: Preamble
) -> _Found | None:
    try:
        prefix = records.read_prefix(storage.read(offset, records.MAX_PREFIX_BYTES))
    except CorruptDataError:
        return None
    if prefix is None:
        return None
    found = _Found(prefix[0], offset, prefix[1])
    if found.body_size > MAX_RECORD_BYTES or found.end > storage.size:
        return None
    stop = found.end - records.CHECKSUM_BYTES
    stored = records.stored_checksum(storage.read(stop, records.CHECKSUM_BYTES))
    return found if checksums.between(offset, stop, preamble.checksum) == stored else None
