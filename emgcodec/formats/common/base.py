"""What a file format provides.

A format takes a file apart into samples and a *remainder*, which is every other byte, and puts the
two together again. Both go piece by piece, so that a format need not hold its file in memory.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from emgcodec.container.header import AUXILIARY
from emgcodec.container.limits import MAX_CHANNELS
from emgcodec.container.remainder import Remainder
from emgcodec.container.source_records import SampleLimits
from emgcodec.errors import InputError
from emgcodec.memory import room_for
from emgcodec.recording import Channel, Recording

# This stands in for the rate of a channel whose rate nobody has stated. Files store it. As
# `Hints.fs`, it asks a format to open a file even if the file does not settle its rate.
NO_RATE = 1e30

_PIECE_SAMPLES = 1 << 20


class UnknownRateError(InputError):
    """A file does not settle its sampling rate, and none was given."""


class MissingSamplesError(InputError):
    """A header points to samples that are not beside it, so it may not be stored."""


@dataclass(frozen=True)
class Hints:
    """What the user said about a file, for what it does not settle itself."""

    fs: float | None = None
    variable: str | None = None  # the array, dataset or stream that holds the signals
    raw_type: str | None = None  # of a raw file's samples, such as "int16" or ">i3"
    raw_channels: int | None = None


@dataclass(frozen=True)
class ChannelInfo:
    """A `Channel` without its samples, which are `length` values of the native type `dtype`.

    `stated_type` is what the file says the channel is, such as "EMG", "EEG" or "force plate", and
    is empty if it does not say. Semicolons separate several statements.
    `missing` is the value that stands for "no sample", if any does.
    """

    name: str
    fs: float
    dtype: np.dtype[Any]
    length: int
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    stated_type: str = ""
    missing: float | None = None

    @property
    def auxiliary(self) -> bool:
        """Whether the channel holds numbers that are not a recorded signal, like coordinates.

        They come after the other channels, stay exact in every mode, and are never listed.
        """
        return self.name == AUXILIARY

    def channel(self, index: int, samples: NDArray[Any]) -> Channel:
        return Channel(
            label(self.name, index),
            self.fs,
            samples,
            self.unit,
            self.gain,
            self.offset,
            self.missing,
        )


class Piece(NamedTuple):
    """A stretch of a file: every channel's next samples, and the next bytes of the remainder."""

    samples: Sequence[NDArray[Any]]
    remainder: bytes = b""


class Source(ABC):
    """A file that has been opened by its format, and yields its samples and its remainder.

    Attributes
    ----------
    channels : list of ChannelInfo
    layout : bytes
        A few bytes for the format's `join` and `describe`.
    one_dimensional : bool
        The only channel is stored as a 1-D array.
    limits : dict
        By channel index, where the channel's type is not limit enough.
    notes : list of str
        What a user should know about how the file was read.
    companions : list of Path
        Other files of the same recording, in the same folder.
    located : bool
        False where the samples can be read but have no place among the file's bytes, as in a
        compressed file. Then `samples` gives them, and `pieces` and `join` are not used.
    same_bytes : bool
        False where `join` gives an equivalent file but not the very bytes. That is enough for a
        lossy mode or --signals-only; otherwise the file is treated as not located.
    inflate : callable or None
        For a compressed container, makes and opens an equivalent plain file. See `packing`.
    others : list of str
        The names of the file's other variables, which are lost if only the signals are stored.
    """

    def __init__(self) -> None:
        self.channels: list[ChannelInfo] = []
        self.layout = b""
        self.one_dimensional = False
        self.limits: dict[int, SampleLimits] = {}
        self.notes: list[str] = []
        self.companions: list[Path] = []
        self.located = True
        self.same_bytes = True
        self.inflate: Callable[[], Inflated] | None = None
        self.others: list[str] = []

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        """Yield every channel's next samples, until the file ends."""
        return (piece.samples for piece in self.pieces(lossy=()) if piece.samples)

    @abstractmethod
    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        """Yield the whole file. The channels in `lossy` will come back with other values."""

    def recording(self) -> Recording:
        with room_for(sum(info.length * info.dtype.itemsize for info in self.channels)):
            arrays = [np.empty(info.length, info.dtype) for info in self.channels]
        filled = [0] * len(arrays)
        for chunks in self.samples():
            for index, chunk in enumerate(chunks):
                arrays[index][filled[index] : filled[index] + len(chunk)] = chunk
                filled[index] += len(chunk)
        listed = enumerate(shown(self.channels))
        return Recording([info.channel(i, arrays[i]) for i, info in listed])


