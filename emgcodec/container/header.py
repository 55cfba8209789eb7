"""The header of a .emgc file: its channels, and the groups in which they are coded."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from emgcodec.codecs.modes import Mode

# The format splits wider groups, so that a very wide array's blocks stay long enough to code well.
MAX_GROUP_CHANNELS = 512
# This bit is set in the first byte of `Header.source` if only the source's signals were stored.
SIGNALS_ONLY = 0x80
# Every auxiliary channel has this name. It holds numbers of the source that are not signals.
AUXILIARY = "\0"


@dataclass(frozen=True)
class ChannelSpec:
    """Describes one channel, without its samples.

    Attributes
    ----------
    name : str
        Empty when the channel is unnamed.
    fs : float
        Sampling rate in Hz.
    dtype : dtype
    mode : Mode
    unit : str
    gain, offset : float
        ``physical = samples * gain + offset``.
    length : int or None
        Number of samples, where it is known before they are written.
    """

    name: str
    fs: float
    dtype: np.dtype[Any]
    mode: Mode
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    length: int | None = None


@dataclass(frozen=True)
class Group:
    """Channels that are coded in the same blocks. `channels` has their indices, ascending."""

    channels: tuple[int, ...]
    fs: float
    dtype: np.dtype[Any]
    mode: Mode
    length: int | None


@dataclass(frozen=True)
class Header:
    """Everything that precedes a file's samples.

    Attributes
    ----------
    channels : tuple of ChannelSpec
    source : bytes
        The number of the source file's format, then that format's layout. Empty for a bare array.
    one_dimensional : bool
        The only channel was given as a 1-D array.
    absent_channel : ChannelSpec or None
        Records the type and the length of an array with no columns, which has no channel to do so.
    """

    channels: tuple[ChannelSpec, ...]
    source: bytes = b""
    one_dimensional: bool = False
    absent_channel: ChannelSpec | None = None

    @property
    def names(self) -> list[str]:
        """Each channel's name; unnamed ones are called ch1, ch2, ... by their place."""
        return [spec.name or f"ch{number}" for number, spec in enumerate(self.channels, 1)]

    def runs(self) -> list[tuple[ChannelSpec, int]]:
        """Return each run of identical channels as its description and its number of channels."""
        if self.absent_channel and not self.channels:
            return [(self.absent_channel, 0)]
        return [(spec, len(list(run))) for spec, run in groupby(self.channels)]

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """Channels of equal rate, type, mode and length, in order of first appearance.

        Channels with different error bounds share a group, since bounds differ wherever gains do.
        """
        alike: dict[tuple[float, np.dtype[Any], Mode, int | None], list[int]] = {}
        first = 0
        for spec, count in self.runs():
            mode = Mode(spec.mode.name) if spec.mode.bounds_error else spec.mode
            shared = (float(spec.fs), np.dtype(spec.dtype), mode, spec.length)
            alike.setdefault(shared, []).extend(range(first, first + count))
            first += count
        groups = [
            Group(tuple(members[start : start + MAX_GROUP_CHANNELS]), *shared)
            for shared, members in alike.items()
            for start in range(0, len(members) or 1, MAX_GROUP_CHANNELS)
        ]
        return tuple(groups)

    @cached_property
    def places(self) -> dict[int, tuple[int, int]]:
        """The number of each channel's group, and its column in that group, by channel index."""
        return {
            channel: (number, column)
            for number, group in enumerate(self.groups)
            for column, channel in enumerate(group.channels)
        }
