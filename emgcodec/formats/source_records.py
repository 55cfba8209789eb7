"""What goes into a .emgc file's source records. The first byte of each says which kind it is."""

import struct
from collections.abc import Iterable, Iterator, Mapping

from emgcodec.errors import CorruptDataError, UnsupportedError
from emgcodec.formats.base import Limits
from emgcodec.formats.remainder import CHUNK_BYTES, compress_chunk, expand_chunk

_REMAINDER, _LIMITS = 0, 2
_COMPRESSED = 1  # added to either kind
_LIMITS_ENTRY = struct.Struct("<Iddb")  # channel, low, high, decimals or -1


class RemainderPacker:
    """Gathers the remainder into records that are large enough to compress well."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def add(self, data: bytes) -> Iterator[bytes]:
        self._pending += data
        while len(self._pending) >= CHUNK_BYTES:
            yield from self.flush()

    def flush(self) -> Iterator[bytes]:
        if self._pending:
            yield _record(_REMAINDER, bytes(self._pending[:CHUNK_BYTES]))
            del self._pending[:CHUNK_BYTES]


def pack_limits(limits: Mapping[int, Limits]) -> bytes:
    entries = (
        _LIMITS_ENTRY.pack(channel, low, high, -1 if decimals is None else decimals)
        for channel, (low, high, decimals) in limits.items()
    )
    return _record(_LIMITS, b"".join(entries))


def remainder_chunks(records: Iterable[bytes]) -> Iterator[bytes]:
    return _bodies(_REMAINDER, records)


def unpack_limits(records: Iterable[bytes]) -> dict[int, Limits]:
    limits = {}
    for body in _bodies(_LIMITS, records):
        if len(body) % _LIMITS_ENTRY.size:
            raise CorruptDataError("damaged data: the channels' limits have the wrong size")
        for channel, low, high, decimals in _LIMITS_ENTRY.iter_unpack(body):
            limits[channel] = Limits(low, high, None if decimals < 0 else decimals)
    return limits


def _record(kind: int, body: bytes) -> bytes:
    packed = compress_chunk(body)
    if len(packed) < len(body) <= CHUNK_BYTES:
        return bytes([kind | _COMPRESSED]) + packed
    return bytes([kind]) + body


def _bodies(kind: int, records: Iterable[bytes]) -> Iterator[bytes]:
    for record in records:
        if not record or record[0] > _LIMITS | _COMPRESSED:
            raise UnsupportedError("a record about the source file needs a newer emgcodec")
        if record[0] & ~_COMPRESSED == kind:
            yield expand_chunk(record[1:]) if record[0] & _COMPRESSED else record[1:]
