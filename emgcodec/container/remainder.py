"""Compresses and reads back the remainder: the bytes of a source file that are not samples."""

import lzma
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from emgcodec.binary import Bytes
from emgcodec.errors import CorruptDataError

# Each chunk is compressed alone, so that a writer or a reader holds only one at a time.
CHUNK_BYTES = 1 << 22

_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": CHUNK_BYTES, "pb": 0}]
_PROBE_BYTES = 1 << 14
_PROBE_STRIDE = 1 << 18
_INCOMPRESSIBLE = 0.98
_MOST_EXPANSION = 1 << 10


def compress_chunk(chunk: bytes, quick: bool = False, like_xz: bool = False) -> bytes | None:
    """Compress a chunk with LZMA2, using xz's own settings if `like_xz`.

    With `quick`, use the fastest preset, and return None if a sample of the chunk looks random.
    """
    settings = {**_FILTERS[0], "pb": 2 if like_xz else 0}
    if quick:
        starts = range(0, len(chunk), _PROBE_STRIDE)
        probe = b"".join(chunk[start : start + _PROBE_BYTES] for start in starts)
        if len(zlib.compress(probe, 1)) > _INCOMPRESSIBLE * len(probe):
            return None
        settings |= {"preset": 0, "dict_size": _PROBE_STRIDE}
    return lzma.compress(chunk, lzma.FORMAT_RAW, filters=[settings])


def expand_chunk(packed: Bytes) -> bytes:
    expander = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS)
    try:
        chunk = expander.decompress(packed, CHUNK_BYTES + 1)
    except lzma.LZMAError as error:
        raise CorruptDataError(f"damaged data: the source file's bytes: {error}") from error
    if len(chunk) > CHUNK_BYTES or not expander.eof:
        raise CorruptDataError("damaged data: the source file's bytes have the wrong size")
    return chunk


def framed(data: bytes) -> bytes:
    """Prefix the bytes with their count, so that `Remainder.take_framed` can read them back."""
    return len(data).to_bytes(8, "little") + data


def read_to_end(stream: BinaryIO) -> Iterator[bytes]:
    while chunk := stream.read(CHUNK_BYTES):
        yield chunk


class Remainder:
    """Reads the remainder in order, across the chunks that it was stored in.

    `file_size` is that of the .emgc file, which bounds what `check_claim` allows.
    """

    def __init__(self, chunks: Iterable[bytes], file_size: int = 0) -> None:
        self._chunks = iter(chunks)
        self._pending = bytearray()
        self._backed = _MOST_EXPANSION * file_size

    def check_claim(self, size: int, what: str, floor: int = 2 * CHUNK_BYTES) -> None:
        """Refuse to hold `size` bytes in memory if the .emgc file is too small to justify them."""
        if size > max(floor, self._backed):
            raise CorruptDataError(f"damaged data: {size:,} bytes are claimed for {what}")

    def skip(self, mark: bytes) -> bool:
        """Take `mark` if it comes next, and return whether it did."""
        while len(self._pending) < len(mark) and (chunk := next(self._chunks, None)) is not None:
            self._pending += chunk
        return self._pending.startswith(mark) and self.take(len(mark)) == mark

    def take(self, count: int) -> bytes:
        while len(self._pending) < count:
            chunk = next(self._chunks, None)
            if chunk is None:
                raise CorruptDataError("damaged data: some of the source file's bytes are missing")
            self._pending += chunk
        taken = bytes(self._pending[:count])
        del self._pending[:count]
        return taken

    def take_framed(self, count_bytes: int = 8) -> bytes:
        count = int.from_bytes(self.take(count_bytes), "little")
        self.check_claim(count, "a part of the source file")
        return self.take(count)

    def chunks(self, count: int) -> Iterator[bytes]:
        """Yield the next `count` bytes in chunks, so that they are never all in memory."""
        return (self.take(min(CHUNK_BYTES, count - done)) for done in range(0, count, CHUNK_BYTES))

    def rest(self) -> Iterator[bytes]:
        yield self.take(len(self._pending))
        yield from self._chunks
