"""Helpers that the formats of laboratory software share."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.container.header import AUXILIARY
from emgcodec.errors import EmgCodecError, InputError, UnsupportedError
from emgcodec.formats.common.base import ChannelInfo, Piece, Source, SourceDescription

Samples = Iterator[Sequence[NDArray[Any]]]


class UnlocatedSource(Source):
    """A source whose samples can be read but not located, as in a compressed file."""

    def __init__(self, channels: Sequence[ChannelInfo], read: Callable[[], Samples]) -> None:
        super().__init__()
        self.channels = list(channels)
        self.located = False
        self._read = read

    def samples(self) -> Samples:
        return self._read()

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        raise UnsupportedError("the samples have no place among the file's bytes")


def in_step(lengths: Sequence[int], width: int, piece: int = 1 << 20) -> Iterator[list[slice]]:
    """Cut arrays of `lengths` rows, `width` columns in all, so that they advance together."""
    steps = -(-max(lengths, default=0) * width // piece)
    for step in range(steps):
        yield [slice(n * step // steps, n * (step + 1) // steps) for n in lengths]


def auxiliary(fs: float, dtype: np.dtype[Any], length: int) -> ChannelInfo:
    return ChannelInfo(AUXILIARY, fs, dtype.newbyteorder("="), length)


def leaves(extras: str) -> Callable[[bytes], SourceDescription]:
    """Return a `Format.describe` which says that conversions leave out `extras`."""
    return lambda layout: SourceDescription(extras=extras)


def as_text(data: bytes) -> str:
    """Decode a name as UTF-8 or else Latin-1, and strip its padding."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into one of our errors."""
    try:
        yield
    except (EmgCodecError, FileNotFoundError, PermissionError):
        raise
    except MemoryError:
        raise UnsupportedError(f"the {kind} file claims more than the memory can hold") from None
    except Exception as error:
        raise InputError(f"not a readable {kind} file: {error}") from error