class Inflated(NamedTuple):
    """A plain file that stands in for a compressed one. It exists as long as `source` does."""

    source: Source
    path: Path
    packing: int  # the number of the `Packing` that compresses it again


class Parts(Protocol):
    """The decoded contents from which `join` builds a file. Each is read once, in order."""

    channels: list[ChannelInfo]
    layout: bytes
    remainder: Remainder

    def take(self, counts: Sequence[int]) -> list[NDArray[Any]]:
        """Return the next ``counts[i]`` samples of each channel i."""

    def companion(self, number: int) -> BinaryIO:
        """Return the stream for ``Source.companions[number]``. The caller of `join` closes it."""


@dataclass(frozen=True)
class SourceDescription:
    """The facts about a source file, other than its channels, that its layout records."""

    adc_bits: int = 0  # 0: unknown
    extras: str = ""  # what the file holds that a conversion leaves behind
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Export:
    """Channels to be written to a new file, whose name ends in `suffix`.

    `read` takes a (start, stop) range of samples for each channel. It may be called as often as
    needed, so that a format can look at the values first and never hold them all.
    """

    channels: Sequence[ChannelInfo]
    read: Callable[[Sequence[tuple[int, int]]], list[NDArray[Any]]]
    suffix: str
    start: float = 0.0  # seconds from the start of the recording to the first sample
    adc_bits: int = 0
    codes: frozenset[int] = frozenset()  # channels, such as triggers, to keep exact or refuse

    @classmethod
    def of(
        cls, channels: Sequence[Channel], suffix: str, start: float = 0.0, adc_bits: int = 0
    ) -> "Export":
        """Return an export of channels that are in memory."""

        def read(ranges: Sequence[tuple[int, int]]) -> list[NDArray[Any]]:
            return [c.samples[slice(*span)] for c, span in zip(channels, ranges, strict=True)]

        infos = [
            ChannelInfo(c.name, c.fs, c.samples.dtype, len(c.samples), c.unit, c.gain, c.offset)
            for c in channels
        ]
        return cls(infos, read, suffix, start, adc_bits)

    def whole(self) -> list[Channel]:
        arrays = self.read([(0, info.length) for info in self.channels])
        return [info.channel(i, arrays[i]) for i, info in enumerate(self.channels)]


@dataclass(frozen=True)
class Format:
    """One file format. `number` is stored in .emgc files, so it never changes.

    Attributes
    ----------
    split : callable
        Opens a file, given what the user said about it.
    join : callable
        Writes the file that was split.
    export : callable or None
        Writes a new file, and returns a note for each way in which it had to change the data.
    """

    number: int
    name: str
    suffixes: tuple[str, ...]
    split: Callable[[Path, Hints], Source]
    join: Callable[[Parts, BinaryIO], None]
    export: Callable[[Export, BinaryIO], list[str]] | None
    describe: Callable[[bytes], SourceDescription]


def shown(channels: Sequence[ChannelInfo]) -> list[ChannelInfo]:
    """Return the channels that are not auxiliary. Those come last, so indices do not change."""
    return [channel for channel in channels if not channel.auxiliary]


def spans(count: int, width: int) -> Iterator[tuple[int, int]]:
    """Cut `count` rows of `width` samples into (start, stop) ranges of a piece each."""
    step = max(1, _PIECE_SAMPLES // max(1, width))
    return ((start, min(start + step, count)) for start in range(0, count, step))


def check_width(count: int) -> None:
    """Refuse a file that claims too many channels, before a list of them is made."""
    if count > MAX_CHANNELS:
        raise InputError(f"the file claims {count:,} channels, over the limit of {MAX_CHANNELS:,}")


def settle_rate(stated: float | None, given: float | None) -> float:
    """Return the rate of a file that states one, or else the one that the user gave."""
    if stated is None:
        if given is None:
            raise UnknownRateError("the file does not say its sampling rate; give it with --fs")
        return given
    if not (math.isfinite(stated) and stated > 0) or stated == NO_RATE:
        return settle_rate(None, given)
    if given is not None and given != NO_RATE and not math.isclose(stated, given, rel_tol=1e-9):
        raise InputError(f"the file says {stated:.10g} Hz, not {given:.10g} Hz; leave out --fs")
    return stated


def label(name: str, index: int) -> str:
    """Return a channel's name, or ch1, ch2 and so on if it has none."""
    return name or f"ch{index + 1}"
