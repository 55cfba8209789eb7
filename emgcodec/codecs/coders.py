"""The coders' ids, which blocks store."""

from enum import IntEnum
from typing import NamedTuple


class Coder(IntEnum):
    STORED = 0
    ACELP = 1
    PREDICTIVE = 2
    TRANSFORM = 3
    SPECTRAL = 4
    PACKETS = 5
    SHAPED = 6  # the transform coder with noise shaping


class Coded(NamedTuple):
    coder: int
    payload: bytes

    def size(self) -> int:
        return len(self.payload)
