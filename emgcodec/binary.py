"""The fields that headers and payloads are made of: varints, floats and byte strings."""

import struct

from emgcodec.errors import CorruptDataError

Bytes = bytes | bytearray | memoryview

_MAX_VARINT_BYTES = 10
_PAST_THE_END = "damaged data: a field runs past the end of its record"


def varint(value: int) -> bytes:
    """Seven bits a byte, low bits first; a set top bit means that more follow."""
    out = bytearray()
    while value > 0x7F:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)
    return bytes(out)


def signed_varint(value: int) -> bytes:
    """A varint of 0, -1, 1, -2, ... numbered from zero."""
    return varint(2 * value if value >= 0 else -2 * value - 1)


def float64(value: float) -> bytes:
    return struct.pack("<d", value)


def sized(data: Bytes) -> bytes:
    """The bytes, after their count."""
    return varint(len(data)) + data


class Cursor:
    """Reads fields in order. Running past the end is damage."""

    def __init__(self, data: Bytes) -> None:
        self._data = memoryview(data)
        self.position = 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self.position

    def take(self, count: int) -> memoryview:
        if count > self.remaining:
            raise CorruptDataError(_PAST_THE_END)
        self.position += count
        return self._data[self.position - count : self.position]

    def rest(self) -> memoryview:
        return self.take(self.remaining)

    def byte(self) -> int:
        if self.position >= len(self._data):
            raise CorruptDataError(_PAST_THE_END)
        self.position += 1
        return self._data[self.position - 1]

    def varint(self) -> int:
        value = 0
        for index in range(_MAX_VARINT_BYTES):
            byte = self.byte()
            value |= (byte & 0x7F) << (7 * index)
            if byte < 0x80:
                return value
        raise CorruptDataError("damaged data: a number is longer than ten bytes")

    def signed_varint(self) -> int:
        value = self.varint()
        return (value >> 1) ^ -(value & 1)

    def float64(self) -> float:
        return float(struct.unpack("<d", self.take(8))[0])

    def sized(self) -> memoryview:
        return self.take(self.varint())

    def expect_end(self) -> None:
        if self.remaining:
            raise CorruptDataError("damaged data: a record has bytes left over")


def expect_intact(condition: bool, what: str) -> None:
    """Raise the error for damaged data unless `condition` holds. `what` names the structure."""
    if not condition:
        raise CorruptDataError(f"damaged data: {what} is malformed")
