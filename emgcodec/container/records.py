"""Packs and checks the framing of a record: sync mark, kind, length, body and checksum."""

import zlib

from emgcodec.binary import Bytes, Cursor, varint
from emgcodec.errors import CorruptDataError

SYNC = b"\xe6\x9c"
CHECKSUM_BYTES = 4
MAX_LENGTH_BYTES = 5
MAX_PREFIX_BYTES = len(SYNC) + 1 + MAX_LENGTH_BYTES

# A record's kind is a letter. A reader may skip an unknown kind if it is lower-case.
BLOCK = ord("B")
INDEX = ord("I")
SOURCE = ord("s")
MISSING_CODES = ord("m")
_OPTIONAL = 0x20


def is_optional(kind: int) -> bool:
    return bool(kind & _OPTIONAL)


def with_checksum(data: bytes, seed: int = 0) -> bytes:
    return data + zlib.crc32(data, seed).to_bytes(CHECKSUM_BYTES, "little")


def stored_checksum(data: Bytes) -> int:
    return int.from_bytes(data[-CHECKSUM_BYTES:], "little")


def is_intact(data: Bytes, seed: int = 0) -> bool:
    """Return whether `data` ends with the checksum of the bytes before it."""
    return zlib.crc32(memoryview(data)[:-CHECKSUM_BYTES], seed) == stored_checksum(data)


def prefix(kind: int, body_size: int) -> bytes:
    return SYNC + bytes([kind]) + varint(body_size)


def record_size(body_size: int) -> int:
    return len(SYNC) + 1 + len(varint(body_size)) + body_size + CHECKSUM_BYTES


def pack_record(kind: int, body: bytes, seed: int) -> bytes:
    """Frame `body` as a record.

    Its checksum starts from `seed`, the header's checksum, so it fails in a file with another
    header.
    """
    return with_checksum(prefix(kind, len(body)) + body, seed)


def read_prefix(data: Bytes) -> tuple[int, int] | None:
    """Return the kind and body size of the record that `data` begins, or None if it is cut."""
    if data[: len(SYNC)] != SYNC[: len(data)]:
        raise CorruptDataError("damaged data: a record does not start with the sync mark")
    cursor = Cursor(data[len(SYNC) :])
    try:
        return cursor.byte(), cursor.varint()
    except CorruptDataError:
        if len(data) < MAX_PREFIX_BYTES:
            return None
        raise


def open_record(record: Bytes, kind: int, body_size: int, seed: int, lead: bytes) -> memoryview:
    """Check a record's kind, size, checksum and `lead`, and return its body after the lead."""
    view = memoryview(record)
    expected = prefix(kind, body_size)
    if len(view) != len(expected) + body_size + CHECKSUM_BYTES or not is_intact(view, seed):
        raise CorruptDataError("damaged data: a record fails its checksum")
    expected += lead
    if len(lead) > body_size or view[: len(expected)] != expected:
        raise CorruptDataError("damaged data: records are missing, repeated or out of order")
    return view[len(expected) : -CHECKSUM_BYTES]
