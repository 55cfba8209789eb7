"""Links a .emgc file to the format of the file that it was made from.

The header's `source` is the format's number, then that format's layout.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from emgcodec.container import ContainerReader
from emgcodec.container.columns import read_ranges
from emgcodec.container.header import SIGNALS_ONLY
from emgcodec.container.source_records import Preface
from emgcodec.errors import CorruptDataError
from emgcodec.formats import npy, plain, registry
from emgcodec.formats.common.base import ChannelInfo, SourceDescription, spans
from emgcodec.formats.common.npy_array import ArrayHeader


@contextmanager
def open_archive(
    path: Path, threads: int | None = None, salvage: bool = False
) -> Iterator["Archive"]:
    with path.open("rb") as stream, ContainerReader(stream, threads, salvage=salvage) as reader:
        yield Archive(reader, salvage)


class Archive:
    """Gives the channels of a .emgc file, and what the file records about its source.

    Attributes
    ----------
    format : Format or None
        The format that rebuilds the source. None if only signals were stored, or it is unknown.
    origin : Format or None
        The format that the source was in, however it was stored.
    """

    def __init__(self, reader: ContainerReader, salvage: bool = False) -> None:
        self.reader = reader
        self._salvage = salvage
        header = reader.header
        self.channels = [
            ChannelInfo(
                spec.name,
                spec.fs,
                spec.dtype.newbyteorder("="),
                reader.lengths[header.places[index][0]],
                spec.unit,
                spec.gain,
                spec.offset,
                missing=reader.missing_codes.get(index),
            )
            for index, spec in enumerate(header.channels)
        ]
        source = header.source or self._bare_array_source()
        self.layout = source[1:]
        self.description = SourceDescription()
        self.format = self.origin = None
        if source and source[0] == plain.FORMAT.number:
            self.format = plain.FORMAT
            self.origin = registry.by_number(plain.Layout.parse(self.layout).number)
        elif source:
            self.origin = registry.by_number(source[0] & ~SIGNALS_ONLY)
            self.format = None if source[0] & SIGNALS_ONLY else self.origin
            if self.origin and (self.format or self.layout):
                self.description = self.origin.describe(self.layout)

    @cached_property
    def preface(self) -> Preface:
        try:
            return Preface.read(self.reader.source_chunks())
        except CorruptDataError:
            if self._salvage:
                return Preface()  # The samples can be read without the preface.
            raise

    @property
    def is_plain(self) -> bool:
        """Whether the source is stored as plain bytes, with no channels."""
        return self.format is plain.FORMAT

    @property
    def suffix(self) -> str:
        """The suffix of the source file's name."""
        if self.preface.suffix is not None:
            return self.preface.suffix
        return self.origin.suffixes[0] if self.origin else ""

    def samples(self, count: int) -> Iterator[Sequence[NDArray[Any]]]:
        """Yield the next samples of the first `count` channels, all advancing at the same pace."""
        lengths = [channel.length for channel in self.channels[:count]]
        total = sum(lengths)
        for start, stop in spans(total, 1):
            ranges = [(n * start // total, n * stop // total) for n in lengths]
            yield self.read(dict(enumerate(ranges)))

    def read(self, ranges: Mapping[int, tuple[int, int]]) -> list[NDArray[Any]]:
        """Decode a (start, stop) range of samples for each of the channels that are its keys."""
        arrays, limits = read_ranges(self.reader, ranges), self.preface.limits
        return [
            limits[i].confine(arrays[i], self.channels[i].missing) if i in limits else arrays[i]
            for i in ranges
        ]

    def _bare_array_source(self) -> bytes:
        """Return the source field of a .npy file if this file holds a bare array, or else nothing.

        So an array that `emgcodec.encode` was given decodes to a .npy file.
        """
        header = self.reader.header
        if len(set(header.channels)) != 1:
            return b""
        spec = header.channels[0]
        if (spec.name, spec.unit, spec.gain, spec.offset) != ("", "", 1, 0):
            return b""
        shape = (0,) if header.one_dimensional else (0, 0)
        return bytes([npy.FORMAT.number, ArrayHeader(spec.dtype, shape, False).flags])


def sample_at(seconds: float, channel: ChannelInfo) -> int:
    """Return the number of the first sample at or after a time, which may have been rounded."""
    return math.ceil(round(min(seconds * channel.fs, channel.length), 6))
