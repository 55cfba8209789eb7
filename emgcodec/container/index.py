"""Finds where each record lies, from the index that ends the file or else by scanning it."""

import math
from typing import NamedTuple

from emgcodec.binary import Bytes, Cursor, varint
from emgcodec.container import records
from emgcodec.container.limits import MAX_BLOCK_SAMPLES, MAX_RECORD_BYTES
from emgcodec.container.preamble import Preamble
from emgcodec.container.storage import Storage
from emgcodec.errors import CorruptDataError, UnsupportedError


class BlockEntry(NamedTuple):
    """Locates a block: `samples` samples of each channel of `group`, from `position` on."""

    group: int
    position: int
    samples: int
    coder: int
    offset: int
    body_size: int

    @property
    def lead(self) -> bytes:
        """The bytes of the record's body that precede the payload."""
        return block_lead(self.group, self.position, self.samples, self.coder)

    @property
    def payload_bytes(self) -> int:
        return self.body_size - len(self.lead)


class SourceEntry(NamedTuple):
    offset: int
    body_size: int


def block_lead(group: int, position: int, samples: int, coder: int) -> bytes:
    """Pack the fields that start a block's record, ahead of its payload."""
    return varint(group) + varint(position) + varint(samples) + varint(coder)


def pack_entry(kind: int, body_size: int, *block_fields: int) -> bytes:
    """Pack a record's entry in the index. A block's fields are its group, samples and coder."""
    return bytes([kind]) + b"".join(map(varint, (body_size, *block_fields)))


def index_body(entries: bytes) -> bytes:
    """Append the entries' size to them, backwards, so that it can be read from the file's end."""
    return entries + varint(len(entries))[::-1]


class Index:
    """Lists a file's records, and checks each against the header as it is added."""

    def __init__(self, preamble: Preamble) -> None:
        self._groups = preamble.header.groups
        self.end = preamble.size
        self.blocks: list[BlockEntry] = []
        self.sources: list[SourceEntry] = []
        self.others: list[tuple[int, SourceEntry]] = []  # the optional records
        self.lengths = [0 if group.channels else group.length or 0 for group in self._groups]

    def add_block(self, body_size: int, group: int, samples: int, coder: int) -> BlockEntry:
        if group >= len(self._groups):
            raise CorruptDataError(f"damaged data: a block is of group {group}, which is not there")
        claimed = samples * len(self._groups[group].channels)
        if not 0 < claimed <= MAX_BLOCK_SAMPLES:
            raise CorruptDataError(f"damaged data: a block claims {claimed} samples")
        entry = BlockEntry(group, self.lengths[group], samples, coder, self.end, body_size)
        self.lengths[group] += samples
        declared = self._groups[group].length
        if declared is not None and self.lengths[group] > declared:
            raise CorruptDataError("damaged data: the blocks hold more than the header says")
        self.blocks.append(entry)
        self._pass(body_size)
        return entry

    def add_other(self, kind: int, body_size: int) -> None:
        if kind == records.SOURCE:
            self.sources.append(SourceEntry(self.end, body_size))
        elif kind == records.INDEX:
            raise CorruptDataError(
                "damaged data: the index does not match the file; records are missing or "
                "repeated, or bytes follow the end"
            )
        elif not records.is_optional(kind):
            raise UnsupportedError(f"a record of kind {chr(kind)!r} needs a newer emgcodec")
        else:
            self.others.append((kind, SourceEntry(self.end, body_size)))
        self._pass(body_size)

    def expect_declared_lengths(self) -> None:
        for group, length in zip(self._groups, self.lengths, strict=True):
            if group.length not in (None, length):
                raise CorruptDataError(
                    f"damaged data: the header claims {group.length} samples "
                    f"but the blocks hold {length}"
                )

    def _pass(self, body_size: int) -> None:
        _check_size(body_size)
        self.end += records.record_size(body_size)


def read_index(storage: Storage, preamble: Preamble) -> Index | None:
    """Return the index that ends the file, or None if no intact one does."""
    tail_size = records.MAX_LENGTH_BYTES + records.CHECKSUM_BYTES
    tail = storage.read(storage.size - tail_size, records.MAX_LENGTH_BYTES)
    backwards = Cursor(bytes(tail)[::-1])
    try:
        entries_size = backwards.varint()
        body_size = entries_size + backwards.position
        size = records.record_size(body_size)
        offset = storage.size - size
        if offset < preamble.size or body_size > MAX_RECORD_BYTES:
            return None
        record = storage.read(offset, size)
        body = records.open_record(record, records.INDEX, body_size, preamble.checksum, b"")
    except CorruptDataError:
        return None

    index = parse_index(body[:entries_size], preamble, offset)
    if index.end != offset:
        raise CorruptDataError("damaged data: records are missing or repeated")
    return index


def parse_index(entries: Bytes, preamble: Preamble, end: float = math.inf) -> Index:
    """Read an index record's entries, whose records must start before the offset `end`."""
    index = Index(preamble)
    cursor = Cursor(entries)
    while cursor.remaining and index.end < end:
        kind, size = cursor.byte(), cursor.varint()
        if kind == records.BLOCK:
            index.add_block(size, cursor.varint(), cursor.varint(), cursor.varint())
        else:
            index.add_other(kind, size)
    if cursor.remaining:
        raise CorruptDataError("damaged data: records are missing or repeated")
    index.expect_declared_lengths()
    return index


def scan(storage: Storage, preamble: Preamble) -> Index:
    """Rebuild the index of a file that was cut short. Any other damage is an error."""
    index = Index(preamble)
    while found := records.read_prefix(storage.read(index.end, records.MAX_PREFIX_BYTES)):
        kind, body_size = found
        _check_size(body_size)
        size = records.record_size(body_size)
        if index.end + size > storage.size:
            break
        record = storage.read(index.end, size)
        cursor = Cursor(records.open_record(record, kind, body_size, preamble.checksum, b""))
        if kind == records.BLOCK:
            group, position, samples, coder = (cursor.varint() for _ in range(4))
            in_order = index.add_block(body_size, group, samples, coder).position == position
        else:
            in_order = kind != records.SOURCE or cursor.varint() == len(index.sources)
            index.add_other(kind, body_size)
        if not in_order:
            raise CorruptDataError("damaged data: records are missing, repeated or out of order")
    return index


def _check_size(body_size: int) -> None:
    if body_size > MAX_RECORD_BYTES:
        raise CorruptDataError(f"damaged data: a record claims {body_size} bytes")
