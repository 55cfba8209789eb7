"""The residual layer: sparse corrections that are added to a channel after synthesis."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor, sized, varint
from emgcodec.errors import CorruptDataError

# A layer holds at most this many corrections for each sample of its channel.
_MAX_DEPTH = 8


@dataclass(frozen=True)
class ResidualLayer:
    """Each amount is a power of two of either sign. Positions never fall, and may repeat."""

    positions: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))
    amounts: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.positions)

    def extended(
        self, errors: NDArray[np.float64], edges: NDArray[np.int32], excesses: NDArray[np.float64]
    ) -> "ResidualLayer":
        """Add corrections that lower each window's error energy by its excess, as far as fits."""
        room = _MAX_DEPTH * len(errors) - len(self)
        if not room:
            return self
        positions, amounts = np.empty(room, np.int32), np.empty(room)
        count = _core.residual_choose(errors, edges, excesses, positions, amounts)
        joined = np.concatenate([self.positions, positions[:count]])
        order = np.argsort(joined, kind="stable")
        return ResidualLayer(joined[order], np.concatenate([self.amounts, amounts[:count]])[order])

    def dense(self, length: int) -> NDArray[np.float64]:
        """Return the sum of the corrections at each sample, added in their order."""
        return np.asarray(np.bincount(self.positions, self.amounts, length), np.float64)

    def pack(self) -> bytes:
        if not self:
            return varint(0)
        stream = _core.residual_pack(self.positions, self.amounts)
        return varint(len(self)) + sized(stream.ljust(-(-len(self) // 8), b"\0"))

    @classmethod
    def read(cls, cursor: Cursor, length: int) -> "ResidualLayer":
        count = cursor.varint()
        stream = cursor.sized() if count else b""
        # Each correction takes at least its sign bit, so a small file cannot claim much memory.
        if count > min(_MAX_DEPTH * length, 8 * len(stream)):
            raise CorruptDataError("damaged data: a channel has too many corrections")
        layer = cls(np.empty(count, np.int32), np.empty(count))
        if count and not _core.residual_unpack(stream, length, layer.positions, layer.amounts):
            raise CorruptDataError("damaged data: a correction is out of range")
        return layer
