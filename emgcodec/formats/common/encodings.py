"""Converts between samples and the bytes in which a file stores them.

An encoding is a NumPy type string such as ``"<i2"``, a 24-bit ``"<i3"`` or ``">i3"``, or a name
from `_PACKED`. Its cells are arrays of bytes whose last axis runs over one sample's bytes.
"""

import functools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError

Cells = NDArray[np.uint8]

# A signed sample's bits from the lowest up, as (byte, first bit, bits). WFDB's formats 212, 310 and
# 311 pack two or three samples into a group of bytes; the number after the dot says which of them.
_PACKED = {
    "212.0": ((0, 0, 8), (1, 0, 4)),
    "212.1": ((2, 0, 8), (1, 4, 4)),
    "310.0": ((0, 1, 7), (1, 0, 3)),
    "310.1": ((2, 1, 7), (3, 0, 3)),
    "310.2": ((1, 3, 5), (3, 3, 5)),
    "311.0": ((0, 0, 8), (1, 0, 2)),
    "311.1": ((1, 2, 6), (2, 0, 4)),
    "311.2": ((2, 4, 4), (3, 0, 6)),
}
_PLAIN = re.compile(r"[<>|=]?([iu][1248]|f[248])")


class Encoding:
    """The encoding of a type that NumPy has, and the base of the other encodings.

    Attributes
    ----------
    dtype : dtype
        The native type of the samples.
    mask : bytes
        The bits that a sample takes up in each of its bytes.
    """

    def __init__(self, stored: str) -> None:
        self._stored = np.dtype(stored)
        self.dtype = self._stored.newbyteorder("=")
        self.mask = b"\xff" * self._stored.itemsize

    @property
    def size(self) -> int:
        return len(self.mask)

    def decode(self, cells: Cells) -> NDArray[Any]:
        return cells.view(self._stored)[..., 0].astype(self.dtype, order="C")

    def encode(self, samples: NDArray[Any], cells: Cells) -> None:
        """Put samples into cells in which their bits are still zero."""
        cells.view(self._stored)[..., 0] = samples


class _OffsetBinary(Encoding):
    """Integers that are stored with half their range added: "o1", and little-endian "o2"."""

    def __init__(self, size: int) -> None:
        super().__init__(f"<i{size}")
        self._top_bit = np.iinfo(self.dtype).min

    def decode(self, cells: Cells) -> NDArray[Any]:
        samples = super().decode(cells)
        samples ^= self._top_bit
        return samples

    def encode(self, samples: NDArray[Any], cells: Cells) -> None:
        super().encode(samples ^ self._top_bit, cells)


class _ThreeBytes(Encoding):
    def __init__(self, order: str) -> None:
        super().__init__("i4")
        self.mask = b"\xff" * 3
        self._upper = Encoding(f"{order}i2")
        self._low_byte, self._upper_bytes = (0, slice(1, 3)) if order == "<" else (2, slice(0, 2))

    def decode(self, cells: Cells) -> NDArray[Any]:
        samples = self._upper.decode(cells[..., self._upper_bytes]).astype(np.int32)
        samples <<= 8
        samples |= cells[..., self._low_byte]
        return samples

    def encode(self, samples: NDArray[Any], cells: Cells) -> None:
        cells[..., self._low_byte] = samples
        self._upper.encode(samples >> 8, cells[..., self._upper_bytes])


class _Packed(Encoding):
    def __init__(self, parts: tuple[tuple[int, int, int], ...]) -> None:
        super().__init__("i2")
        self._parts = parts
        mask = bytearray(max(byte for byte, _, _ in parts) + 1)
        for byte, first, bits in parts:
            mask[byte] |= ((1 << bits) - 1) << first
        self.mask = bytes(mask)

    def decode(self, cells: Cells) -> NDArray[Any]:
        samples, filled = np.zeros(cells.shape[:-1], np.int16), 0
        for byte, first, bits in self._parts:
            samples |= (cells[..., byte] >> first & (1 << bits) - 1).astype(np.int16) << filled
            filled += bits
        return samples << 16 - filled >> 16 - filled

    def encode(self, samples: NDArray[Any], cells: Cells) -> None:
        for byte, first, bits in self._parts:
            cells[..., byte] |= (samples & (1 << bits) - 1).astype(np.uint8) << first
            samples = samples >> bits


@functools.cache
def encoding(name: str) -> Encoding:
    if name in _PACKED:
        return _Packed(_PACKED[name])
    if name in ("<i3", ">i3"):
        return _ThreeBytes(name[0])
    if name in ("o1", "o2"):
        return _OffsetBinary(int(name[1]))
    if _PLAIN.fullmatch(name):
        return Encoding(name)
    raise InputError(f"samples must be integers or floats of up to 64 bits, not {name!r}")
