"""Helpers that the formats of laboratory software share."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.container.header import AUXILIARY
from emgcodec.errors import EmgCodecError, InputError, UnsupportedError
from emgcodec.formats.common.base import (
    ChannelInfo,
    Hints,
    Piece,
    Source,
    SourceDescription,
    settle_rate,
)

Samples = Iterator[Sequence[NDArray[Any]]]

_LONGEST_NAME = 255  # bytes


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


def with_private_folder(make: Callable[[Path], Source]) -> tuple[Source, Path]:
    """Return the source that `make` opens in a new folder, and the folder, which lasts as long."""
    folder = Path(tempfile.mkdtemp(prefix="emgcodec-"))
    try:
        source = make(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    return source, folder


def in_step(lengths: Sequence[int], width: int, piece: int = 1 << 20) -> Iterator[list[slice]]:
    """Cut arrays of `lengths` rows, `width` columns in all, so that they advance together."""
    steps = -(-max(lengths, default=0) * width // piece)
    for step in range(steps):
        yield [slice(n * step // steps, n * (step + 1) // steps) for n in lengths]


def auxiliary(fs: float, dtype: np.dtype[Any], length: int) -> ChannelInfo:
    return ChannelInfo(AUXILIARY, fs, dtype.newbyteorder("="), length)


def beside(header: Path, name: str) -> Path | None:
    """Return the file of this name in a header's folder. A name that is a path finds nothing."""
    is_plain = len(os.fsencode(name)) <= _LONGEST_NAME and not set(name) & set("/\\\0")
    return header.parent / name if is_plain and (header.parent / name).is_file() else None


def check_rates(channels: Sequence[ChannelInfo], hints: Hints) -> None:
    """Refuse an --fs that is the rate of none of the channels."""
    settle_rate(min((c.fs for c in channels), key=lambda fs: abs(fs - (hints.fs or 0))), hints.fs)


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
