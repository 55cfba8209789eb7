"""CRC-32 arithmetic, with which salvage searches and mends a damaged file."""

import zlib

from emgcodec.container.storage import Storage

_POLYNOMIAL = 0xEDB88320
_ONE = 0x80000000  # the polynomial 1, since CRC-32 reflects its bits
_STEP = 1 << 14


class SpanChecksums:
    """Computes the checksum of any span after offset `origin`, in nearly constant time.

    Damaged bytes can claim any number of long, overlapping records, and summing each afresh would
    take quadratic time. A CRC is linear, so a span's follows from the running sums at its ends.
    """

    def __init__(self, storage: Storage, origin: int) -> None:
        self._storage = storage
        self._origin = origin
        self._running = [0]  # the checksum up to each multiple of _STEP bytes
        self._byte_shifts = [_ONE >> 8]  # factors that shift a CRC by 1, 2, 4, ... bytes
        while len(self._byte_shifts) < storage.size.bit_length():
            self._byte_shifts.append(_multiply(self._byte_shifts[-1], self._byte_shifts[-1]))

    def between(self, start: int, stop: int, seed: int) -> int:
        """Return ``zlib.crc32(file[start:stop], seed)``."""
        if stop - start <= 2 * _STEP:
            return zlib.crc32(self._storage.read(start, stop - start), seed)
        carried = self._up_to(start) ^ seed
        for bit, shift in enumerate(self._byte_shifts):
            if (stop - start) >> bit & 1:
                carried = _multiply(carried, shift)
        return self._up_to(stop) ^ carried

    def _up_to(self, offset: int) -> int:
        steps, rest = divmod(offset - self._origin, _STEP)
        while len(self._running) <= steps:
            at = self._origin + (len(self._running) - 1) * _STEP
            self._running.append(zlib.crc32(self._storage.read(at, _STEP), self._running[-1]))
        return zlib.crc32(self._storage.read(offset - rest, rest), self._running[steps])


def mend_one_byte(data: bytes) -> bytes | None:
    """Change the one byte that makes `data` end in its checksum, if there is such a byte."""
    content, stored = bytearray(data[:-4]), data[-4:]
    syndrome = zlib.crc32(content) ^ int.from_bytes(stored, "little")
    if syndrome.to_bytes(4, "little").count(0) < 3:  # Otherwise the checksum has the bad byte.
        for place in reversed(range(len(content))):
            for _ in range(8):  # Run the CRC register one byte backwards.
                syndrome = (syndrome ^ _POLYNOMIAL) << 1 | 1 if syndrome & _ONE else syndrome << 1
            if syndrome <= 0xFF:
                content[place] ^= syndrome
                break
        else:
            return None
    return bytes(content) + zlib.crc32(content).to_bytes(4, "little")


def _multiply(a: int, b: int) -> int:
    """Multiply two polynomials modulo the CRC's polynomial."""
    product = 0
    while a:
        if a & _ONE:
            product ^= b
        a = (a << 1) & 0xFFFFFFFF
        b = b >> 1 ^ _POLYNOMIAL if b & 1 else b >> 1
    return product
