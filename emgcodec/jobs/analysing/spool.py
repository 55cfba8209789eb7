"""Rows of numbers that arrive for all channels at once, and are read one channel at a time."""

import os
from array import array
from collections.abc import Iterator
from typing import IO

import numpy as np

from emgcodec.analysis.columns import Floats


class Rows:
    """One growing table, in a scratch file that it shares with others."""

    def __init__(self, scratch: IO[bytes], width: int) -> None:
        self._scratch, self._width = scratch, width
        self._offsets, self._sizes = array("q"), array("q")

    def __len__(self) -> int:
        return sum(self._sizes) // (8 * self._width)

    def append(self, block: Floats) -> None:
        self._offsets.append(self._scratch.seek(0, os.SEEK_END))
        self._sizes.append(self._scratch.write(block.astype(float, copy=False).tobytes()))

    def blocks(self) -> Iterator[Floats]:
        for offset, size in zip(self._offsets, self._sizes, strict=True):
            self._scratch.seek(offset)
            yield np.frombuffer(self._scratch.read(size)).reshape(-1, self._width)

    def whole(self) -> Floats:
        return np.concatenate([np.empty((0, self._width)), *self.blocks()])
