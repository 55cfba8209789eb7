"""Cuts a group's samples into blocks, at places that do not depend on how they arrive."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec import checks, sample_types
from emgcodec.codecs import BLOCK_SECONDS, FRAME_SAMPLES
from emgcodec.container.header import Group
from emgcodec.errors import InputError
from emgcodec.transpose import copy_transposed

BLOCK_SAMPLES = 2_200_000  # over all channels; leaves the widest group 4,160 a channel
STREAMING_BYTES = 160 << 20  # for the blocks in flight, which keeps the command under 300 MB
IN_MEMORY_BYTES = 1 << 30  # the same budget, for a caller that has all samples in memory
# Coding a sample takes four copies of it and this much more, as measured from peak memory.
_WORK_BYTES = 16
_ENCODER_WORK_BYTES = {"faithful": 48, "prd": 48, "rms-error": 48, "bits": 48}


class Block(NamedTuple):
    group: int
    position: int
    planes: NDArray[Any]  # (channels, samples), as the coders take them


def next_block_length(fs: float, channels: int, remaining: int | None) -> int:
    """Return the samples a channel in the next block. `remaining` is None if the end is unknown."""
    longest = max(FRAME_SAMPLES, int(min(BLOCK_SECONDS * fs, BLOCK_SAMPLES // channels)))
    whole_frames = longest - longest % FRAME_SAMPLES
    if remaining is None:
        return whole_frames
    if remaining <= longest:
        return remaining
    # Divide the rest evenly, since a tiny last block codes badly. Only it may end inside a frame.
    blocks = 1 + _divide_up(remaining - longest, whole_frames)
    return min(whole_frames, FRAME_SAMPLES * _divide_up(remaining, blocks * FRAME_SAMPLES))


def blocks_in_flight(
    groups: Iterable[Group],
    threads: int,
    budget: int = STREAMING_BYTES,
    encoding: bool = False,
    each: int = 1,
) -> int:
    """Return how many blocks may be queued for other threads, within `budget` bytes of memory.

    It is at most `each` for every thread. With only one, a thread that finishes early may stand
    idle.
    """
    work = _ENCODER_WORK_BYTES if encoding else {}
    costs = (
        next_block_length(group.fs, len(group.channels), group.length)
        * len(group.channels)
        * (work.get(group.mode.name, _WORK_BYTES) + 4 * group.dtype.itemsize)
        for group in groups
        if group.channels
    )
    affordable = budget // max([1, *costs]) - 1
    return 0 if threads == 1 else max(0, min(each * threads, affordable))


def _divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


class BlockCutter:
    """Copies one group's samples into blocks, so the caller may reuse its buffer."""

    def __init__(self, index: int, group: Group) -> None:
        self._index = index
        self.group = group
        self.received = 0
        self._planes: NDArray[Any] | None = None
        self._filled = 0

    @property
    def remaining(self) -> int | None:
        """The number of samples still to come, or None if the header gives no length."""
        return None if self.group.length is None else int(self.group.length) - self.received

    def checked(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Return a chunk as (samples, channels) of the group's type, or refuse it."""
        group = self.group
        columns = checks.as_type(checks.as_columns(samples, len(group.channels)), group.dtype)
        if self.remaining is not None and len(columns) > self.remaining:
            raise InputError(f"more samples were written than the header's {group.length}")
        return columns

    def room(self) -> int:
        """Return the number of samples that will complete the current block."""
        return int(self._current_planes().shape[1]) - self._filled

    def add(self, samples: NDArray[Any]) -> Block | None:
        """Take at most `room()` samples, and return the block if they complete it."""
        planes = self._current_planes()
        copy_transposed(samples, planes[:, self._filled : self._filled + len(samples)])
        self._filled += len(samples)
        self.received += len(samples)
        return self.cut() if self._filled == planes.shape[1] else None

    def cut(self) -> Block | None:
        """End the current block here and return it, or return None if it is empty."""
        planes, filled = self._planes, self._filled
        self._planes, self._filled = None, 0
        if planes is None or not filled:
            return None
        return Block(self._index, self.received - filled, np.ascontiguousarray(planes[:, :filled]))

    def _current_planes(self) -> NDArray[Any]:
        if self._planes is None:
            channels = len(self.group.channels)
            length = next_block_length(self.group.fs, channels, self.remaining)
            self._planes = np.empty((channels, length), sample_types.native(self.group.dtype))
        return self._planes


def cut_in_step(chunks: Sequence[tuple[BlockCutter, NDArray[Any]]]) -> Iterator[Block]:
    """Give each cutter its chunk, all of one length, and yield the blocks that they complete.

    The blocks come in the order in which they end, so no chunking of the input changes the file.
    """
    done, total = 0, len(chunks[0][1]) if chunks and chunks[0][1].size else 0
    while done < total:
        step = min(total - done, *[cutter.room() for cutter, _ in chunks])
        for cutter, columns in chunks:
            if block := cutter.add(columns[done : done + step]):
                yield block
        done += step
