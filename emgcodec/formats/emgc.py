"""A .emgc file, seen as the channels and the parts of the file that it was made from.

The header's `source` is the format's number, then that format's layout.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.container import MAGIC, ContainerReader
from emgcodec.errors import CorruptDataError
from emgcodec.formats import npy, registry, source_records
from emgcodec.formats.base import ChannelInfo, Description, Limits, shown
from emgcodec.formats.npy_array import ArrayHeader
from emgcodec.formats.remainder import Remainder
from emgcodec.recording import Channel

SUFFIX = ".emgc"


def is_emgc(path: Path) -> bool:
    with path.open("rb") as stream:
        return path.suffix.lower() == SUFFIX or stream.read(len(MAGIC)) == MAGIC


@contextmanager
def open_archive(path: Path, threads: int | None = None) -> Iterator["Archive"]:
    with path.open("rb") as stream, ContainerReader(stream, threads) as reader:
        yield Archive(reader)


class Archive:
    """The `Parts` of the source file, and random access to its channels.

    Attributes
    ----------
    format : Format or None
        None if no file was the source, or one in a format that this release does not know.
    """

    def __init__(self, reader: ContainerReader) -> None:
        self.reader = reader
        header = reader.header
        self._places = {
            channel: (number, column)
            for number, group in enumerate(header.groups)
            for column, channel in enumerate(group.channels)
        }
        self.channels = [
            ChannelInfo(
                spec.name,
                spec.fs,
                spec.dtype.newbyteorder("="),
                reader.lengths[self._places[index][0]],
                spec.unit,
                spec.gain,
                spec.offset,
            )
            for index, spec in enumerate(header.channels)
        ]
        source = header.source or self._bare_array_source()
        self.format = registry.by_number(source[0]) if source else None
        self.layout = source[1:]
        self.description = self.format.describe(self.layout) if self.format else Description()
        self.remainder = Remainder(source_records.remainder_chunks(reader.source_chunks()))
        self._taken = [0] * len(self.channels)

    def take(self, counts: Sequence[int]) -> list[NDArray[Any]]:
        ranges = {i: (self._taken[i], self._taken[i] + count) for i, count in enumerate(counts)}
        if any(stop > self.channels[i].length for i, (_, stop) in ranges.items()):
            raise CorruptDataError(
                "damaged data: the source file needs more samples than there are"
            )
        self._taken = [stop for _, stop in ranges.values()]
        return self._read(ranges)

    def companion(self, number: int) -> BinaryIO:
        raise CorruptDataError("damaged data: the source file has no companions")

    def excerpt(
        self, start: float = 0.0, stop: float | None = None, channels: Sequence[int] | None = None
    ) -> list[Channel]:
        """Decode the samples whose times, in seconds, are from `start` up to but not `stop`."""
        ranges = {}
        for index in range(len(shown(self.channels))) if channels is None else channels:
            info = self.channels[index]
            end = info.length if stop is None else sample_at(stop, info)
            ranges[index] = sample_at(start, info), end
        pairs = zip(ranges, self._read(ranges), strict=True)
        return [self.channels[i].channel(i, np.ascontiguousarray(samples)) for i, samples in pairs]

    def _read(self, ranges: dict[int, tuple[int, int]]) -> list[NDArray[Any]]:
        decoded: dict[tuple[int, int, int], NDArray[Any]] = {}
        arrays = []
        for index, (start, stop) in ranges.items():
            group, column = self._places[index]
            if (group, start, stop) not in decoded:
                decoded[group, start, stop] = self.reader.read(group, start, stop)
            samples = decoded[group, start, stop][:, column]
            samples = samples.astype(self.channels[index].dtype, copy=False)
            arrays.append(
                _confine(samples, self._limits[index]) if index in self._limits else samples
            )
        return arrays

    @cached_property
    def _limits(self) -> dict[int, Limits]:
        return source_records.unpack_limits(self.reader.source_chunks())

    def _bare_array_source(self) -> bytes:
        """What `emgcodec.encode` was given comes back as the .npy file of that array."""
        header = self.reader.header
        if len(set(header.channels)) != 1:
            return b""
        spec = header.channels[0]
        if (spec.name, spec.unit, spec.gain, spec.offset) != ("", "", 1, 0):
            return b""
        shape = (0,) if header.one_dimensional else (0, 0)
        return bytes([npy.FORMAT.number, ArrayHeader(spec.dtype, shape, False).flags])


def sample_at(seconds: float, channel: ChannelInfo) -> int:
    """The first sample at or after a time, allowing for the rounding of that time."""
    return math.ceil(round(min(seconds * channel.fs, channel.length), 6))


def _confine(samples: NDArray[Any], limits: Limits) -> NDArray[Any]:
    low, high, decimals = limits
    if samples.dtype.kind == "f":
        samples = samples.clip(low, high)
        return samples if decimals is None else samples.round(decimals)
    kind = np.iinfo(samples.dtype)
    return samples.clip(math.ceil(max(low, kind.min)), math.floor(min(high, kind.max)))
