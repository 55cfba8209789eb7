"""The coder ids that blocks store. They are only ever added to."""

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
    PATCHED = 7  # another coder's payload, with some samples overwritten


class Coded(NamedTuple):
    """A block's payload, with the id of the coder that decodes it."""

    coder: int
    payload: bytes

    def size(self) -> int:
        return len(self.payload)
